"""The texts of annotations that are not markers: the usual ways to note a break, and the notes in our own BDF files."""

import re
from collections.abc import Iterator, Sequence

# MNE passes over annotations that begin with BAD when it looks for events.
GAP, PADDING, NOT_FINITE = "BAD_ACQ_SKIP", "BAD_padding", "BAD_non_finite"
BOUNDARIES = ("boundary", "bad boundary", "edge boundary", "new segment")
# Followed by: a number of samples; offsets from the onset; channel numbers from 1; a marker's own text.
LOSS, HOLE = f"{GAP}/lost ", "eegaffect/lost "
BRIDGED, NO_CONTACT, LITERAL = "eegaffect/bridged ", "eegaffect/no contact ", "eegaffect/marker "

_RESERVED = (*BOUNDARIES, GAP.casefold(), PADDING.casefold(), NOT_FINITE.casefold(), "eegaffect")
_NUMBERS_IN_A_NOTE = 40


def kind_of(text: str) -> str:
    """What an annotation says before any slash, in lower case."""
    return text.strip().casefold().partition("/")[0]


def marker_text(label: str) -> str:
    """A marker's label as it is stored, so that a marker named `boundary` is not read back as a gap."""
    return LITERAL + label if kind_of(label) in _RESERVED else label


def with_numbers(prefix: str, numbers: Sequence[int]) -> Iterator[str]:
    """Notes that list the numbers, each short enough for one record."""
    for at in range(0, len(numbers), _NUMBERS_IN_A_NOTE):
        yield prefix + ",".join(map(str, numbers[at : at + _NUMBERS_IN_A_NOTE]))


def numbers_after(prefix: str, text: str) -> list[int]:
    """The numbers that such a note lists; none if it is another note."""
    found = text.startswith(prefix) and re.fullmatch(r"\d{1,12}(,\d{1,12})*", text[len(prefix) :])
    return list(map(int, found[0].split(","))) if found else []
