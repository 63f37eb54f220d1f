"""The black hole search of Munoz et al. 2018, section 2, in which a star is a perturbed copy of the training rows."""

from typing import Annotated, Any

import numpy as np
from joblib import Parallel, delayed
from pydantic import Field
from sklearn.base import clone
from sklearn.utils import check_random_state

from eegaffect_models.core.arrays import Array, Floats, Fold
from eegaffect_models.search.black_hole import Horizon, black_hole
from eegaffect_models.search.estimators import BlackHoleSearchCV
from eegaffect_models.search.race import Race


class PerturbedSearchCV(BlackHoleSearchCV):
    """Moves the training rows, and leaves the estimator's parameters as they are.

    In each fold a star's copy of the training rows is learnt, and the other rows are tested as they came. The rows stay
    as they are unless a star beats them.

    Args:
        reach: A value moves by at most this, times its feature's standard deviation, times the first error rate.

    Attributes:
        offsets_: What the best star adds to the rows.
        fold_offsets_: For each fold, the best offsets by the other folds alone.
    """

    def __init__(
        self,
        estimator: Any,
        *,
        reach: Annotated[float, Field(gt=0, le=10)] = 1.0,
        stars: int = 30,
        iterations: int = 100,
        horizon: Horizon = "distance",
        cv: Any = 5,
        n_jobs: int | None = None,
        random_state: int | None = None,
    ) -> None:
        super().__init__(
            estimator,
            stars=stars,
            iterations=iterations,
            horizon=horizon,
            cv=cv,
            n_jobs=n_jobs,
            random_state=random_state,
        )
        self.reach = reach

    def _search(self, rows: Array, labels: Array, folds: list[Fold]) -> None:
        with Parallel(n_jobs=self.n_jobs, prefer="threads") as parallel:
            race = Race(self.estimator, rows, labels, folds, None, shortcuts=True)
            leaders = _Leaders(race, rows, self.reach, parallel)
            outcome = black_hole(
                leaders.fitness_of,
                rows.size,
                stars=self.stars,
                iterations=self.iterations,
                horizon=self.horizon,
                random=check_random_state(self.random_state),
            )
        self.history_ = np.maximum(outcome.history, leaders.unperturbed)
        self.best_score_ = float(self.history_[-1])
        self.n_evaluations_ = leaders.evaluations
        self.best_params_, self.fold_params_ = {}, [{} for _ in folds]
        self.offsets_, *self.fold_offsets_ = leaders.offsets
        self.best_estimator_ = clone(self.estimator).fit(rows + self.offsets_, labels)


class _Leaders:
    """Keeps the best offsets by all folds, and then by all but each one."""

    def __init__(self, race: Race, rows: Array, reach: float, parallel: Any) -> None:
        self._race, self._parallel, self._shape = race, parallel, rows.shape
        self._leader = race.run({}, None)
        self._totals = self._totals_of(self._leader)
        self.unperturbed = race.fitness(self._leader, None)
        self._reach = reach * (1 - self.unperturbed) * rows.std(axis=0)
        self.offsets: list[Floats] = [np.zeros(rows.shape)] * len(self._totals)
        self.evaluations = 1

    def fitness_of(self, positions: Floats) -> Floats:
        stars = [(2 * position.reshape(self._shape) - 1) * self._reach for position in positions]
        leader = self._leader
        results = self._parallel(delayed(self._race.run)({}, leader, offsets) for offsets in stars)
        self.evaluations += len(stars)
        for offsets, scores in zip(stars, results, strict=True):
            # A star that was dropped has NaN, and so leads nowhere.
            totals = self._totals_of(scores)
            better = totals > self._totals
            self._totals = np.where(better, totals, self._totals)
            self.offsets = [offsets if wins else kept for wins, kept in zip(better, self.offsets, strict=True)]
            if better[0]:
                self._leader = scores
        return np.array([self._race.fitness(scores, leader) for scores in results])

    def _totals_of(self, scores: Floats) -> Floats:
        """Rounded, so that the order of a sum cannot make a tie look like a gain."""
        shares = scores * self._race.fold_weights
        return np.asarray(shares.sum() - np.concatenate(([0], shares))).round(9)
