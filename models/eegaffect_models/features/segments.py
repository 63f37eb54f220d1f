"""Spectra of a window's half-overlapping one-second segments, which the robust families share."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from eegaffect_devices.core.errors import InputError
from eegaffect_models.core.arrays import Array, Floats, Integers
from eegaffect_models.features.sharing import shared
from eegaffect_models.preprocessing.spectrum import Bands, band_name


class SegmentSpectra(NamedTuple):
    """Both are shaped (channels, segments, bins). A band's `power` sums to square microvolts."""

    coefficients: Array
    power: Floats


@shared
def segment_spectra(signal: Floats, rate: float) -> SegmentSpectra:
    """The bins are about 1 Hz apart for a signal of any length, and the segments reach both of its ends."""
    positions, taper = _design(signal.shape[1], round(rate))
    segments = signal[:, positions]
    segments -= segments.mean(axis=2, keepdims=True)
    segments *= taper
    coefficients = np.ascontiguousarray(np.fft.rfft(segments, round(rate)))
    return SegmentSpectra(coefficients, coefficients.real**2 + coefficients.imag**2)


@lru_cache(maxsize=64)
def band_bins(rate: float, bands: Bands) -> tuple[list[slice], Floats]:
    """Each band's bins, and a matrix shaped (bins, bands) that sums them."""
    frequencies = np.fft.rfftfreq(round(rate), 1 / rate)
    bins = [slice(*ends) for ends in np.searchsorted(frequencies, bands).tolist()]
    summing = np.zeros((len(frequencies), len(bands)))
    for index, (band, own) in enumerate(zip(bands, bins, strict=True)):
        if own.start == own.stop:
            raise InputError(
                f"The band {band_name(band)} holds none of the frequencies measured, which are 1 Hz apart and up to "
                f"{rate / 2:g} Hz. Widen the band, or raise the recipe's rate."
            )
        summing[own, index] = 1
    return bins, summing


@lru_cache(maxsize=16)
def _design(length: int, second: int) -> tuple[Integers, Floats]:
    size = min(second, length)
    starts = np.linspace(0, length - size, round(2 * (length - size) / size) + 1).round().astype(np.intp)
    taper = np.sin(np.pi * np.arange(size) / size) ** 2
    return starts[:, None] + np.arange(size), taper * np.sqrt(2 / (second * (taper @ taper)))
