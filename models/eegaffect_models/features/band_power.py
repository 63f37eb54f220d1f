"""Log band power, and its difference between the hemispheres."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegaffect_models.core.arrays import Floats
from eegaffect_models.features.base import TINY, Feature, FeatureFamily, per_channel
from eegaffect_models.features.hemispheres import mirrored_pairs
from eegaffect_models.preprocessing.spectrum import CLASSIC_BANDS, Bands, band_coefficients, band_name


@dataclass(frozen=True)
class BandPower(FeatureFamily):
    """A sine of amplitude a gives ln(a^2 / 2) in its band. Asymmetry is left less right, for every mirrored pair."""

    bands: Bands = CLASSIC_BANDS
    asymmetry: bool = True

    def describe(self, channels: Sequence[str]) -> list[Feature]:
        names = [band_name(band) for band in self.bands]
        features = per_channel(channels, [f"{name} log power" for name in names])
        if self.asymmetry:
            pairs = [(channels[a], channels[b]) for a, b in zip(*mirrored_pairs(tuple(channels)), strict=True)]
            features += [Feature(f"{a}-{b} {name} asymmetry", (a, b)) for a, b in pairs for name in names]
        return features

    def extract(self, signal: Floats, rate: float, channels: tuple[str, ...]) -> Floats:
        power = np.log(
            np.array([np.vecdot(part, part) for part in band_coefficients(signal, rate, self.bands)]).T + TINY
        )
        if not self.asymmetry:
            return np.asarray(power.ravel())
        left, right = mirrored_pairs(channels)
        return np.concatenate((power, power[left] - power[right])).ravel()
