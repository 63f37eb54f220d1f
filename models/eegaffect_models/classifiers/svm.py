"""A class-weighted support vector machine with a Gaussian kernel, one against one."""

from collections.abc import Sequence
from itertools import combinations
from typing import Annotated

import numpy as np
from pydantic import Field

from eegaffect_models.classifiers.base import Classifier
from eegaffect_models.classifiers.svm_folds import MAX_ROWS, SvmFolds
from eegaffect_models.classifiers.svm_margins import stretch, worst_margins
from eegaffect_models.core.arrays import Floats, Fold, Integers
from eegaffect_models.search.space import Range

Positive = Annotated[float, Field(gt=0, le=1e9)]
Weight = Annotated[float, Field(ge=0, le=1e9)]


class SupportVectorMachine(Classifier):
    """libsvm fits it. A class's evidence is its worst margin against any other, so the winner of every duel wins.

    Args:
        gamma: The kernel's width; None is 1 / features, which suits standardised ones.
        feature_weights: Each feature is multiplied by its weight first.
    """

    def __init__(
        self, C: Positive = 1.0, gamma: Positive | None = None, feature_weights: Sequence[Weight] | None = None
    ) -> None:
        self.C = C
        self.gamma = gamma
        self.feature_weights = feature_weights

    def _fit(self, rows: Floats, codes: Integers) -> None:
        from sklearn.svm import SVC

        self.stretch_ = stretch(rows.shape[1], self.gamma, self.feature_weights)
        fitted = SVC(C=self.C, gamma=1.0, class_weight="balanced").fit(rows * self.stretch_, codes)
        owner = codes[fitted.support_]
        duels = [
            fitted.dual_coef_[second - 1] * (owner == first) + fitted.dual_coef_[first] * (owner == second)
            for first, second in combinations(range(len(self.classes_)), 2)
        ]
        # scikit-learn turns the signs round when there are two classes.
        sign = -1 if len(self.classes_) == 2 else 1
        self.vectors_: Floats = fitted.support_vectors_
        self.squared_lengths_: Floats = np.vecdot(self.vectors_, self.vectors_)
        self.coefficients_: Floats = sign * np.column_stack(duels)
        self.offsets_: Floats = sign * fitted.intercept_
        self._centre_loose_offsets(rows, codes)

    def _centre_loose_offsets(self, rows: Floats, codes: Integers) -> None:
        """With every row of a duel at its bound, as a small C brings about, a whole range of offsets is optimal.

        Rounding then decides whether libsvm takes the middle of it, or an end that gives all rows to one class.
        """
        most = self.C * len(codes) / len(self.classes_)
        for duel, pair in enumerate(combinations(range(len(self.classes_)), 2)):
            if np.abs(self.coefficients_[:, duel]).sum() > 2 * most * (1 - 1e-9):
                first, second = (np.array_split(rows[codes == code], len(rows) // 1000 + 1) for code in pair)
                highest = max(self.margins(some)[:, duel].max(initial=-np.inf) for some in first)
                lowest = min(self.margins(some)[:, duel].min(initial=np.inf) for some in second)
                self.offsets_[duel] -= (highest + lowest) / 2

    def margins(self, rows: Floats) -> Floats:
        """One column per pair of classes, positive for the first of the two."""
        rows = rows * self.stretch_
        closeness = 2 * (rows @ self.vectors_.T) - self.squared_lengths_ - np.vecdot(rows, rows)[:, None]
        return np.asarray(np.exp(np.minimum(closeness, 0)) @ self.coefficients_ + self.offsets_)

    def evidence(self, rows: Floats) -> Floats:
        return worst_margins(self.margins(rows), len(self.classes_))

    def search_space(self, features: int) -> dict[str, Range]:
        return {"C": Range(0.01, 1000, log=True), "gamma": Range(0.003 / features, 30 / features, log=True)}

    def fold_predictor(self, rows: Floats, codes: Integers, folds: Sequence[Fold]) -> SvmFolds | None:
        """The search's fast path."""
        return SvmFolds(self.get_params(), rows, codes, folds) if len(rows) <= MAX_ROWS else None
