"""The Fourier transform of a whole window, cut into bands. Band power and band covariances both start here."""

from functools import lru_cache
from typing import Annotated, TypeAlias

import numpy as np
from pydantic import AfterValidator, Field

from eegaffect_devices.core.errors import InputError
from eegaffect_models.core.arrays import Floats


def _rising(band: tuple[float, float]) -> tuple[float, float]:
    if not 0 < band[0] < band[1] < np.inf:
        raise ValueError("a band is [low, high] in Hz, with 0 < low < high")
    return band


Band: TypeAlias = Annotated[tuple[float, float], AfterValidator(_rising)]
Bands: TypeAlias = Annotated[tuple[Band, ...], Field(min_length=1, max_length=32)]

CLASSIC_BANDS = ((1.0, 4.0), (4.0, 8.0), (8.0, 13.0), (13.0, 30.0), (30.0, 45.0))


def band_name(band: tuple[float, float]) -> str:
    return f"{band[0]:g}-{band[1]:g} Hz"


def band_coefficients(signal: Floats, rate: float, bands: Bands) -> list[Floats]:
    """Per band, real coefficients shaped (channels, any) whose products sum to the band's covariance."""
    taper, bins = _design(signal.shape[1], rate, bands)
    coefficients = np.fft.rfft(signal * taper).view(np.float64)
    return [coefficients[:, 2 * low : 2 * high] for low, high in bins]


def power_taper(length: int) -> Floats:
    """A Tukey window, flat but for an eighth at each end, scaled so that squared Fourier bins sum to power."""
    from_edge = np.minimum(np.arange(length), np.arange(length)[::-1]) + 0.5
    taper = np.sin(np.pi / 2 * np.minimum(from_edge / (length / 8), 1)) ** 2
    return np.asarray(taper * np.sqrt(2 / (length * np.sum(taper**2))))


@lru_cache(maxsize=64)
def _design(length: int, rate: float, bands: Bands) -> tuple[Floats, list[list[int]]]:
    bins = np.searchsorted(np.fft.rfftfreq(length, 1 / rate), bands).tolist()
    for band, (low, high) in zip(bands, bins, strict=True):
        if low == high:
            raise InputError(
                f"The band {band_name(band)} is empty in {length / rate:g} s at {rate:g} Hz. "
                "Widen it, or raise the recipe's rate or window_s."
            )
    return power_taper(length), bins
