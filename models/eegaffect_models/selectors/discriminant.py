"""The directions in which the classes differ."""

from typing import Annotated

import numpy as np
from pydantic import Field

from eegaffect_models.core.arrays import Floats, Integers
from eegaffect_models.selectors.components import Projection


class DiscriminantDirections(Projection):
    """Projects on the weights of a shrunk logistic regression: a column for each class, of variance 1 on average.

    Among thousands of features, distances mostly tell people apart. After this they tell classes apart, which a
    classifier that goes by distance, such as a Kohonen network, needs.
    """

    def __init__(self, freedom: Annotated[float, Field(gt=0, le=1e9)] = 10.0) -> None:
        self.freedom = freedom

    def _fit(self, rows: Floats, codes: Integers, groups: Integers) -> None:
        from eegaffect_models.classifiers.logistic_solver import solve

        self.mean_ = rows.mean(axis=0)
        weights = solve(rows, codes, self.freedom / rows.shape[1])[0]
        self.weights_ = weights / max(np.sqrt((rows @ weights).var(axis=0).mean()), 1e-12)
