"""What each vendor's text files leave unsaid. A new one is a function that knows its files, and a line in VENDORS."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from eegaffect_devices.channels.identification import canonical_name, placeholder
from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.readers.brainflow_layout import brainflow, with_board
from eegaffect_devices.readers.clock_text import clock_cycle
from eegaffect_devices.readers.counter import counting_step
from eegaffect_devices.readers.enobio import enobio
from eegaffect_devices.readers.rates import nominal_rate
from eegaffect_devices.readers.selection import NOT_EEG
from eegaffect_devices.readers.table_head import Head
from eegaffect_devices.readers.table_layout import (
    COUNTER,
    MARKER,
    TIME,
    UNNAMED,
    Layout,
    declared_rate,
    is_unix_time,
    plain_layout,
)
from eegaffect_devices.readers.timing import Clock

_MUSE = ("TP9", "AF7", "AF8", "TP10")
_MUSE_STEP_UV = 2000 / 4096
_MUSE_RATES = (220.0, 256.0, 500.0)
_EMOTIV_SHARED = {"AF3", "T7", "T8", "AF4"}
_UNICORN = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
_CROWN = ("CP3", "C3", "F5", "PO3", "PO4", "F6", "C4", "CP4")
_CROWN_HZ = 256
_NO_WAVEFORM = (
    "which is no waveform: each row is one snapshot of the raw EEG. "
    'In Mind Monitor\'s settings, set the recording interval to "Constant" and record again.'
)
_STANDARD_NAMES = "The file has no channel names, so those of {} are used. If that is wrong, give --channel-names."


def openbci_gui(head: Head, options: ReadingOptions) -> Layout | None:
    """Every version starts a row with the sample index and the EEG. Only since version 5 is there a header."""
    preamble = "\n".join(head.preamble)
    if not re.search(r"%\s*(OpenBCI|OBCI)|EXG Channel 0", preamble, re.IGNORECASE):
        return None
    if head.header and len(head.header) >= head.width - 1:
        numbered = [re.fullmatch(r"EXG Channel (\d{1,3})", name, re.IGNORECASE) for name in head.header]
        labels = [placeholder(int(n[1])) if n else name for n, name in zip(numbered, head.header, strict=True)]
        return Layout("OpenBCI GUI", labels, declared_rate(head))
    last = range(max(head.width - 3, 1), head.width)
    times = [at for at in last if is_unix_time(head.numbers(at)) or clock_cycle(head.cells(at))]
    numbers = min(times, default=head.width) - 1
    stated = re.search(r"number of channels\D{1,5}(\d{1,3})", preamble, re.IGNORECASE)
    # Three auxiliary values may follow the channels of a Ganglion, a Cyton or a Cyton with a Daisy.
    count = min(int(stated[1]), numbers) if stated else max((n for n in (4, 8, 16) if n <= numbers), default=numbers)
    labels = [COUNTER, *[UNNAMED] * count, *(TIME if at in times else NOT_EEG for at in range(count + 1, head.width))]
    # The vendor's converter puts a row of zeros where version 5 has its header.
    is_converted = bool(times) and all(head.dialect.number(cell) == 0 for cell in head.rows[0])
    return Layout("OpenBCI GUI", labels, declared_rate(head), skipped_lines=int(is_converted))


def emotiv(head: Head, options: ReadingOptions) -> Layout | None:
    """EmotivPRO has a header under its line of key:value pairs; TestBench has the labels among the pairs."""
    in_pairs = re.search(r"labels:([^,;\t\"\n]+)", "\n".join(head.preamble))
    labels = in_pairs[1].split() if in_pairs and not head.header else head.header or []
    plain = [label.lower().removeprefix("eeg.") for label in labels]
    if "counter" not in plain or not (in_pairs or "EEG.Counter" in labels or _sites(labels) >= _EMOTIV_SHARED):
        return None
    return Layout(
        "Emotiv",
        # TestBench splits its time over two columns, neither of any use alone.
        [NOT_EEG if label.upper().startswith("TIME_STAMP_") else label for label in labels],
        declared_rate(head),
        offered_rates=(128.0, 256.0),
        validity=(plain.index("interpolated"), 0.0) if "interpolated" in plain else None,
        counts_seconds=True,
    )


def mind_monitor(head: Head, options: ReadingOptions) -> Layout | None:
    if not head.header or not {"raw_tp9", "delta_tp9"} & {name.lower() for name in head.header}:
        return None
    # Where a spreadsheet has cut the times to minutes, the band powers still tell: they change 10 times a second.
    is_untimed = not clock_cycle(head.cells(0)) and not len(head.numbers(0))
    if is_untimed and head.header[1:2] == ["Delta_TP9"] and 2 * len(set(head.cells(1))) > len(head.rows):
        raise InputError(f"It has too few rows per second, {_NO_WAVEFORM}")
    too_slow = f"It has about {{rate:.2g}} rows per second, {_NO_WAVEFORM}"
    return Layout("Mind Monitor", head.header, offered_rates=_MUSE_RATES, too_slow=too_slow)


def muse_lsl(head: Head, options: ReadingOptions) -> Layout | None:
    """EEG-ExPy writes the same for a Muse, and a plain table for other devices."""
    if not head.header or head.header[0].lower() != "timestamps" or not _sites(head.header) >= set(_MUSE):
        return None
    return replace(plain_layout(head), format="muse-lsl", offered_rates=_MUSE_RATES, lost_packet_zeros=12)


def muse_without_header(head: Head, options: ReadingOptions) -> Layout | None:
    """An index, four channels, the auxiliary input and the time. The size of the Muse's step gives it away."""
    if head.header or head.width != 7 or not counting_step(head.numbers(0)) or not is_unix_time(head.numbers(6)):
        return None
    steps = head.numbers(1) / _MUSE_STEP_UV
    if len(set(steps)) < 20 or np.abs(steps - steps.round()).max() > 0.01:
        return None
    labels = [COUNTER, *_MUSE, NOT_EEG, TIME]
    return Layout("muse-lsl", labels, offered_rates=_MUSE_RATES, assumed=_STANDARD_NAMES.format("a Muse"))


