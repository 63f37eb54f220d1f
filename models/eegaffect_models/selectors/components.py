"""Principal components, and the independent components within them."""

import threading
from typing import Annotated

import numpy as np
from pydantic import Field

from eegaffect_models.core.arrays import Floats, Integers
from eegaffect_models.selectors.base import Selector

Count = Annotated[int, Field(ge=1, le=1000)]

# MNE logs to standard output. Its level is the whole process's, so one thread would restore it under another.
_MNE_LOCK = threading.Lock()
_NEGLIGIBLE_VARIANCE = 1e-12


class Projection(Selector):
    """Gives linear combinations of the centred features."""

    mean_: Floats
    weights_: Floats

    def apply(self, rows: Floats) -> Floats:
        return (rows - self.mean_) @ self.weights_


class PrincipalComponents(Projection):
    """The first `count` of scikit-learn's principal components, or as many as the data has."""

    def __init__(self, count: Count = 4) -> None:
        self.count = count

    def _fit(self, rows: Floats, codes: Integers, groups: Integers) -> None:
        self.mean_ = rows.mean(axis=0)
        self.weights_ = principal_axes(rows, self.count)[0]


class InfomaxComponents(Projection):
    """MNE's Infomax unmixes the first `count` whitened principal components. The results have unit variance.

    Args:
        extended: Also find sources with lighter tails than a Gaussian's (Lee et al. 1999).
    """

    def __init__(self, count: Count = 4, extended: bool = False, random_state: int | None = None) -> None:
        self.count = count
        self.extended = extended
        self.random_state = random_state

    def _fit(self, rows: Floats, codes: Integers, groups: Integers) -> None:
        from mne import use_log_level
        from mne.preprocessing import infomax

        axes, deviations = principal_axes(rows, self.count)
        self.mean_, self.weights_ = rows.mean(axis=0), axes / deviations
        if len(deviations) > 1:
            with _MNE_LOCK, use_log_level("error"):
                unmixing = infomax(self.apply(rows), extended=self.extended, random_state=self.random_state)
            self.weights_ = self.weights_ @ (unmixing.T / np.linalg.norm(unmixing, axis=1))


def principal_axes(rows: Floats, count: int) -> tuple[Floats, Floats]:
    """Up to `count` axes, one to a column, and the rows' standard deviation along each. There is always one."""
    from sklearn.decomposition import PCA

    if rows.var(axis=0).max() <= _NEGLIGIBLE_VARIANCE:
        return np.zeros((rows.shape[1], 1)), np.ones(1)
    count = min(count, *rows.shape)
    solver = "arpack" if min(rows.shape) > max(200, 10 * count) else "full"
    fitted = PCA(count, svd_solver=solver, random_state=0).fit(rows)
    variances = fitted.explained_variance_ * (len(rows) - 1) / len(rows)
    real = variances > _NEGLIGIBLE_VARIANCE * variances[0]
    return np.ascontiguousarray(fitted.components_[real].T), np.sqrt(variances[real])
