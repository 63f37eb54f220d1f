"""What a selector provides."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from eegaffect_models.core.arrays import Floats, Integers
from eegaffect_models.core.estimator import Estimator
from eegaffect_models.features.base import Feature


class Selector(Estimator):
    """A scikit-learn transformer that, like a `Classifier`, keeps only plain arrays and numbers once fitted."""

    def fit(
        self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None, features: Sequence[Feature] | None = None
    ) -> Self:
        """Rows of one group stay together in any folds that the selector makes. `features` describes the columns."""
        rows, labels = self._training_data(X, y)
        grouping = np.arange(len(rows)) if groups is None else np.unique(groups, return_inverse=True)[1]
        codes = np.unique(labels, return_inverse=True)[1]
        if features is None:
            self._fit(rows, codes, grouping)
        else:
            self._fit_described(rows, codes, grouping, features)
        return self

    def transform(self, X: ArrayLike) -> Floats:
        return self.apply(self._new_rows(X))

    def fit_transform(self, X: ArrayLike, y: ArrayLike, **more: Any) -> Floats:
        return self.fit(X, y, **more).transform(X)

    @abstractmethod
    def apply(self, rows: Floats) -> Floats:
        """`transform` without validation, for the live path."""

    @abstractmethod
    def _fit(self, rows: Floats, codes: Integers, groups: Integers) -> None: ...

    def _fit_described(self, rows: Floats, codes: Integers, groups: Integers, features: Sequence[Feature]) -> None:
        """For a selector to which it matters what the columns are."""
        self._fit(rows, codes, groups)

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import Tags, TargetTags, TransformerTags

        return Tags(None, TargetTags(required=True), transformer_tags=TransformerTags())
