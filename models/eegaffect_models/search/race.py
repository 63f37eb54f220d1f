"""Scores one parameter setting fold by fold, and gives up on it once it is hopeless."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.metrics import check_scoring

from eegaffect_models.core.arrays import Array, Floats, Fold

# Two good settings disagree on up to a fifth of the rows, which sets how far apart chance alone can put them.
_DISAGREEMENT = 0.2
_STANDARD_ERRORS = 2.0


class Race:
    """Without `scoring`, the score is balanced accuracy pooled over the folds.

    Pooling stays right when a fold lacks a class, as folds of whole subjects often do. An estimator that has a
    `fold_predictor` then supplies the predictions itself.
    """

    def __init__(
        self, estimator: Any, rows: Array, labels: Array, folds: Sequence[Fold], scoring: Any, shortcuts: bool
    ) -> None:
        self._estimator, self._rows, self._labels, self._folds = estimator, rows, labels, folds
        self._scorer = None if scoring is None else check_scoring(estimator, scoring)
        self._fast = None
        self._margins = np.full(len(folds), np.inf)
        self.fold_weights: Floats = np.ones(len(folds))
        if scoring is None:
            codes = np.unique(labels, return_inverse=True)[1]
            tested = np.bincount(np.concatenate([codes[test] for _, test in folds]))
            self._truths = [codes[test] for _, test in folds]
            self._row_weights = [1 / tested[truth] for truth in self._truths]
            self.fold_weights = np.array([weights.sum() for weights in self._row_weights])
            if shortcuts:
                self._margins = _STANDARD_ERRORS * np.sqrt(_DISAGREEMENT / np.cumsum([len(t) for t in self._truths]))
            if shortcuts and hasattr(estimator, "fold_predictor"):
                self._fast = estimator.fold_predictor(np.asarray(rows, dtype=np.float64), codes, folds)

    def run(self, parameters: dict[str, Any], leader: Floats | None, offsets: Floats | None = None) -> Floats:
        """Each fold's score, and NaN from the point where the setting fell hopelessly behind the leader's scores."""
        score = self._fold_scorer(parameters, offsets)
        scores = np.full(len(self._folds), np.nan)
        deficit = seen = 0.0
        for fold, weight in enumerate(self.fold_weights):
            scores[fold] = score(fold)
            if leader is not None:
                deficit, seen = deficit + weight * (leader[fold] - scores[fold]), seen + weight
                if deficit > seen * self._margins[fold]:
                    break
        return scores

    def fitness(self, scores: Floats, leader: Floats | None) -> float:
        """The overall score. A setting that was dropped is taken to trail the leader as it did until then."""
        run = ~np.isnan(scores)
        if run.all():
            return float(scores @ self.fold_weights / self.fold_weights.sum())
        if leader is None or self._scorer is not None:
            return -np.inf
        return self.fitness(leader, None) - float(np.average((leader - scores)[run], weights=self.fold_weights[run]))

    def _fold_scorer(self, parameters: dict[str, Any], offsets: Floats | None) -> Callable[[int], float]:
        """`offsets` move the rows that are learnt from, and never those that are tested."""
        if offsets is None:
            learnt, fast = self._rows, self._fast and self._fast.predictor(parameters)
        else:
            perturbed = getattr(self._fast, "perturbed_predictor", None)
            learnt, fast = self._rows + offsets, perturbed and perturbed(offsets)

        def score(fold: int) -> float:
            train, test = self._folds[fold]
            if fast is not None:
                correct = fast(fold) == self._truths[fold]
            else:
                fitted = clone(self._estimator).set_params(**parameters).fit(learnt[train], self._labels[train])
                if self._scorer is not None:
                    return float(self._scorer(fitted, self._rows[test], self._labels[test]))
                correct = fitted.predict(self._rows[test]) == self._labels[test]
            return float(correct @ self._row_weights[fold] / self.fold_weights[fold])

        return score
