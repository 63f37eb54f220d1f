"""Log band power that a blink or a twitch moves little."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from eegaffect_devices.core.errors import InputError
from eegaffect_models.core.arrays import Floats, Integers
from eegaffect_models.features.base import TINY, Feature, FeatureFamily, per_channel
from eegaffect_models.preprocessing.spectrum import Bands, band_name

_EDGES = (1.0, 4.0, 6.0, 8.0, 10.0, 13.0, 20.0, 30.0, 45.0)
NARROW_BANDS = tuple(pairwise(_EDGES))
# As a share of the window's mean power. Without it one silent segment would outweigh all the others.
_FLOOR = 1e-3


@dataclass(frozen=True)
class RobustPower(FeatureFamily):
    """The mean log power of half-overlapping seconds. A steady sine of amplitude a gives ln(a^2 / 2)."""

    bands: Bands = NARROW_BANDS

    def describe(self, channels: Sequence[str]) -> list[Feature]:
        return per_channel(channels, [f"{band_name(band)} log power" for band in self.bands])

    def extract(self, signal: Floats, rate: float, channels: tuple[str, ...]) -> Floats:
        positions, taper = _segments(signal.shape[1], round(rate))
        segments = signal.take(positions, axis=1)
        segments -= segments.mean(axis=2, keepdims=True)
        segments *= taper
        parts = np.fft.rfft(segments, round(rate)).view(np.float64)
        power = np.square(parts, out=parts) @ _band_sums(rate, self.bands)
        power += _FLOOR * power.mean(axis=1, keepdims=True) + TINY
        return np.asarray(np.log(power).mean(axis=1).ravel())

    def relative(self, rows: Floats, reference: Floats) -> Floats:
        """A bad channel departs as the good ones do on average, since most of a departure is common to all."""
        departures = (rows - reference).reshape(len(rows), -1, len(self.bands))
        if (missing := np.isnan(departures)).any():
            good = np.maximum(np.count_nonzero(~missing, axis=1, keepdims=True), 1)
            departures = np.where(missing, np.nansum(departures, axis=1, keepdims=True) / good, departures)
        return departures.reshape(rows.shape)


@lru_cache(maxsize=16)
def _segments(length: int, second: int) -> tuple[Integers, Floats]:
    """The samples of segments that reach both ends of the signal, and a Hann taper scaled to give power."""
    size = min(second, length)
    starts = np.linspace(0, length - size, round(2 * (length - size) / size) + 1).round().astype(np.intp)
    taper = np.sin(np.pi * np.arange(size) / size) ** 2
    return starts[:, None] + np.arange(size), taper * np.sqrt(2 / (second * (taper @ taper)))


@lru_cache(maxsize=64)
def _band_sums(rate: float, bands: Bands) -> Floats:
    """Shaped (real and imaginary parts in turn, bands): 1 where a bin is in a band."""
    frequencies = np.fft.rfftfreq(round(rate), 1 / rate).repeat(2)
    inside = np.column_stack([(low <= frequencies) & (frequencies < high) for low, high in bands])
    if not (filled := inside.any(axis=0)).all():
        raise InputError(
            f"The band {band_name(bands[filled.argmin()])} holds none of the frequencies measured, which are 1 Hz "
            f"apart and up to {rate / 2:g} Hz. Widen the band, or raise the recipe's rate."
        )
    return inside.astype(np.float64)
