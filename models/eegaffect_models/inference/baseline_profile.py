"""What a model's training baselines were like, so that a wearer's can be compared with them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field, FiniteFloat

from eegaffect_models.core.arrays import Floats
from eegaffect_models.preprocessing.quality import BANDS

PerBand = Annotated[tuple[FiniteFloat, ...], Field(min_length=len(BANDS), max_length=len(BANDS))]

MIXED = (
    "The training baselines hold more than one state, such as rest and a task. A baseline of rest alone is unlike "
    "them and shifts the labels, so the score does not hold for it. Train with resting baselines."
)
# In natural logarithms of power: one person's baselines differ by about this much.
_LEAST_SPREAD = 0.35
_UNLIKE_SPREADS = 3.5
_USUAL_CAUSES = {
    "delta": "blinks or movement",
    "alpha": "closed eyes",
    "beta": "tension",
    "gamma": "a tense jaw or brow",
}


@dataclass(frozen=True)
class BaselineProfile:
    """Each band's log power less the mean of all bands', over the training baselines.

    Attributes:
        mixed: The parts of each subject's baseline differ from each other much as the classes do.
    """

    mean: PerBand
    spread: PerBand
    mixed: bool = False

    @classmethod
    def of(cls, baselines: Sequence[Floats], *, mixed: bool) -> "BaselineProfile":
        """From each baseline's log band power, shaped (windows, bands)."""
        shapes = np.array([_shape(one) for one in baselines])
        mean, spread = shapes.mean(axis=0), np.maximum(shapes.std(axis=0), _LEAST_SPREAD)
        return cls(tuple(mean.round(4).tolist()), tuple(spread.round(4).tolist()), mixed)

    def warnings(self, log_power: Floats) -> list[str]:
        """About a wearer's baseline, from its log band power shaped (windows, bands)."""
        warnings = [MIXED] * self.mixed
        distances = (_shape(log_power) - self.mean) / np.maximum(self.spread, _LEAST_SPREAD)
        if abs(distance := distances[furthest := int(np.abs(distances).argmax())]) > _UNLIKE_SPREADS:
            band = list(BANDS)[furthest]
            cause = f", as with {_USUAL_CAUSES[band]}" if distance > 0 and band in _USUAL_CAUSES else ""
            warnings.append(
                f"This baseline is unlike the training baselines: it has far {'more' if distance > 0 else 'less'} "
                f"{band}{cause}. That shifts every label. Take it again, in the way that those were taken."
            )
        return warnings


def _shape(log_power: Floats) -> Floats:
    """The overall level is left out, since it depends on the headset and cancels against the baseline."""
    mean = log_power.mean(axis=0)
    return np.asarray(mean - mean.mean())
