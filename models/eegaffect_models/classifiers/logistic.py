"""Logistic regression with its weights shrunk towards zero."""

from typing import Annotated

import numpy as np
from pydantic import Field

from eegaffect_models.classifiers.base import Classifier
from eegaffect_models.core.arrays import Floats, Integers
from eegaffect_models.search.space import Range


class ShrunkLogistic(Classifier):
    """scikit-learn's logistic regression, with C = `freedom` / features so that one setting suits any montage.

    Args:
        squash: Take the tanh of the standardised features, so that one person far from the rest cannot set the weights.
        quick: Use our own solver, whose probabilities are within about 0.01 of those of scikit-learn's.
    """

    def __init__(
        self, freedom: Annotated[float, Field(gt=0, le=1e9)] = 10.0, squash: bool = False, quick: bool = False
    ) -> None:
        self.freedom = freedom
        self.squash = squash
        self.quick = quick

    def _fit(self, rows: Floats, codes: Integers) -> None:
        from eegaffect_models.classifiers.logistic_solver import solve

        solver = solve if self.quick else _solve_with_scikit_learn
        self.weights_, self.offsets_ = solver(self._inputs(rows), codes, self.freedom / rows.shape[1])

    def evidence(self, rows: Floats) -> Floats:
        return self._inputs(rows) @ self.weights_ + self.offsets_

    def _inputs(self, rows: Floats) -> Floats:
        return np.tanh(rows) if self.squash else rows

    def search_space(self, features: int) -> dict[str, Range]:
        return {"freedom": Range(0.01, 1000, log=True, steps=11)}


def _solve_with_scikit_learn(rows: Floats, codes: Integers, C: float) -> tuple[Floats, Floats]:
    from sklearn.linear_model import LogisticRegression

    fitted = LogisticRegression(C=C, class_weight="balanced", max_iter=1000).fit(rows, codes)
    # With two classes scikit-learn keeps only the second one's odds.
    halves = np.array([-0.5, 0.5]) if len(fitted.classes_) == 2 else 1.0
    return fitted.coef_.T * halves, fitted.intercept_ * halves
