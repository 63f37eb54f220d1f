"""The estimators that learn from rows of features."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted

from eegaffect_models.classifiers import CLASSIFIERS, kohonen
from eegaffect_models.core.arrays import Flags, Floats, Integers
from eegaffect_models.search.estimators import BlackHoleSearchCV
from eegaffect_models.search.space import Range
from eegaffect_models.selectors import SELECTORS
from eegaffect_models.selectors.mrmr import MinimumRedundancy

__all__ = ["MRMR", "BlackHoleSearchCV", "KohonenNetwork", "Range"]


class KohonenNetwork(ClassifierMixin, BaseEstimator, kohonen.KohonenNetwork):  # type: ignore[misc]
    """A winner-takes-all Kohonen network as a classifier of rows shaped (epochs, features). Standardise them first.

    Args:
        neurons: How many compete for each row.
        alpha: The learning rate, from 0 to 1.
        passes: The most passes over the rows.
        rule: "classic", or "modified-1" or "modified-2" of Hemanth 2020.
        update: Whether a modified rule's value is added to the weights ("add") or replaces them ("replace").
        random_state: The same seed gives the same network.

    Example:
        >>> pipeline = make_pipeline(BandPower(), StandardScaler(), KohonenNetwork(random_state=0))
        >>> pipeline.fit(epochs, labels).predict(epochs[:2])
        array(['rest', 'task'], dtype='<U4')
    """

    def _fit(self, rows: Floats, codes: Integers) -> None:
        CLASSIFIERS.part({"name": "kohonen", **_options(self)})
        super()._fit(rows, codes)


class MRMR(SelectorMixin, BaseEstimator, MinimumRedundancy):  # type: ignore[misc]
    """Keeps the features that tell most about the class and least about each other (minimum redundancy).

    Args:
        count: How many to keep. None chooses on inner folds; pass `groups` to `fit` to keep trials whole in those.
        most: The largest count to try.
        random_state: Seeds the inner folds.

    Attributes:
        columns_: The kept columns, best first. `transform` leaves them in their first order.

    Example:
        >>> MRMR(count=5).fit_transform(rows, labels).shape  # From (40, 100).
        (40, 5)
    """

    def _fit(self, rows: Floats, codes: Integers, groups: Integers) -> None:
        SELECTORS.part({"name": "mrmr", **_options(self)})
        super()._fit(rows, codes, groups)

    def _get_support_mask(self) -> Flags:
        check_is_fitted(self)
        return np.isin(np.arange(self.n_features_in_), self.columns_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


def _options(estimator: Any) -> dict[str, Any]:
    """Those that a recipe could set, to be checked as a recipe's are."""
    return {name: value for name, value in estimator.get_params().items() if name != "random_state"}
