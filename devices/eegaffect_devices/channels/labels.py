"""What one channel label says: a scalp site under one of its spellings, EEG without a site, or something else."""

import re

# Rows of the 10-10 and 10-5 systems, with the highest electrode number in each.
_ROWS = {"Fp": 2, "C": 6, "FC": 6, "CP": 6, "FFC": 6, "FCC": 6, "CCP": 6, "CPP": 6, "O": 2, "OI": 2, "I": 2, "N": 2}
_ROWS |= dict.fromkeys(("AFp", "AF", "AFF", "F", "P", "PPO", "PO", "POO"), 10)
_TEMPORAL_ROWS = ("T", "FT", "TP", "FFT", "FTT", "TTP", "TPP")
_PLACES = (
    *(f"{row}{number}" for row, last in _ROWS.items() for number in range(1, last + 1)),
    *(f"{row}{number}" for row in _TEMPORAL_ROWS for number in range(7, 11)),
)
_OTHER_SITES = ("A1", "A2", "M1", "M2", "T1", "T2", "O9", "O10", "CB1", "CB2")
_SITES = {
    name.lower(): name
    for name in (*_PLACES, *(f"{place}h" for place in _PLACES), *(f"{row}z" for row in _ROWS), *_OTHER_SITES)
} | {"t3": "T7", "t4": "T8", "t5": "P7", "t6": "P8"}

_UNIT = re.compile(r"\s*(?:[(\[]\s*([^()\[\]]{1,12}?)\s*[)\]]|[ _]([uµμmn]v|volts?|microvolts?))$", re.IGNORECASE)
_PREFIX = re.compile(r"(?:eeg|raw)[\s._:-]*", re.IGNORECASE)
_REFERENCE = re.compile(r"\s*[-_:/]\s*(?:ref\d?|gnd|le|re|ar|avg?|car|cms|vref|[amg][12]|a1a2|m1m2)$", re.IGNORECASE)
# A site against an ear is that site, but this is the difference between the two references.
_EAR_TO_EAR = re.compile(r"[am][12]\s*[-_:/]\s*[am][12]", re.IGNORECASE)
_ELECTRODE = re.compile(r"[a-z]{1,3}\d{1,3}[a-z]?|\d{1,2}[a-z]{1,2}", re.IGNORECASE)
_NUMBERED = re.compile(
    r"(?:eeg|(?:eeg|exg)?[\s._-]*(?:ch|chan|channel|electrode)|e|raw)?[\s._#-]*\d{1,4}", re.IGNORECASE
)
_BANK = re.compile(r"(?:\d-)?([A-I])(\d{1,2})")
_WORDS = re.compile(r"[a-z]+")
_OTHER_WORD = re.compile(
    r"""[hvlri]?eog[a-z]?|[hv]eo|e[ck]g|[zt]?emg|gsr|eda|ppg|pleth\w*|resp\w*|temp\w*|erg|aux\w*|misc|bip|exg
    |acc\w*|gyro\w*|mag\w*|mot|[xyz]|time\w*|\w*timestamps?|date\w*|ts|t|sec\w*|ms|\w*counter|count|\w*index|idx|id|n
    |samples?|packets?|package|unnamed|epoch|trial|subject|session|markers?\w*|mark|events?|stim\w*|sti|trig\w*|trg
    |status|annotations?|labels?|class|target|condition|cq|eq|pow|pm|hsi|\w*quality|imp\w*|batt\w*|interpolated?
    |valid\w*|tick|sync|cms|drl|cm|gnd|ref|other|analog|digital|delta|theta|alpha|beta\w?|gamma|photic|pulse|spo|hr
    |[lr]oc|dc|horseshoe|touching|comments?|sequence|rawcq|fw\w+|\w*flag|highbit\w*|cnt|dt|headbandon|elements|used""",
    re.VERBOSE,
)


def split_unit(label: str) -> tuple[str, str]:
    """`F3 (uV)` as `F3` and `uV`; the unit is empty if the label has none."""
    label = " ".join(label.replace("\0", " ").split())
    found = _UNIT.search(label)
    return (label[: found.start()], found[1] or found[2]) if found else (label, "")


def _bare(label: str) -> str:
    name = split_unit(label)[0].strip("'\". ")
    prefix = _PREFIX.match(name)
    return name[prefix.end() :] if prefix else name


def canonical_name(label: str) -> str | None:
    """The 10-20 spelling of a label such as `EEG FP1-REF`, `RAW_AF7` or `T3`; None if it names no single site."""
    bare = _bare(label)
    return None if _EAR_TO_EAR.fullmatch(bare) else _SITES.get(_REFERENCE.sub("", bare).lower())


def site_pair(label: str) -> tuple[str, str] | None:
    """The two sites of a derivation such as `EEG Fpz-Cz`."""
    first, _, second = re.sub("[:/]", "-", _bare(label).lower()).partition("-")
    one, other = _SITES.get(first.strip()), _SITES.get(second.strip())
    return (one, other) if one and other else None


def is_numbered(label: str) -> bool:
    """Whether it is EEG that has only a number, as in `EEG 001`, `ch3` or `EXG Channel 0`."""
    return bool(_NUMBERED.fullmatch(split_unit(label)[0]))


def bank_position(label: str) -> tuple[str, int] | None:
    """The letter and number of what could be an amplifier's socket, as in `B12`."""
    found = _BANK.fullmatch(_bare(label))
    return (found[1], int(found[2])) if found else None


def is_electrode_like(label: str) -> bool:
    """Whether it is short and has a number, as the names on any cap do: `LL4`, `Z2` or `3RB`."""
    name = _REFERENCE.sub("", _bare(label))
    return bool(_ELECTRODE.fullmatch(name)) and (len(name.strip("0123456789")) == 1 or not is_other_signal(label))


def is_other_signal(label: str) -> bool:
    """Whether a label that is no site names something known not to be EEG. Only whole words count."""
    name = _REFERENCE.sub("", split_unit(label)[0])
    return any(_OTHER_WORD.fullmatch(word) for word in _WORDS.findall(name.lower()))
