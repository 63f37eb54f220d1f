"""How far a window's covariances lie from the baseline's, in whatever direction.

The direction in which a task moves the signal differs from person to person. That it moves is common to all, and takes
few people to learn.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from eegaffect_models.core.arrays import Floats
from eegaffect_models.features.base import TINY, Feature, FeatureFamily
from eegaffect_models.features.tangent_space import TangentSpace
from eegaffect_models.features.triangles import logarithm, of_eigenvalues
from eegaffect_models.preprocessing.spectrum import CLASSIC_BANDS, Bands, band_name


@dataclass(frozen=True)
class BaselineDistance(FeatureFamily):
    """`extract` gives covariances, as `TangentSpace` does. `relative` gives each band's ln(d / sqrt(n (n + 1))).

    d is the Riemannian distance between the n channels that are good on both sides. Chance alone makes it grow as that
    root does, so losing a channel moves the value little.
    """

    needs_baseline: ClassVar[bool] = True

    bands: Bands = CLASSIC_BANDS
    shrinkage: Annotated[float, Field(ge=0.001, le=1)] = 0.05

    def describe(self, channels: Sequence[str]) -> list[Feature]:
        return [Feature(f"{band_name(band)} distance from baseline", tuple(channels)) for band in self.bands]

    def describe_extracted(self, channels: Sequence[str]) -> list[Feature]:
        return self._covariances.describe(channels)

    def extract(self, signal: Floats, rate: float, channels: tuple[str, ...]) -> Floats:
        return self._covariances.extract(signal, rate, channels)

    def reference(self, rows: Floats) -> Floats:
        """The log-Euclidean mean, which needs no iteration."""
        return self._covariances.mean(rows, lambda own: of_eigenvalues(np.exp, of_eigenvalues(logarithm, own).mean(0)))

    def relative(self, rows: Floats, reference: Floats) -> Floats:
        logarithms = logarithm(np.asarray(np.linalg.eigvalsh(self._covariances.whitened(rows, reference))))
        # A band's triangle of n good channels has n (n + 1) / 2 known cells.
        cells = np.isfinite(rows + reference).sum(axis=1, keepdims=True) / len(self.bands)
        return np.asarray(np.log(np.vecdot(logarithms, logarithms) / np.maximum(2 * cells, 1) + TINY) / 2)

    @cached_property
    def _covariances(self) -> TangentSpace:
        return TangentSpace(self.bands, self.shrinkage)
