"""What a classifier provides."""

from abc import abstractmethod
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from eegaffect_models.core.arrays import Array, Floats, Integers
from eegaffect_models.core.estimator import Estimator
from eegaffect_models.search.space import Range


class Classifier(Estimator):
    """A scikit-learn classifier that weighs every class equally, however many windows it has.

    Its fitted attributes are plain arrays and numbers, and `evidence` needs nothing else. That is what lets a model be
    saved without pickle and outlive the scikit-learn that fitted it. Their names are part of the model file's format.
    """

    classes_: Array

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        from sklearn.utils.multiclass import check_classification_targets

        rows, labels = self._training_data(X, y)
        check_classification_targets(labels)
        self.classes_, codes = np.unique(labels, return_inverse=True)
        if len(self.classes_) < 2:
            raise ValueError("There is only one class to learn; at least two are needed.")
        self._fit(rows, codes)
        return self

    def predict_proba(self, X: ArrayLike) -> Floats:
        return softmax(self.evidence(self._new_rows(X)))

    def predict(self, X: ArrayLike) -> Array:
        most_probable = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[most_probable])

    def score(self, X: ArrayLike, y: ArrayLike) -> float:
        """Plain accuracy, as scikit-learn's classifiers give."""
        return float(np.mean(self.predict(X) == np.ravel(y)))

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import ClassifierTags, Tags, TargetTags

        return Tags("classifier", TargetTags(required=True), classifier_tags=ClassifierTags())

    @abstractmethod
    def evidence(self, rows: Floats) -> Floats:
        """Finite log probabilities up to a constant, shaped (rows, classes). It skips validation, for the live path."""

    @abstractmethod
    def _fit(self, rows: Floats, codes: Integers) -> None:
        """Learn from classes numbered from 0."""

    def search_space(self, features: int) -> dict[str, Range]:
        """The parameters that a recipe's search tunes."""
        return {}

    def draft(self) -> Self:
        """A cheaper one whose evidence is on the same scale, for the inner folds that only calibrate it."""
        return self


def softmax(evidence: Floats) -> Floats:
    odds = np.exp(evidence - evidence.max(axis=-1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=-1, keepdims=True))


def balancing_weights(codes: Integers) -> Floats:
    """A weight per row, 1 on average, under which every class that occurs counts equally."""
    counts = np.bincount(codes)
    return np.asarray(len(codes) / (np.count_nonzero(counts) * counts[codes]))


def squared_distances(rows: Floats, others: Floats) -> Floats:
    return np.asarray(np.maximum(np.vecdot(rows, rows)[:, None] + np.vecdot(others, others) - 2 * rows @ others.T, 0))
