"""The amplitudes and latencies of Pereira et al. 2018."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from eegaffect_models.core.arrays import Floats
from eegaffect_models.features.base import Feature, FeatureFamily, per_channel


@dataclass(frozen=True)
class Peaks(FeatureFamily):
    """The first `count` local minima and maxima of each channel, in microvolts and in seconds from its first sample.

    A parabola through a peak and its neighbours places it between samples, so that the rate hardly matters.
    A peak that the signal does not have takes the time and the value of the last sample.
    """

    count: Annotated[int, Field(ge=1, le=16)] = 3

    def describe(self, channels: Sequence[str]) -> list[Feature]:
        peaks = [f"{side} {number}" for side in ("minimum", "maximum") for number in range(1, self.count + 1)]
        return per_channel(channels, [f"{peak} {measure}" for peak in peaks for measure in ("amplitude", "latency")])

    def extract(self, signal: Floats, rate: float, channels: tuple[str, ...]) -> Floats:
        signs = np.array([-1.0, 1.0])[:, None]
        upright = signal[:, None, :] * signs
        before, middle, after = upright[..., :-2], upright[..., 1:-1], upright[..., 2:]
        is_peak = (middle > before) & (middle >= after)
        rank = is_peak.cumsum(axis=-1)
        channel, side, place = where = np.nonzero(is_peak & (rank <= self.count))
        slope = (after[where] - before[where]) / 2
        shift = slope / ((middle[where] - before[where]) + (middle[where] - after[where]))

        found = np.empty((len(signal), 2, self.count, 2))
        found[..., 0], found[..., 1] = signal[:, -1, None, None], (signal.shape[1] - 1) / rate
        found[channel, side, rank[where] - 1, 0] = (middle[where] + slope * shift / 2) * signs[side, 0]
        found[channel, side, rank[where] - 1, 1] = (place + 1 + shift) / rate
        return found.ravel()
