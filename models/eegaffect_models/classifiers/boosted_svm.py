"""Linear support vector machines under AdaBoost, as in Pereira et al. 2018."""

import warnings
from typing import Annotated

import numpy as np
from pydantic import Field

from eegaffect_models.classifiers.base import Classifier, balancing_weights
from eegaffect_models.core.arrays import Floats, Integers
from eegaffect_models.search.space import Range

# Enough for a narrow table. On hundreds of related features, a thousand more change few votes and take minutes.
_NEWTON_STEPS = 15


class BoostedLinearSvm(Classifier):
    """scikit-learn's AdaBoost (SAMME) over its `LinearSVC`. A class's evidence is its share of the weighted votes."""

    def __init__(
        self, C: Annotated[float, Field(gt=0, le=1e9)] = 1.0, rounds: Annotated[int, Field(ge=1, le=1000)] = 10
    ) -> None:
        self.C = C
        self.rounds = rounds

    def _fit(self, rows: Floats, codes: Integers) -> None:
        from sklearn.ensemble import AdaBoostClassifier
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.svm import LinearSVC

        # AdaBoost's row weights add up to 1, which would divide C by the number of rows.
        machine = LinearSVC(C=self.C * len(rows), dual=False, tol=1e-3, max_iter=_NEWTON_STEPS)
        warnings.filterwarnings("ignore", "Liblinear failed to converge", ConvergenceWarning)
        boosted = AdaBoostClassifier(machine, n_estimators=self.rounds, random_state=0)
        try:
            boosted.fit(rows, codes, sample_weight=balancing_weights(codes))
        except ValueError:
            # It refuses when even the first machine does no better than guessing. Then nobody votes.
            if boosted.estimators_:
                raise
        machines, classes = boosted.estimators_, len(self.classes_)
        # With two classes scikit-learn keeps only the second one's margin.
        signs = np.array([-1.0, 1.0]) if classes == 2 else 1.0
        self.weights_: Floats = np.reshape([one.coef_.T * signs for one in machines], (-1, rows.shape[1], classes))
        self.offsets_: Floats = np.reshape([one.intercept_ * signs for one in machines], (-1, 1, classes))
        votes = boosted.estimator_weights_[: len(machines)]
        self.votes_: Floats = votes / max(votes.sum(), 1e-300)

    def evidence(self, rows: Floats) -> Floats:
        choices = (rows @ self.weights_ + self.offsets_).argmax(axis=-1)
        return np.tensordot(self.votes_, choices[..., None] == np.arange(len(self.classes_)), 1)

    def search_space(self, features: int) -> dict[str, Range]:
        return {"C": Range(0.1, 10, log=True, steps=9)}
