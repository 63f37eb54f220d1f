"""The other ways in which the trials could have been labelled, if the labels had nothing to do with the signal."""

from collections.abc import Sequence
from itertools import combinations, product
from math import factorial, prod

import numpy as np

from eegaffect_models.core.arrays import Array, Integers

SHUFFLES = 4999


class Shuffler:
    """Shuffles whole trials' labels within each subject, so that recognising a person earns nothing.

    A subject's sessions that have only one class swap it as wholes, and so do subjects who have only one.

    Args:
        codes: Each trial's class. `subject` and `session` give each trial a number too.
    """

    def __init__(self, codes: Integers, subject: Integers, session: Integers) -> None:
        # There are at most 32 classes, and thousands of labellings of what may be thousands of trials.
        self._codes: Array = codes.astype(np.int8)
        # A block is a list of units that swap labels, and a unit is the trials that keep one label between them.
        self._blocks: list[list[Integers]] = []
        single_class_subjects = []
        for own in _groups(np.arange(len(codes)), subject):
            if self._is_single_class(own):
                single_class_subjects.append(own)
                continue
            sessions = _groups(own, session)
            self._blocks.append([trial for one in sessions if not self._is_single_class(one) for trial in one[:, None]])
            self._blocks.append([one for one in sessions if self._is_single_class(one)])
        self._blocks = [block for block in (*self._blocks, single_class_subjects) if block]

    @property
    def blocks(self) -> list[Integers]:
        """The sets of trials within which labels move."""
        return [np.concatenate(block) for block in self._blocks]

    @property
    def arrangements(self) -> int:
        """How many different labellings there are, the true one included. No p-value is below one over this."""
        counts = (np.bincount(self._labels(block)).tolist() for block in self._blocks)
        return prod(factorial(sum(own)) // prod(map(factorial, own)) for own in counts)

    def labellings(self, random: np.random.Generator, *, exhaustive: bool = True) -> Integers:
        """The true labels, and then all the others, or `SHUFFLES` random ones; shaped (labellings, trials)."""
        if not exhaustive or self.arrangements > SHUFFLES + 1:
            dealt = [random.permuted(np.tile(self._labels(block), (SHUFFLES, 1)), axis=1) for block in self._blocks]
            return np.vstack((self._codes, self._spread(dealt, SHUFFLES)))
        orders = [_all_orders(self._labels(block)) for block in self._blocks]
        choices = np.array(list(product(*(range(len(own)) for own in orders))), dtype=np.intp)
        every = self._spread([own[chosen] for own, chosen in zip(orders, choices.T, strict=True)], len(choices))
        return np.vstack((self._codes, every[(every != self._codes).any(axis=1)]))

    def _is_single_class(self, trials: Integers) -> bool:
        return bool((self._codes[trials] == self._codes[trials[0]]).all())

    def _labels(self, block: Sequence[Integers]) -> Integers:
        return self._codes[[unit[0] for unit in block]]

    def _spread(self, dealt: Sequence[Integers], count: int) -> Array:
        """From each block's labels by unit to labels by trial."""
        codes = np.empty((count, len(self._codes)), dtype=np.int8)
        for block, labels in zip(self._blocks, dealt, strict=True):
            codes[:, np.concatenate(block)] = np.repeat(labels, list(map(len, block)), axis=1)
        return codes


def _groups(trials: Integers, numbers: Integers) -> list[Integers]:
    return [trials[numbers[trials] == number] for number in np.unique(numbers[trials])]


def _all_orders(labels: Integers) -> Integers:
    """Each different order of the labels, once."""
    orders = [np.full(len(labels), -1)]
    for code, count in zip(*np.unique(labels, return_counts=True), strict=True):
        places = np.arange(len(labels))
        orders = [
            np.where(np.isin(places, chosen), code, order)
            for order in orders
            for chosen in combinations(places[order < 0].tolist(), int(count))
        ]
    return np.array(orders)
