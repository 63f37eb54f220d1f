"""The black hole search as a scikit-learn estimator, and random search at the same budget."""

from collections.abc import Mapping
from typing import Any, Literal, Self

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, MetaEstimatorMixin, clone, is_classifier
from sklearn.model_selection import check_cv
from sklearn.utils import check_random_state, get_tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from eegaffect_models.core.arrays import Array, Floats, Fold
from eegaffect_models.search.black_hole import Horizon, black_hole
from eegaffect_models.search.race import Race
from eegaffect_models.search.space import Range, dimensions, parameters_at


class BlackHoleSearchCV(MetaEstimatorMixin, BaseEstimator):  # type: ignore[misc]
    """Tunes any estimator by cross-validation. The same seed gives the same result for any `n_jobs`.

    Args:
        estimator: Any scikit-learn estimator. It is cloned.
        space: The `Range` of each parameter; None asks the estimator for its `search_space`.
        stars: How many settings are tried in each iteration.
        iterations: How often they move towards the best one.
        horizon: A star starts afresh when it comes near the best ("distance"), or by lot ("random").
        cv: As in scikit-learn. Pass a group splitter, and `groups` to `fit`, to keep trials whole.
        scoring: As in scikit-learn; None is balanced accuracy pooled over the folds.
        feature_weights: Also tune a weight per feature, for an estimator that takes them.
        shortcuts: With the default scoring, drop hopeless stars early and use the estimator's own fast path.
        n_jobs: How many threads score the stars.
        random_state: The seed.

    Attributes:
        history_: The best score at the start and after each iteration.
        fold_params_: For each fold, the best setting by the other folds alone. Scoring a fold with these avoids the
            optimism of `best_score_`.

    Example:
        >>> search = BlackHoleSearchCV(SVC(), {"C": Range(0.01, 100, log=True)}, cv=GroupKFold(3))
        >>> search.fit(features, labels, groups=people).best_params_
    """

    def __init__(
        self,
        estimator: Any,
        space: Mapping[str, Range] | None = None,
        *,
        stars: int = 30,
        iterations: int = 100,
        horizon: Horizon = "distance",
        cv: Any = 5,
        scoring: str | None = None,
        feature_weights: bool = False,
        shortcuts: bool = True,
        n_jobs: int | None = None,
        random_state: int | None = None,
    ) -> None:
        self.estimator = estimator
        self.space = space
        self.stars = stars
        self.iterations = iterations
        self.horizon = horizon
        self.cv = cv
        self.scoring = scoring
        self.feature_weights = feature_weights
        self.shortcuts = shortcuts
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        if self.stars < 2 or self.iterations < 0 or self.horizon not in ("distance", "random"):
            raise ValueError('A search needs stars >= 2, iterations >= 0, and the horizon "distance" or "random".')
        rows, labels = validate_data(self, X, y, ensure_min_samples=2, allow_nd=True)
        if self.scoring is None:
            check_classification_targets(labels)
            if len(np.unique(labels)) < 2:
                raise ValueError("There is only one class to learn; at least two are needed.")
        folds = list(check_cv(self.cv, labels, classifier=is_classifier(self.estimator)).split(rows, labels, groups))
        self._search(rows, labels, folds)
        return self

    def _search(self, rows: Array, labels: Array, folds: list[Fold]) -> None:
        space = self._space(rows.shape[1])
        race = Race(self.estimator, rows, labels, folds, self.scoring, self.shortcuts)
        with Parallel(n_jobs=self.n_jobs, prefer="threads") as parallel:
            scored = _ScoredSettings(race, space, parallel)
            outcome = black_hole(
                scored.fitness_of,
                dimensions(space),
                stars=self.stars,
                iterations=self.iterations,
                horizon=self._horizon(),
                random=check_random_state(self.random_state),
            )
        self.best_params_ = parameters_at(space, outcome.position)
        self.best_score_ = float(outcome.history[-1])
        self.history_ = outcome.history
        self.n_evaluations_ = len(scored.fitness)
        self.fold_params_ = scored.best_without_each_fold() or [self.best_params_] * len(folds)
        self.best_estimator_ = clone(self.estimator).set_params(**self.best_params_).fit(rows, labels)

    @property
    def classes_(self) -> Array:
        return np.asarray(self.best_estimator_.classes_)

    def predict(self, X: ArrayLike) -> Array:
        rows = self._checked(X)
        return np.asarray(self.best_estimator_.predict(rows))

    @available_if(lambda self: hasattr(self.estimator, "predict_proba"))  # type: ignore[untyped-decorator]
    def predict_proba(self, X: ArrayLike) -> Floats:
        rows = self._checked(X)
        return np.asarray(self.best_estimator_.predict_proba(rows))

    def score(self, X: ArrayLike, y: ArrayLike) -> float:
        """The best estimator's own `score`."""
        rows = self._checked(X)
        return float(self.best_estimator_.score(rows, y))

    def __sklearn_tags__(self) -> Any:
        tags, inner = super().__sklearn_tags__(), get_tags(self.estimator)
        tags.estimator_type, tags.target_tags.required = inner.estimator_type, True
        tags.classifier_tags, tags.regressor_tags = inner.classifier_tags, inner.regressor_tags
        return tags

    def _checked(self, X: ArrayLike) -> Any:
        check_is_fitted(self)
        return validate_data(self, X, reset=False, allow_nd=True)

    def _horizon(self) -> Horizon | Literal["everywhere"]:
        return self.horizon

    def _space(self, features: int) -> dict[str, Range]:
        own: Any = getattr(self.estimator, "search_space", lambda _: {})
        space = dict(own(features) if self.space is None else self.space)
        if self.feature_weights:
            space["feature_weights"] = Range(0, 2, size=features)
        if not space:
            raise ValueError(f"There is nothing to search for {type(self.estimator).__name__}: give a space.")
        return space


class RandomSearchCV(BlackHoleSearchCV):
    """As many stars, each drawn afresh at every iteration: the control that the black hole has to beat."""

    def _horizon(self) -> Literal["everywhere"]:
        return "everywhere"


class _ScoredSettings:
    """Remembers every setting that has been scored. The leader changes only between iterations, whatever the jobs."""

    def __init__(self, race: Race, space: Mapping[str, Range], parallel: Any) -> None:
        self._race, self._space, self._parallel = race, space, parallel
        self.fitness: dict[tuple[Any, ...], float] = {}
        self._finished: dict[tuple[Any, ...], Floats] = {}
        self._leader: tuple[Any, ...] | None = None

    def fitness_of(self, positions: Floats) -> Floats:
        settings = [tuple(parameters_at(self._space, position).items()) for position in positions]
        fresh = [setting for setting in dict.fromkeys(settings) if setting not in self.fitness]
        leader = None if self._leader is None else self._finished[self._leader]
        results = self._parallel(delayed(self._race.run)(dict(setting), leader) for setting in fresh) if fresh else []
        for setting, scores in zip(fresh, results, strict=True):
            self.fitness[setting] = self._race.fitness(scores, leader)
            if not np.isnan(scores).any():
                self._finished[setting] = scores
                if self._leader is None or self.fitness[setting] > self.fitness[self._leader]:
                    self._leader = setting
        return np.array([self.fitness[setting] for setting in settings])

    def best_without_each_fold(self) -> list[dict[str, Any]]:
        if not self._finished:
            return []
        settings = list(self._finished)
        shares = np.array(list(self._finished.values())) * self._race.fold_weights
        return [dict(settings[best]) for best in (shares.sum(axis=1, keepdims=True) - shares).argmax(axis=0)]
