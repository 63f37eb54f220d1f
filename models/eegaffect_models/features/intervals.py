"""Interval features (Kuncheva and Rodriguez 2013), as Pereira et al. 2018 describe them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated

import numpy as np
from pydantic import Field

from eegaffect_models.core.arrays import Floats, Integers
from eegaffect_models.features.base import Feature, FeatureFamily, per_channel

MEASURES = ("mean", "deviation", "covariance with time")


@dataclass(frozen=True)
class Intervals(FeatureFamily):
    """The signal is divided into equal `steps`. An interval starts at each, and is 1, 2, 4, ... of them long.

    Time counts samples, so a ramp that rises by a in each of an interval's n has the covariance a (n^2 - 1) / 12.
    """

    steps: Annotated[int, Field(ge=1, le=128)] = 16

    def describe(self, channels: Sequence[str]) -> list[Feature]:
        spans = [f"steps {first + 1}-{last} of {self.steps}" for first, last in _spans(self.steps).tolist()]
        return per_channel(channels, [f"{span} {measure}" for span in spans for measure in MEASURES])

    def extract(self, signal: Floats, rate: float, channels: tuple[str, ...]) -> Floats:
        length = signal.shape[1]
        start, stop = (_spans(self.steps) * length // self.steps).T
        stop = np.maximum(stop, start + 1)
        level = signal.mean(axis=1, keepdims=True)
        centred = signal - level
        sums = np.zeros((3, len(signal), length + 1))
        np.cumsum((centred, centred**2, centred * np.arange(length)), axis=-1, out=sums[..., 1:])
        mean, square, moment = (sums[..., stop] - sums[..., start]) / (stop - start)
        deviation = np.sqrt(np.maximum(square - mean**2, 0))
        return np.stack((mean + level, deviation, moment - mean * (start + stop - 1) / 2), axis=-1).ravel()


@lru_cache(maxsize=16)
def _spans(steps: int) -> Integers:
    lengths = [2**power for power in range(steps.bit_length())]
    return np.array([(first, first + length) for length in lengths for first in range(steps - length + 1)])
