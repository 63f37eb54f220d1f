"""scikit-learn's estimator protocol, without importing scikit-learn until something is fitted or validated.

Inheriting from its `BaseEstimator` would double the time that a server needs to start, and a loaded model has no other
use for it. The tests run scikit-learn's own checks on every subclass.
"""

import inspect
from abc import ABC, abstractmethod
from functools import cache
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from eegaffect_models.core.arrays import Array, Floats


class Estimator(ABC):
    """Its parameters are its constructor's arguments, each stored under its own name."""

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _parameter_names(type(self).__init__)}

    def set_params(self, **parameters: Any) -> Self:
        if unknown := parameters.keys() - self.get_params().keys():
            raise ValueError(f"Invalid parameter {', '.join(sorted(unknown))} for estimator {self!r}.")
        vars(self).update(parameters)
        return self

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in self.get_params().items())})"

    @abstractmethod
    def __sklearn_tags__(self) -> Any: ...

    def _training_data(self, X: ArrayLike, y: ArrayLike) -> tuple[Floats, Array]:
        from sklearn.utils.validation import validate_data

        rows, labels = validate_data(self, X, y, dtype=np.float64, order="C")
        return rows, labels

    def _new_rows(self, X: ArrayLike) -> Floats:
        from sklearn.utils.validation import check_is_fitted, validate_data

        check_is_fitted(self)
        rows: Floats = validate_data(self, X, dtype=np.float64, reset=False)
        return rows


@cache
def _parameter_names(constructor: Any) -> list[str]:
    return [] if constructor is object.__init__ else sorted(list(inspect.signature(constructor).parameters)[1:])
