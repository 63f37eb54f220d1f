"""The four families of Liu et al. 2016 that start from Welch's spectra."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations
from typing import ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eegaffect_devices.core.errors import InputError
from eegaffect_models.core.arrays import Array, Floats
from eegaffect_models.features.base import TINY, Feature, FeatureFamily, per_channel
from eegaffect_models.features.hemispheres import mirrored_pairs
from eegaffect_models.features.sharing import shared
from eegaffect_models.preprocessing.spectrum import Band, Bands, band_name

# A band leaves out its upper edge, so with bins of 1 Hz these are the paper's 3-7, 8-13, 14-29 and 30-47 Hz.
PAPER_BANDS = ((3.0, 8.0), (8.0, 14.0), (14.0, 30.0), (30.0, 48.0))


@dataclass(frozen=True)
class BandDensity(FeatureFamily):
    """The mean power spectral density of each band, in square microvolts per hertz."""

    bands: Bands = PAPER_BANDS

    def describe(self, channels: Sequence[str]) -> list[Feature]:
        return per_channel(channels, [f"{band_name(band)} PSD" for band in self.bands])

    def extract(self, signal: Floats, rate: float, channels: tuple[str, ...]) -> Floats:
        return _band_densities(signal, rate, self.bands).flatten()


@dataclass(frozen=True)
class _Asymmetry(FeatureFamily):
    """A montage without mirrored pairs has no such features."""

    measure: ClassVar[str]

    bands: Bands = PAPER_BANDS

    def describe(self, channels: Sequence[str]) -> list[Feature]:
        pairs = [(channels[a], channels[b]) for a, b in zip(*mirrored_pairs(tuple(channels)), strict=True)]
        return [Feature(f"{a}-{b} {band_name(band)} {self.measure}", (a, b)) for a, b in pairs for band in self.bands]

    def extract(self, signal: Floats, rate: float, channels: tuple[str, ...]) -> Floats:
        left, right = mirrored_pairs(channels)
        densities = _band_densities(signal, rate, self.bands)
        return self._compare(densities[left], densities[right]).ravel()

    @abstractmethod
    def _compare(self, left: Floats, right: Floats) -> Floats: ...


class DifferentialAsymmetry(_Asymmetry):
    """The left channel's band density less its right twin's."""

    measure = "differential asymmetry"

    def _compare(self, left: Floats, right: Floats) -> Floats:
        return left - right


class RationalAsymmetry(_Asymmetry):
    """The left channel's band density over its right twin's."""

    measure = "rational asymmetry"

    def _compare(self, left: Floats, right: Floats) -> Floats:
        return (left + TINY) / (right + TINY)


@dataclass(frozen=True)
class Coherence(FeatureFamily):
    """The magnitude-squared coherence of every pair of channels, averaged over the band: 1 for a scaled copy."""

    band: Band = (3.0, 48.0)

    def describe(self, channels: Sequence[str]) -> list[Feature]:
        return [Feature(f"{a}-{b} {band_name(self.band)} coherence", (a, b)) for a, b in combinations(channels, 2)]

    def extract(self, signal: Floats, rate: float, channels: tuple[str, ...]) -> Floats:
        spectra, (bins,) = _spectra(signal, rate, (self.band,))
        by_frequency = np.ascontiguousarray(spectra[..., bins].transpose(2, 0, 1))
        by_frequency /= np.sqrt(np.vecdot(by_frequency, by_frequency).real + TINY**2)[..., None]
        coherence = np.zeros((len(signal), len(signal)))
        # One frequency at a time stays in the processor's cache.
        for segments in by_frequency:
            coherency = segments @ segments.conj().T
            coherence += coherency.real**2 + coherency.imag**2
        return np.asarray(coherence[~np.tri(len(signal), dtype=bool)] / len(by_frequency))

    def _as_if_whole(self, signal: Floats, rate: float, channels: tuple[str, ...], whole: int) -> Floats:
        """Unrelated channels have a coherence of about one over the number of segments."""
        floor, usual = (1 / _segment_count(length, rate) for length in (signal.shape[1], whole))
        return 1 - (1 - self.extract(signal, rate, channels)) * (1 - usual) / (1 - floor)


@shared
def _band_densities(signal: Floats, rate: float, bands: Bands) -> Floats:
    """Shaped (channels, bands)."""
    spectra, bins = _spectra(signal, rate, bands)
    density = (spectra.real**2 + spectra.imag**2).mean(axis=1)
    return np.column_stack([density[:, band].mean(axis=1) for band in bins])


def _spectra(signal: Floats, rate: float, bands: Bands) -> tuple[Array, list[slice]]:
    """Transforms of half-overlapping Hann segments, shaped (channels, segments, bins), and each band's bins.

    These are the segments of SciPy's `welch` and `coherence`, which would transform a channel again for every pair.
    They last a second, or a quarter of a window of under 4 s, since coherence needs several.
    """
    size = _segment_size(signal.shape[1], rate)
    taper, bins = _design(size, rate, bands)
    segments = sliding_window_view(signal, size, axis=1)[:, :: size - size // 2]
    centred = segments - segments.mean(axis=2, keepdims=True)
    return np.fft.rfft(np.multiply(centred, taper, out=centred)), bins


def _segment_size(length: int, rate: float) -> int:
    return max(min(round(rate), length // 4), 2)


def _segment_count(length: int, rate: float) -> int:
    size = _segment_size(length, rate)
    return (length - size) // (size - size // 2) + 1


@lru_cache(maxsize=64)
def _design(size: int, rate: float, bands: Bands) -> tuple[Floats, list[slice]]:
    # The bin at half the rate is left out: it alone has no mirror image to double it.
    frequencies = np.arange((size + 1) // 2) * rate / size
    bins = [slice(*ends) for ends in np.searchsorted(frequencies, bands).tolist()]
    for band, own in zip(bands, bins, strict=True):
        if own.start == own.stop:
            raise InputError(
                f"The band {band_name(band)} holds none of the frequencies measured, which are {rate / size:.3g} Hz "
                f"apart and below {rate / 2:g} Hz. Widen the band, or raise the recipe's rate."
            )
    taper = np.sin(np.pi * np.arange(size) / size) ** 2
    return taper * np.sqrt(2 / (rate * (taper @ taper))), bins
