"""What a model says of one window or epoch."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from eegaffect_models.classifiers.centring import PastCentring
from eegaffect_models.core.quadrants import EMOTIONS, axes
from eegaffect_models.inference.model import Model
from eegaffect_models.inference.window_features import Rows


@dataclass(frozen=True, slots=True)
class Stimulus:
    """The marker behind an ERP model's prediction. `averaged` counts the epochs that the label rests on."""

    marker: str
    onset_s: float
    averaged: int


@dataclass(frozen=True, slots=True)
class Prediction:
    """One window's result. When `withheld` gives a reason, there is no label and there are no probabilities.

    Attributes:
        start_s: Where the window starts, in seconds of signal; likewise `end_s`.
        probabilities: By class, adding up to 1.
        quality: The state of each of the model's channels, such as "good" or "no_contact".
        model: The model's id.
        valence: P(high) - P(low), or None for a model without that axis. Likewise `arousal`.
        bridged: How many of the window's samples were lost or filled in over short losses.
        stop: The end of the signal that it was made from, in samples received since the scorer started.
        stimulus: Only from an ERP model, whose windows are epochs.
        usable: The share of the window, over time and channels, that the label rests on; 0 if it is withheld.
        start: Like `stop`, the start of that signal. Markers count in the same samples.

    Example:
        >>> for prediction in score_recording(model, "session.edf"):  # doctest: +SKIP
        ...     print(prediction.end_s, prediction.label or prediction.withheld)
    """

    start_s: float
    end_s: float
    label: str | None
    valence: float | None
    arousal: float | None
    probabilities: dict[str, float] | None
    withheld: str | None
    quality: dict[str, str]
    model: str
    bridged: int
    stop: int
    stimulus: Stimulus | None = None
    usable: float = 1.0
    start: int = 0

    def fields(self) -> dict[str, Any]:
        """Its part of a `reading` message."""
        fields = {
            "window": {"start_s": self.start_s, "end_s": self.end_s},
            "label": self.label,
            "emotion": EMOTIONS.get(self.label or ""),
            "valence": self.valence,
            "arousal": self.arousal,
            "probabilities": self.probabilities,
            "withheld": self.withheld,
            "quality": self.quality,
            "bridged": self.bridged,
            "model": self.model,
            "usable": self.usable,
        }
        return fields if self.stimulus is None else fields | {"stimulus": asdict(self.stimulus)}


def class_probabilities(model: Model, rows: Rows, baseline: Rows, usable: float) -> list[float]:
    """From one window's features, before any centring."""
    matrices = {key: row[None] for key, row in rows.items()}
    probabilities = model.predictor.probabilities(model.path.from_baseline(matrices, baseline))[0]
    if usable < 1 and model.recipe.cleaning > 1:
        # Less signal is less evidence.
        probabilities = probabilities**usable / (probabilities**usable).sum()
    return list(probabilities.tolist())


class Labeller:
    """Labels one wearer's windows, in order."""

    def __init__(self, model: Model) -> None:
        self._classes = model.classes
        self._centring = PastCentring(share) if (share := model.predictor.centring) else None
        self._signs = [_signs(model.classes, axis) for axis in (0, 1)]

    def label(
        self, probabilities: Sequence[float] | None, start: int, stop: int
    ) -> tuple[str | None, float | None, float | None, dict[str, float] | None]:
        """The label, valence, arousal and probabilities by class; all None for a window without probabilities."""
        if probabilities is None:
            return None, None, None, None
        classes, shares = self._classes, list(probabilities)
        if self._centring:
            shares = self._centring.apply(np.array(shares), start, stop).tolist()
        valence, arousal = (_balance(signs, shares) for signs in self._signs)
        return classes[shares.index(max(shares))], valence, arousal, dict(zip(classes, shares, strict=True))


def _signs(classes: Sequence[str], axis: int) -> list[int] | None:
    """+1 for the classes that are high on an axis and -1 for the low ones; None unless there are both."""
    signs = [{True: 1, False: -1, None: 0}[axes(name)[axis]] for name in classes]
    return signs if 1 in signs and -1 in signs else None


def _balance(signs: list[int] | None, shares: list[float]) -> float | None:
    if signs is None:
        return None
    return max(-1.0, min(1.0, sum(sign * share for sign, share in zip(signs, shares, strict=True))))
