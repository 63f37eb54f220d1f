"""Matrix logarithms of filter-bank covariances: the log-Euclidean tangent space (Arsigny et al. 2006).

The logarithm does not depend on the reference, so it is taken once a window and all folds share it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import isqrt
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from eegaffect_models.core.arrays import Flags, Floats
from eegaffect_models.features.base import Feature, FeatureFamily, mean_of_known
from eegaffect_models.features.tangent_space import TangentSpace
from eegaffect_models.features.triangles import as_matrices, logarithm, of_eigenvalues, per_band_and_pair, triangle
from eegaffect_models.preprocessing.spectrum import CLASSIC_BANDS, Bands, band_coefficients


@dataclass(frozen=True)
class LogCovariance(FeatureFamily):
    """`extract` gives each band's logm(C). `relative` gives its departure v from the reference, as v / sqrt(1 + |v|^2).

    People differ far more in the size of a departure than in its direction, which is why it saturates.

    Attributes:
        shrinkage: How far C is drawn to its diagonal. It keeps C invertible after re-referencing or ICA.
    """

    shares_scale: ClassVar[bool] = True

    bands: Bands = CLASSIC_BANDS
    shrinkage: Annotated[float, Field(ge=0.001, le=1)] = 0.05

    def describe(self, channels: Sequence[str]) -> list[Feature]:
        return per_band_and_pair(channels, self.bands)

    def extract(self, signal: Floats, rate: float, channels: tuple[str, ...]) -> Floats:
        covariances = np.array([part @ part.T for part in band_coefficients(signal, rate, self.bands)])
        covariances *= 1 - self.shrinkage + self.shrinkage * np.eye(len(signal))
        return _flat(of_eigenvalues(logarithm, covariances)).ravel()

    def for_baseline(self) -> FeatureFamily:
        """A baseline is the same in every fold, so whitening by it is affordable, and it undoes the person's mixing."""
        return TangentSpace(self.bands, self.shrinkage)

    def reference(self, rows: Floats) -> Floats:
        rough = mean_of_known(rows)
        # The logarithm of some channels' covariance is not a part of the whole one's, so such rows need a second pass.
        partial = np.isnan(rows[:, ~np.isnan(rough)]).any(axis=1) if np.isnan(rows).any() else np.zeros(0, dtype=bool)
        if not partial.any():
            return rough
        start = rough if partial.all() else mean_of_known(rows[~partial])
        return np.asarray(start + self._departures(rows, start).mean(axis=0).ravel())

    def relative(self, rows: Floats, reference: Floats) -> Floats:
        departures = self._departures(rows, reference)
        departures /= np.sqrt(1 + np.vecdot(departures, departures))[..., None]
        return departures.reshape(rows.shape)

    def _departures(self, rows: Floats, reference: Floats) -> Floats:
        """Shaped (rows, bands, pairs). With bad channels, the covariance of the others is compared on both sides."""
        departures = (rows - reference).reshape(len(rows), len(self.bands), -1)
        unknown = np.isnan(departures[:, 0])
        partial = np.flatnonzero(unknown.any(axis=1))
        if not len(partial):
            return departures
        size = isqrt(2 * departures.shape[-1])
        first, second = triangle(size)
        patterns, pattern_of = np.unique(unknown[partial], axis=0, return_inverse=True)
        for number, pattern in enumerate(patterns):
            # Two channels that were never good together cannot both be kept.
            good = ~pattern[first == second]
            good[second[pattern & good[first] & good[second]]] = False
            own, kept = partial[pattern_of == number], good[first] & good[second]
            filled = np.zeros(departures[own].shape)
            if good.any():
                among = self._among(rows[own], good) - self._among(reference[None], good)
                filled[..., kept] = _flat(among)
                # A bad channel's power departs as the good ones' does on average.
                filled[..., (first == second) & ~kept] = among.diagonal(0, 2, 3).mean(axis=2, keepdims=True)
            departures[own] = filled
        return departures

    def _among(self, rows: Floats, good: Flags) -> Floats:
        """The logarithms of the covariances of the good channels alone, as matrices."""
        logarithms = as_matrices(rows, len(self.bands)) / _lengths(len(good))
        wider = np.count_nonzero(~np.isnan(logarithms[:, 0].diagonal(0, 1, 2)), axis=1) > np.count_nonzero(good)
        among = logarithms[..., good, :][..., good]
        if wider.any():
            covariances = of_eigenvalues(np.exp, np.nan_to_num(logarithms[wider]))
            among[wider] = of_eigenvalues(logarithm, covariances[..., good, :][..., good])
        return np.asarray(among)


def _flat(matrices: Floats) -> Floats:
    size = matrices.shape[-1]
    return np.asarray((matrices * _lengths(size))[..., *triangle(size)])


@lru_cache(maxsize=32)
def _lengths(size: int) -> Floats:
    """Factors under which a triangle is as long as its whole matrix."""
    return np.where(np.eye(size, dtype=bool), 1, np.sqrt(2))
