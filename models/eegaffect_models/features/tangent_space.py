"""Filter-bank covariances, mapped to the tangent space at a reference (Barachant et al. 2012).

With a personal baseline as the reference, this also re-centres each person (Zanini et al. 2018).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from eegaffect_models.core.arrays import Flags, Floats, Integers
from eegaffect_models.features.base import TINY, Feature, FeatureFamily, mean_of_known
from eegaffect_models.features.triangles import as_matrices, logarithm, per_band_and_pair, triangle
from eegaffect_models.preprocessing.spectrum import CLASSIC_BANDS, Bands, band_coefficients

_MEAN_WINDOWS = 48


@dataclass(frozen=True)
class TangentSpace(FeatureFamily):
    """`extract` gives each band's covariance C as an upper triangle; `relative` gives logm(R^-1/2 C R^-1/2).

    Attributes:
        shrinkage: How far C is drawn to its diagonal. It keeps C invertible after re-referencing or ICA.
        saturate: Divide each band's vector v by sqrt(1 + |v|^2). People differ far more in how far they move from
            their baseline than in the direction, and an artefact then cannot outweigh the other bands.
    """

    shares_scale: ClassVar[bool] = True

    bands: Bands = CLASSIC_BANDS
    shrinkage: Annotated[float, Field(ge=0.001, le=1)] = 0.05
    saturate: bool = True

    def describe(self, channels: Sequence[str]) -> list[Feature]:
        return per_band_and_pair(channels, self.bands)

    def extract(self, signal: Floats, rate: float, channels: tuple[str, ...]) -> Floats:
        rows, columns = triangle(len(channels))
        covariances = np.array([part @ part.T for part in band_coefficients(signal, rate, self.bands)])
        return np.asarray(
            ((covariances[:, rows, columns] + TINY * (rows == columns)) * self._kept(rows, columns)).ravel()
        )

    def reference(self, rows: Floats) -> Floats:
        from pyriemann.geometry.mean import mean_riemann

        return self.mean(rows, partial(mean_riemann, tol=1e-2))

    def mean(self, rows: Floats, average: Callable[[Floats], Floats]) -> Floats:
        """A row of each band's `average`, which is given whole matrices whichever channels were bad."""
        rows = rows[:: -(-len(rows) // _MEAN_WINDOWS)]
        rough = self._matrices(mean_of_known(rows)[None])[0]
        never_good = np.isnan(rough[0].diagonal())
        rough = _positive_definite(_consistent(rough, self.shrinkage))
        matrices = _fill_in(self._matrices(rows), rough)
        means = np.array([average(matrices[:, band]) for band in range(len(self.bands))])
        # A channel that was never good stays unknown, rather than being compared with an invented level.
        means[:, never_good] = means[:, :, never_good] = np.nan
        return np.asarray(means[:, *triangle(means.shape[-1])].ravel())

    def whitened(self, rows: Floats, reference: Floats) -> Floats:
        """R^-1/2 C R^-1/2, shaped (rows, bands, channels, channels). Each bad channel gives an eigenvalue of 1."""
        centre, whitener = _centre(self, reference.tobytes())
        matrices = _fill_in(self._matrices(np.where(np.isnan(reference), np.nan, rows)), centre)
        return np.asarray(whitener @ matrices @ whitener)

    def relative(self, rows: Floats, reference: Floats) -> Floats:
        values, vectors = np.linalg.eigh(self.whitened(rows, reference))
        logarithms = logarithm(values)
        if self.saturate:
            logarithms /= np.sqrt(1 + np.vecdot(logarithms, logarithms))[..., None]
        upper, right = triangle(values.shape[-1])
        tangents = ((vectors * logarithms[..., None, :]) @ vectors.mT)[..., upper, right]
        return np.asarray(tangents * np.where(upper == right, 1, np.sqrt(2))).reshape(len(rows), -1)

    def _kept(self, rows: Integers, columns: Integers) -> Floats:
        return np.where(rows == columns, 1, 1 - self.shrinkage)

    def _matrices(self, rows: Floats) -> Floats:
        return as_matrices(rows, len(self.bands))


@lru_cache(maxsize=2048)
def _centre(family: TangentSpace, reference: bytes) -> tuple[Floats, Floats]:
    """The reference and its inverse square root, which a live headset needs for every window."""
    centre = _positive_definite(family._matrices(np.frombuffer(reference)[None])[0])
    values, vectors = np.linalg.eigh(centre)
    return centre, (vectors / np.sqrt(values)[..., None, :]) @ vectors.mT


def _consistent(means: Floats, shrinkage: float) -> Floats:
    """Cells that were averaged over different windows need not form a covariance, if some channel is seldom good.

    No eigenvalue of a shrunk correlation matrix is below the shrinkage, so those that are far below are raised to it.
    """
    means = np.where(np.isnan(means), np.eye(means.shape[-1]), means)
    deviations = np.sqrt(means.diagonal(axis1=1, axis2=2))
    scales = deviations[:, :, None] * deviations[:, None, :]
    values, vectors = np.linalg.eigh(means / scales)
    if values.min() > shrinkage / 10:
        return means
    return np.asarray((vectors * np.maximum(values, shrinkage)[..., None, :]) @ vectors.mT * scales)


def _positive_definite(matrices: Floats) -> Floats:
    """Unknown channels become independent ones, and the nearest valid covariance is taken."""
    values, vectors = np.linalg.eigh(np.where(np.isnan(matrices), np.eye(matrices.shape[-1]), matrices))
    values = np.maximum(values, 1e-9 * values[..., -1:])
    return np.asarray((vectors * values[..., None, :]) @ vectors.mT)


def _fill_in(matrices: Floats, centre: Floats) -> Floats:
    """Let each bad channel follow the good ones as it does in `centre`, so that it shows no departure of its own."""
    missing: Flags = np.isnan(matrices[:, 0].diagonal(axis1=1, axis2=2))
    for index in np.flatnonzero(missing.any(axis=1)):
        good = np.flatnonzero(~missing[index])
        known = centre[:, good[:, None], good]
        regression = np.linalg.solve(known, centre[:, good])
        matrices[index] = centre + regression.mT @ (matrices[index][:, good[:, None], good] - known) @ regression
    return matrices
