"""Folds that keep whole groups of rows, such as subjects or trials, on one side."""

import warnings
from collections.abc import Sequence

import numpy as np

from eegaffect_models.core.arrays import Flags, Fold, Integers

INNER_FOLDS = 5


def _testable(codes: Integers, groups: Integers) -> Flags:
    """For each class, whether it is in two groups or more, so that one can be tested after learning from another."""
    return np.bincount(np.unique(np.column_stack((codes, groups)), axis=0)[:, 0]) >= 2


def grouped_folds(codes: Integers, groups: Integers, most: int, seed: int) -> list[Fold]:
    """Up to `most` folds, or none if fewer than two classes can be tested."""
    can_test = _testable(codes, groups)
    if can_test.sum() < 2:
        return []
    pairs = np.unique(np.column_stack((groups, codes)), axis=0)
    names = np.unique(groups)
    if len(pairs) == len(names):
        # One class to a group: with more folds than groups per class, each would train on least of the class it tests.
        most = min(most, int(np.median(np.bincount(pairs[:, 1])[can_test])))
    if len(names) <= most:
        sides = [groups == name for name in names]
    else:
        sides = [np.isin(groups, pairs[test, 0]) for test in _deal(pairs, most, seed)]
    return folds_from(codes, sides)


def folds_from(codes: Integers, held_out: Sequence[Flags]) -> list[Fold]:
    """A window is not tested if its class is absent from the training rows, since it could not have been learnt."""
    folds = [(np.flatnonzero(~side), np.flatnonzero(side & np.isin(codes, codes[~side]))) for side in held_out]
    folds = [(train, test) for train, test in folds if len(test) and len(np.unique(codes[train])) > 1]
    return folds if len({code for _, test in folds for code in codes[test].tolist()}) > 1 else []


def inner_folds(codes: Integers, groupings: Sequence[Integers], seed: int) -> tuple[Integers, list[Fold]]:
    """The first grouping that gives folds, and those. With one trial per class, it is stretches of time."""
    place_in_class = np.empty(len(codes), dtype=np.intp)
    for code in np.unique(codes):
        count = int(np.count_nonzero(codes == code))
        place_in_class[codes == code] = np.arange(count) * min(count, INNER_FOLDS) // count
    for groups in (*groupings, place_in_class):
        if folds := grouped_folds(codes, groups, INNER_FOLDS, seed):
            return groups, folds
    return place_in_class, []


def _deal(pairs: Integers, count: int, seed: int) -> list[Integers]:
    """Deal (group, class) pairs into folds that hold whole groups and like shares of each class."""
    from sklearn.model_selection import StratifiedGroupKFold

    if len(np.unique(pairs[:, 0])) == len(pairs):
        shuffled = np.random.default_rng(seed).permutation(len(pairs))
        by_class = shuffled[np.argsort(pairs[shuffled, 1], kind="stable")]
        return [by_class[start::count] for start in range(count)]
    count = min(count, int(np.bincount(pairs[:, 1]).max()))
    splitter = StratifiedGroupKFold(count, shuffle=True, random_state=seed)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return [test for _, test in splitter.split(pairs, pairs[:, 1], pairs[:, 0])]
