"""Turns labels and ratings, as people write them, into classes and sides of the valence/arousal plane."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from statistics import median

from eegaffect_devices.core.quoting import shown
from eegaffect_models.core.quadrants import EMOTIONS, axes
from eegaffect_models.datasets.trials import BASELINE, Trial

MARKERS, BLOCKS = "markers", "blocks"
_RESERVED = (BASELINE, MARKERS, BLOCKS)
_CODES = {spelling.lower(): code for code in EMOTIONS for spelling in (code, code[2:] + code[:2])}
_WORDS = {word: code for code, word in EMOTIONS.items()}
_NUMBER = r"([+-]?\d+(?:[.,]\d+)?)"
_RANGE = re.compile(rf"{_NUMBER}\s*(?:to|\.\.\.?|[-\u2013\u2026:])\s*{_NUMBER}", re.IGNORECASE)


def standard_label(text: str) -> str:
    """A quadrant's code, `baseline`, `markers` or `blocks` in its standard spelling; any other label as it is."""
    key = _key(text)
    return key if key in _RESERVED else _CODES.get(key, text)


def class_names(texts: Iterable[str]) -> dict[str, str]:
    """The class of each label of one data set. Emotion words mean quadrants only if every class is a quadrant.

    Example:
        >>> class_names(["Relaxed", "LVHA"]), class_names(["Relaxed", "neutral"])
        ({'Relaxed': 'HVLA', 'LVHA': 'LVHA'}, {'Relaxed': 'Relaxed', 'neutral': 'neutral'})
    """
    distinct = list(dict.fromkeys(texts))
    typed = dict(zip(distinct, one_spelling(map(standard_label, distinct)), strict=True))
    as_quadrants = {text: _WORDS.get(_key(label), label) for text, label in typed.items()}
    return as_quadrants if set(as_quadrants.values()) <= {*EMOTIONS, *_RESERVED, ""} else typed


def one_spelling(names: Iterable[str]) -> list[str]:
    """Names that differ only in case, letter width or spacing are one name, spelt as it first was."""
    first: dict[str, str] = {}
    spaced = (" ".join(name.split()) for name in names)
    return [first.setdefault(unicodedata.normalize("NFKC", name).casefold(), shown(name, 100)) for name in spaced]


def _key(text: str) -> str:
    return re.sub(r"[\s_/.-]", "", unicodedata.normalize("NFKC", text)).lower()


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
