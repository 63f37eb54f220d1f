"""Chooses how much of a ranking to keep, on folds of whole groups."""

from collections.abc import Callable

import numpy as np

from eegaffect_models.classifiers.base import balancing_weights
from eegaffect_models.classifiers.neighbours import ballots, vote
from eegaffect_models.core.arrays import Floats, Integers
from eegaffect_models.core.folds import inner_folds

# Ranks from rows and their classes. It returns columns, and how many of them each longer choice would keep.
Ranker = Callable[[Floats, Integers], tuple[Integers, Integers]]

_NEIGHBOURS = 5
_MAX_ROWS = 2000


def best_count(rank: Ranker, most: int, rows: Floats, codes: Integers, groups: Integers, seed: int) -> int:
    """The count, from a ladder up to `most`, at which five nearest neighbours do best; the least among equals.

    Each fold is ranked from its own training rows: a ranking that has seen the test rows favours long lists.
    """
    some = np.unique(np.linspace(0, len(rows) - 1, min(len(rows), _MAX_ROWS)).round().astype(np.intp))
    rows, codes = rows[some], codes[some]
    folds = inner_folds(codes, [groups[some]], seed)[1]
    if not folds:
        return most
    counts, weights = ladder(most), balancing_weights(codes)
    scores = np.zeros(len(counts))
    for train, test in folds:
        columns, ends = rank(rows[train], codes[train])
        learnt, asked, votes = rows[train[:, None], columns], rows[test[:, None], columns], ballots(codes[train])
        remoteness, start = np.zeros((len(test), len(train))), 0
        for step, end in enumerate(ends[np.minimum(counts, len(ends)) - 1]):
            added = learnt[:, start:end]
            remoteness += np.vecdot(added, added) / 2 - asked[:, start:end] @ added.T
            scores[step] += weights[test] @ (vote(remoteness, votes, _NEIGHBOURS).argmax(axis=1) == codes[test])
            start = end
    return int(counts[scores.round(9).argmax()])


def ladder(most: int) -> Integers:
    """1, 2, 3, 4, 6, 8, 11, 16 and so on, ending at `most`."""
    rungs = np.round(np.sqrt(2) ** np.arange(2 * most.bit_length() + 1)).astype(np.intp)
    return np.unique(np.minimum(rungs, most))