def muse_player(head: Head, options: ReadingOptions) -> Layout | None:
    """MusePlayer and MuseLab write a row for each OSC message: the time, the address, and then the values."""
    if head.header or not head.row_kinds or not re.search("muse|person", head.row_kinds.eeg, re.IGNORECASE):
        return None
    labels = [TIME, NOT_EEG, *_MUSE, *[NOT_EEG] * head.width][: head.width]
    return Layout("MusePlayer", labels, offered_rates=_MUSE_RATES, assumed=_STANDARD_NAMES.format("a Muse"))


def unicorn(head: Head, options: ReadingOptions) -> Layout | None:
    """Eight channels, six of motion, the battery, a counter and a validity flag, with or without a header."""
    if head.header:
        plain = [name.lower().replace(" ", "") for name in head.header]
        validity = next((at for at, name in enumerate(plain) if name in ("validationindicator", "validation")), None)
        is_named = _sites(head.header) - {None} == set(_UNICORN)
        if not (is_named or "eeg8" in plain) or "eeg9" in plain or (validity is None and "batterylevel" not in plain):
            return None
        names = {f"eeg{number}": name for number, name in enumerate(_UNICORN, 1)}
        labels = [names.get(key, label) for key, label in zip(plain, head.header, strict=True)]
    elif head.width in (17, 18) and counting_step(head.numbers(15)) and np.isin(head.numbers(16), (0, 1)).all():
        labels, validity = [*_UNICORN, *[NOT_EEG] * 7, COUNTER, NOT_EEG, MARKER][: head.width], 16
        is_named = False
    else:
        return None
    assumed = None if is_named else _STANDARD_NAMES.format("the Unicorn's cap")
    return Layout("Unicorn", labels, 250.0, assumed=assumed, validity=None if validity is None else (validity, 1.0))


def neurosity(head: Head, options: ReadingOptions) -> Layout | None:
    """No header: an index, eight channels, a marker that is mostly empty, and Unix time in milliseconds."""
    if head.header or head.width != 11 or not counting_step(head.numbers(0)):
        return None
    stamps = head.numbers(10)
    if not is_unix_time(stamps) or stamps.max() < 1e12 or np.count_nonzero(head.numbers(9)) * 2 > len(stamps):
        return None
    clock = Clock(unit_s=1e-3)
    clock.add(stamps)
    # The two Notions run at 250 Hz, and each has its electrodes in other places than the Crown.
    if options.board or nominal_rate(options.rate or clock.measure().rate or 0.0) != _CROWN_HZ:
        advice = "The file does not say which headset made it. Give --board crown, notion_1 or notion_2."
        return Layout("Neurosity", [COUNTER, *[UNNAMED] * len(_CROWN), MARKER, TIME], assumed=advice)
    return Layout("Neurosity", [COUNTER, *_CROWN, MARKER, TIME], assumed=_STANDARD_NAMES.format("the Neurosity Crown"))


def weka(head: Head, options: ReadingOptions) -> Layout | None:
    """ARFF, which has a line for each column's name."""
    names = re.findall(r"^@attribute\s+['\"]?([^\s'\"]+)", "\n".join(head.preamble), re.IGNORECASE | re.MULTILINE)
    return Layout("ARFF", names) if names else None


VENDORS: tuple[Callable[[Head, ReadingOptions], Layout | None], ...] = (
    weka,
    muse_player,
    openbci_gui,
    emotiv,
    mind_monitor,
    muse_lsl,
    muse_without_header,
    enobio,
    unicorn,
    neurosity,
    brainflow,
)


def layout_of(head: Head, options: ReadingOptions) -> Layout:
    if head.numbers_rows and head.width > 1:
        inner = layout_of(head.without_first_column(), options)
        validity = inner.validity and (inner.validity[0] + 1, inner.validity[1])
        return replace(inner, labels=[NOT_EEG, *inner.labels], validity=validity)
    layout = next(filter(None, (vendor(head, options) for vendor in VENDORS)), None) or plain_layout(head)
    if re.search(r"%\s*Board\W.*Synthetic", "\n".join(head.preamble), re.IGNORECASE):
        layout = replace(layout, simulated=True)
    return with_board(layout, options.board) if options.board and layout.format != "BrainFlow" else layout


def _sites(labels: list[str]) -> set[str | None]:
    return set(map(canonical_name, labels))
