"""Turns labels and ratings, as people write them, into classes and sides of the valence/arousal plane."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median

from eegaffect_models.core.quadrants import EMOTIONS, axes
from eegaffect_models.datasets.trials import BASELINE, Trial

MARKERS = "markers"
_KNOWN = {BASELINE: BASELINE, MARKERS: MARKERS} | {
    spelling: code
    for code, word in EMOTIONS.items()
    for spelling in (word, code.lower(), (code[2:] + code[:2]).lower())
}
_NUMBER = r"([+-]?\d+(?:[.,]\d+)?)"
_RANGE = re.compile(rf"{_NUMBER}\s*(?:to|\.\.\.?|[-\u2013\u2026:])\s*{_NUMBER}", re.IGNORECASE)


def standard_label(text: str) -> str:
    """The code of a quadrant or of its emotion word, `baseline` or `markers` in any case; other labels as they are."""
    return _KNOWN.get(re.sub(r"[\s_/.-]", "", unicodedata.normalize("NFKC", text)).lower(), text)


def labelled(
    trial: Trial, label: str | None = None, high_valence: bool | None = None, high_arousal: bool | None = None
) -> Trial:
    """A quadrant overrules the ratings, and a baseline has none."""
    if label in (BASELINE, MARKERS):
        return replace(trial, label=BASELINE if label == BASELINE else None)
    if label in EMOTIONS:
        high_valence, high_arousal = axes(label)
    return replace(trial, label=label, high_valence=high_valence, high_arousal=high_arousal)


@dataclass(frozen=True)
class Scale:
    """A rating above the midpoint is high; one on it is low."""

    low: float
    high: float

    @property
    def midpoint(self) -> float:
        return (self.low + self.high) / 2

    def __contains__(self, rating: float) -> bool:
        return self.low <= rating <= self.high

    def __str__(self) -> str:
        return f"{self.low:g} to {self.high:g}"

    def is_high(self, rating: float) -> bool:
        return rating > self.midpoint


NINE_POINTS, FIVE_POINTS = Scale(1, 9), Scale(1, 5)


def parse_scale(text: str) -> Scale | None:
    """From `1 to 9`, `1-9` or `-1..1`."""
    found = _RANGE.fullmatch(text.replace("\u2212", "-"))
    low, high = (float(end.replace(",", ".")) for end in found.groups()) if found else (0.0, 0.0)
    return Scale(low, high) if low < high else None


def likely_scale(ratings: Sequence[float]) -> Scale | None:
    """The usual scale that holds these ratings, if there is one. One stray value is a slip, and decides nothing."""
    ordered = sorted(ratings)
    low, high = ordered[0], ordered[-1]
    if low < 0:
        reach = max(-low, high)
        return Scale(-max(reach, 1), max(reach, 1)) if reach <= 1 or (len(ordered) > 1 and ordered[1] < 0) else None
    if high <= 1:
        return Scale(0, 1)
    if high <= 5:
        return FIVE_POINTS if low >= 1 else None
    if high <= 10:
        return NINE_POINTS if low in NINE_POINTS and high in NINE_POINTS else Scale(0, 10)
    return Scale(0, 100) if high <= 100 and median(ordered) > 10 else None
