"""Measures of the discrete wavelet transform: three families of Liu et al. 2016, and WEAVE's mean coefficient."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from math import log2
from typing import Annotated, ClassVar

import numpy as np
import pywt
from pydantic import AfterValidator

from eegaffect_devices.core.errors import InputError
from eegaffect_models.core.arrays import Floats
from eegaffect_models.features.base import TINY, Feature, FeatureFamily, per_channel
from eegaffect_models.features.sharing import shared

# At 128 Hz the first four levels of detail cover 32-64, 16-32, 8-16 and 4-8 Hz.
BANDS = ("gamma", "beta", "alpha", "theta")
_BANDS_RATE = 128


def _discrete(name: str) -> str:
    if name not in pywt.wavelist(kind="discrete"):
        raise ValueError("give a discrete wavelet by its name in PyWavelets, such as db4, sym8 or coif5")
    return name


@dataclass(frozen=True)
class _WaveletFamily(FeatureFamily):
    """At another rate than 128 Hz, the levels nearest to the same bands are used."""

    measures: ClassVar[list[str]]

    wavelet: Annotated[str, AfterValidator(_discrete)] = "db4"

    def describe(self, channels: Sequence[str]) -> list[Feature]:
        return per_channel(channels, self.measures)

    def extract(self, signal: Floats, rate: float, channels: tuple[str, ...]) -> Floats:
        return self._measure(_details(signal, rate, self.wavelet)).T.ravel()

    @abstractmethod
    def _measure(self, details: list[Floats]) -> Floats:
        """Shaped (measures, channels), from each band's coefficients."""


class WaveletEnergy(_WaveletFamily):
    """REE, a band's share of the energy in gamma, beta and alpha (equation 16); its log10; and the size of that."""

    measures: ClassVar = [f"{band} {form}" for form in ("REE", "log REE", "absolute log REE") for band in BANDS[:3]]

    def _measure(self, details: list[Floats]) -> Floats:
        energies = _energies(details[:3]) + TINY
        shares = energies / energies.sum(axis=0)
        return np.concatenate((shares, np.log10(shares), -np.log10(shares)))


class WaveletRms(_WaveletFamily):
    """Equation 17: the root mean square of all coefficients from gamma down to a band."""

    measures: ClassVar = [f"wavelet RMS down to {band}" for band in BANDS]

    def _measure(self, details: list[Floats]) -> Floats:
        counts = np.cumsum([detail.shape[1] for detail in details])
        return np.asarray(np.sqrt(_energies(details).cumsum(axis=0) / counts[:, None]))


class WaveletEntropy(_WaveletFamily):
    """Shannon's entropy of how a band's energy is spread over its n coefficients: 0 for one burst, ln n if even."""

    measures: ClassVar = [f"{band} wavelet entropy" for band in BANDS]

    def _measure(self, details: list[Floats]) -> Floats:
        shares = [detail**2 / (np.vecdot(detail, detail)[:, None] + TINY**2) for detail in details]
        return np.array([-np.vecdot(share, np.log(share + TINY**2)) for share in shares])

    def _as_if_whole(self, signal: Floats, rate: float, channels: tuple[str, ...], whole: int) -> Floats:
        return np.asarray(self.extract(signal, rate, channels) + np.log(whole / signal.shape[1]))


class WaveletMean(_WaveletFamily):
    """The mean size of a band's coefficients. With their signs they would cancel."""

    measures: ClassVar = [f"{band} mean wavelet coefficient" for band in BANDS]

    def _measure(self, details: list[Floats]) -> Floats:
        return np.array([np.abs(detail).mean(axis=1) for detail in details])


@shared
def _details(signal: Floats, rate: float, wavelet: str) -> list[Floats]:
    above_gamma = round(log2(rate / _BANDS_RATE))
    if above_gamma < 0:
        raise InputError(f"At {rate:g} Hz there is no wavelet level for gamma. Set the recipe's rate to 128.")
    # PyWavelets refuses an array that is not writable.
    approximation, details = np.array(signal), []
    for _ in range(above_gamma + len(BANDS)):
        approximation, detail = pywt.dwt(approximation, wavelet)
        details.append(detail)
    return details[above_gamma:]


def _energies(details: list[Floats]) -> Floats:
    return np.array([np.vecdot(detail, detail) for detail in details])
