"""Tables whose rows say what they hold, as in `1500000000.0, /muse/eeg, 835.7, ...` among rows of `/muse/acc`."""

import re
from collections import Counter
from dataclasses import dataclass

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import listed

# The first cell that is a word or an OSC address, and the rest of the line.
_KIND = re.compile(r"""(?:^|[,;\t| ])["']?(/?[^\W\d][\w/-]{0,80})["']?\s*(?:[,;\t| ](.*)|$)""")
_EEG = re.compile(
    r"""(?:^|[,;\t| ])["']?((?:[\w/-]{0,80}/)?(?:raw_?)?eeg)["']?(?=\s*[,;\t|]|\s+[-\d])""", re.IGNORECASE
)
_MARKER = re.compile(r"(?:.*/)?(?:markers?|annotations?|events?|triggers?|stim)(/\d+)?", re.IGNORECASE)
_LEAST_SHARE = 0.1


@dataclass(frozen=True)
class RowKinds:
    """`eeg` is the word that the rows of samples have."""

    eeg: str

    def holds_eeg(self, line: str) -> bool:
        return bool((found := _EEG.search(line)) and found[1] == self.eeg)


def kind_of(line: str) -> str:
    """Empty if the line has no word."""
    found = _KIND.search(line)
    return found[1] if found else ""


def marker_in(line: str) -> str | None:
    """The marker's text, if the row is one."""
    found = _KIND.search(line)
    if not found or not (marker := _MARKER.fullmatch(found[1])):
        return None
    first_value = re.split(r"[,;\t|]", (found[2] or "").strip(",;\t| "))[0].strip("\"' ")
    return found[1] if marker[1] or not first_value else first_value


def find_row_kinds(lines: list[str]) -> RowKinds | None:
    """From the first lines of a table; None if its rows are all of one kind that they do not name."""
    filled = [line for line in lines[:400] if line.strip()]
    counts = Counter(found[1] for line in filled if (found := _EEG.search(line)))
    streams = [kind for kind, count in counts.items() if count >= max(_LEAST_SHARE * len(filled), 4)]
    if len(streams) > 1:
        raise InputError(f"It mixes rows from several headsets ({listed(streams)}). Save each to a file of its own.")
    return RowKinds(streams[0]) if streams else None
