"""What a model says of one window or epoch."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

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
        valence: P(high) - P(low), or None for a model without that axis. Likewise `arousal`.
        bridged: How many of the window's samples were filled in over short losses.
        stop: The end of the signal that it was made from, in samples since the scorer started.
        stimulus: Only from an ERP model, whose windows are epochs.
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
        }
        return fields if self.stimulus is None else fields | {"stimulus": asdict(self.stimulus)}


class Labeller:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._signs = [_signs(model.classes, axis) for axis in (0, 1)]

    def label(
        self, rows: Rows | None, baseline: Rows
    ) -> tuple[str | None, float | None, float | None, dict[str, float] | None]:
        """The label, valence, arousal and probabilities for one window's features; all None if it has none."""
        if rows is None:
            return None, None, None, None
        model = self._model
        matrices = {key: row[None] for key, row in rows.items()}
        shares = model.predictor.probabilities(model.path.from_baseline(matrices, baseline))[0].tolist()
        valence, arousal = (_balance(signs, shares) for signs in self._signs)
        return model.classes[shares.index(max(shares))], valence, arousal, dict(zip(model.classes, shares, strict=True))


def _signs(classes: Sequence[str], axis: int) -> list[int] | None:
    """+1 for the classes that are high on an axis and -1 for the low ones; None unless there are both."""
    signs = [{True: 1, False: -1, None: 0}[axes(name)[axis]] for name in classes]
    return signs if 1 in signs and -1 in signs else None


def _balance(signs: list[int] | None, shares: list[float]) -> float | None:
    if signs is None:
        return None
    return max(-1.0, min(1.0, sum(sign * share for sign, share in zip(signs, shares, strict=True))))
