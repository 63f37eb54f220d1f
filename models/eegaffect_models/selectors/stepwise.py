"""Greedy selection, forwards and backwards: the "optimal feature selection" of Pereira et al. 2018.

Both judge a set of features by a class-balanced least-squares fit to the classes (for two, that is Fisher's
discriminant), and by its squared error on inner folds. Unlike accuracy, that error changes with every feature.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from eegaffect_models.classifiers.base import balancing_weights
from eegaffect_models.core.arrays import Floats, Integers
from eegaffect_models.core.folds import inner_folds
from eegaffect_models.selectors.base import Selector

_PRUNED_SHARE = 0.1
# Of the number of rows. It keeps the weights meaningful when features outnumber rows or repeat each other.
_RIDGE = 0.1


class ForwardSelection(Selector):
    """Adds the feature that helps most, until none helps or there are `most`.

    It chooses as scikit-learn's `SequentialFeatureSelector` does, but tries all candidates at once, by keeping each
    one's residual against the chosen features.
    """

    def __init__(self, most: Annotated[int, Field(ge=1, le=1000)] = 20, random_state: int | None = None) -> None:
        self.most = most
        self.random_state = random_state

    def _fit(self, rows: Floats, codes: Integers, groups: Integers) -> None:
        problems = _inner_problems(rows, codes, groups, self.random_state)
        chosen: list[int] = []
        while len(chosen) < min(self.most, rows.shape[1]):
            gains = np.sum([problem.gains() for problem in problems], axis=0)
            gains[chosen] = -np.inf
            if chosen and gains.max() <= 1e-9:
                break
            chosen.append(int(gains.argmax()))
            for problem in problems:
                problem.regress_out(chosen[-1])
        self.kept_: Integers = np.array(chosen)

    def apply(self, rows: Floats) -> Floats:
        return rows[:, self.kept_]


class BackwardElimination(Selector):
    """Prunes the tenth of the features with the smallest weights, again and again.

    Args:
        tolerance: The fewest features are kept that lose no more than this share of the best set's gain over guessing.
    """

    def __init__(self, tolerance: Annotated[float, Field(ge=0, le=1)] = 0.05, random_state: int | None = None) -> None:
        self.tolerance = tolerance
        self.random_state = random_state

    def _fit(self, rows: Floats, codes: Integers, groups: Integers) -> None:
        problems = _inner_problems(rows, codes, groups, self.random_state)
        gains = np.sum([[gain for _, gain in problem.pruned()] for problem in problems], axis=0)
        step = np.flatnonzero(gains >= gains.max() - self.tolerance * abs(gains.max()))[-1]
        everything = np.arange(len(rows))
        self.kept_: Integers = _Problem.of(rows, codes, everything, everything).pruned()[step][0]

    def apply(self, rows: Floats) -> Floats:
        return rows[:, self.kept_]


@dataclass
class _Problem:
    """One fold's features and targets, centred on its training rows and weighted, so that plain least squares fits."""

    learnt: Floats
    known: Floats
    asked: Floats
    answers: Floats

    @classmethod
    def of(cls, rows: Floats, codes: Integers, train: Integers, test: Integers) -> "_Problem":
        weights, tables = balancing_weights(codes), (rows, np.eye(codes.max() + 1)[codes])
        centred = [
            (table - np.average(table[train], axis=0, weights=weights[train])) * np.sqrt(weights)[:, None]
            for table in tables
        ]
        return cls(*(table[side] for side in (train, test) for table in centred))

    def gains(self) -> Floats:
        """By how much each feature would lower the test rows' squared error."""
        energy = np.einsum("ij,ij->j", self.learnt, self.learnt)
        slopes = (self.known.T @ self.learnt) / np.where(energy > 1e-9, energy, np.inf)
        spread = np.einsum("ij,ij->j", self.asked, self.asked)
        return np.asarray((slopes * (2 * self.answers.T @ self.asked - slopes * spread)).sum(axis=0))

    def regress_out(self, column: int) -> None:
        learnt, asked = self.learnt[:, column].copy(), self.asked[:, column].copy()
        if (energy := learnt @ learnt) > 1e-9:
            for train, test in ((self.learnt, self.asked), (self.known, self.answers)):
                slopes = learnt @ train / energy
                train -= np.outer(learnt, slopes)
                test -= np.outer(asked, slopes)

    def pruned(self) -> list[tuple[Integers, float]]:
        """Each set of columns on the way from all to one, and by how much it lowers the test rows' squared error."""
        from sklearn.linear_model import ridge_regression

        columns, path = np.arange(self.learnt.shape[1]), []
        while len(columns):
            ridge = _RIDGE * len(self.learnt)
            weights = ridge_regression(self.learnt[:, columns], self.known, ridge, solver="cholesky", check_input=False)
            weights = weights.reshape(-1, len(columns))
            misses = self.answers - self.asked[:, columns] @ weights.T
            path.append((columns, float((self.answers**2).sum() - (misses**2).sum())))
            weakest_first = np.argsort((weights**2).sum(axis=0), kind="stable")
            columns = columns[np.sort(weakest_first[max(int(_PRUNED_SHARE * len(columns)), 1) :])]
        return path


def _inner_problems(rows: Floats, codes: Integers, groups: Integers, seed: int | None) -> list[_Problem]:
    """With too few rows for folds, the training rows have to judge."""
    everything = np.arange(len(rows))
    folds = inner_folds(codes, [groups], seed or 0)[1] or [(everything, everything)]
    return [_Problem.of(rows, codes, train, test) for train, test in folds]
