"""Log band power that a blink or a twitch moves little."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from eegaffect_models.core.arrays import Floats
from eegaffect_models.features.base import TINY, Feature, FeatureFamily, per_channel
from eegaffect_models.features.segments import band_bins, segment_spectra
from eegaffect_models.preprocessing.spectrum import Bands, band_name

_EDGES = (1.0, 4.0, 6.0, 8.0, 10.0, 13.0, 20.0, 30.0, 45.0)
NARROW_BANDS = tuple(pairwise(_EDGES))
# As a share of the window's mean power. Without it one silent segment would outweigh all the others.
_FLOOR = 1e-3


@dataclass(frozen=True)
class RobustPower(FeatureFamily):
    """The mean over one-second segments of the log power. A steady sine of amplitude a gives ln(a^2 / 2)."""

    bands: Bands = NARROW_BANDS

    def describe(self, channels: Sequence[str]) -> list[Feature]:
        return per_channel(channels, [f"{band_name(band)} log power" for band in self.bands])

    def extract(self, signal: Floats, rate: float, channels: tuple[str, ...]) -> Floats:
        power = segment_spectra(signal, rate).power @ band_bins(rate, self.bands)[1]
        power += _FLOOR * power.mean(axis=1, keepdims=True) + TINY
        return np.asarray(np.log(power).mean(axis=1).ravel())

    def relative(self, rows: Floats, reference: Floats) -> Floats:
        """A bad channel departs as the good ones do on average, since most of a departure is common to all."""
        departures = (rows - reference).reshape(len(rows), -1, len(self.bands))
        if (missing := np.isnan(departures)).any():
            good = np.maximum(np.count_nonzero(~missing, axis=1, keepdims=True), 1)
            departures = np.where(missing, np.nansum(departures, axis=1, keepdims=True) / good, departures)
        return departures.reshape(rows.shape)
