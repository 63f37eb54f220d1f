"""Exploratory factor analysis, as in Pereira et al. 2018."""

import numpy as np

from eegaffect_models.core.arrays import Floats, Integers
from eegaffect_models.selectors.components import Count, Projection, principal_axes

_MAX_ROTATIONS = 500


class VarimaxFactors(Projection):
    """Factors are extracted from the correlations by principal components, and rotated by varimax.

    Their scores are uncorrelated and have unit variance. They are ordered by the variance that they explain.

    Attributes:
        loadings_: Each feature's correlation with each factor, shaped (features, factors).
        shares_: The share of all the features' variance that each factor explains.
    """

    def __init__(self, count: Count = 4) -> None:
        self.count = count

    def _fit(self, rows: Floats, codes: Integers, groups: Integers) -> None:
        self.mean_, spread = rows.mean(axis=0), rows.std(axis=0)
        scale = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 1e-9)
        axes, deviations = principal_axes((rows - self.mean_) * scale, self.count)
        unrotated = axes * deviations
        rotation = varimax(unrotated)
        rotation = rotation[:, np.argsort(-((unrotated @ rotation) ** 2).sum(axis=0), kind="stable")]
        rotation *= np.where(((unrotated @ rotation) ** 3).sum(axis=0) < 0, -1, 1)
        self.loadings_: Floats = unrotated @ rotation
        self.shares_: Floats = (self.loadings_**2).sum(axis=0) / max(np.count_nonzero(scale), 1)
        self.weights_ = scale[:, None] * (axes / deviations) @ rotation


def varimax(loadings: Floats) -> Floats:
    """The rotation under which the squared loadings vary most, with each row at unit length (Kaiser 1958)."""
    lengths = np.linalg.norm(loadings, axis=1)
    unit = loadings[lengths > 1e-9] / lengths[lengths > 1e-9, None]
    rotation, reached = np.eye(loadings.shape[1]), 0.0
    for _ in range(_MAX_ROTATIONS if len(unit) else 0):
        turned = unit @ rotation
        left, gains, right = np.linalg.svd(unit.T @ (turned * (turned**2 - (turned**2).mean(axis=0))))
        rotation = left @ right
        if gains.sum() <= reached * (1 + 1e-10):
            break
        reached = gains.sum()
    return rotation
