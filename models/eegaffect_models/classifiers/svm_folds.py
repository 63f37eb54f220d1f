"""Cross-validates an SVM for one parameter setting after another, as a search needs.

Distances are computed once, and the kernel once per setting. The solver is libsvm's method (sequential minimal
optimisation with second-order selection; Fan, Chen and Lin 2005) in single precision, written so that its loops
vectorise. It only ranks settings: the chosen one is fitted by libsvm.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from eegaffect_models.classifiers.base import balancing_weights, squared_distances
from eegaffect_models.classifiers.svm_margins import stretch, worst_margins
from eegaffect_models.core.arrays import Floats, Fold, Integers, Singles
from eegaffect_models.core.compiled import kernel, subroutine

# Two square single-precision arrays are held, 200 MB at this size; a search on more rows uses the general path.
MAX_ROWS = 5000
TOLERANCE = 1e-3
_MAX_STEPS_PER_ROW = 2000
# Below exp(-40) the kernel is as good as zero, and further down come subnormal numbers, which are very slow.
_LOWEST_EXPONENT = -40.0
_BARRED = np.float32(1e30)
# A positive float's bits sort as it does. With an index in the lowest ones, "where is the largest" is a plain maximum.
_INDEX_BITS = np.int32(2**13 - 1)


class SvmFolds:
    def __init__(self, defaults: dict[str, Any], rows: Floats, codes: Integers, folds: Sequence[Fold]) -> None:
        # In class order, each duel covers two unbroken runs of the kernel's columns.
        order = np.argsort(codes, kind="stable")
        place = np.argsort(order)
        self._defaults = defaults
        self._order = order
        self._rows = rows[order]
        edges = np.searchsorted(codes[order], np.arange(codes.max() + 2))
        self._folds = []
        for train, test in folds:
            bounds = np.zeros(len(codes))
            bounds[place[train]] = balancing_weights(codes[train])
            present = np.unique(codes[train])
            runs = np.array([[*edges[a : a + 2], *edges[b : b + 2]] for a, b in combinations(present, 2)])
            self._folds.append((bounds, present, runs, place[test]))

    def __getstate__(self) -> dict[str, Any]:
        """Distances are quicker to compute again than to send to another machine."""
        return {key: value for key, value in vars(self).items() if key != "_distances"}

    @cached_property
    def _distances(self) -> Singles:
        return squared_distances(self._rows, self._rows).astype(np.float32)

    def predictor(self, parameters: dict[str, Any]) -> Callable[[int], Integers]:
        """A function from a fold's number to the predicted classes of its test rows."""
        setting = {**self._defaults, **parameters}
        factors = stretch(self._rows.shape[1], setting["gamma"], setting["feature_weights"])
        if setting["feature_weights"] is None:
            similarity = self._distances * np.float32(-(factors[0] ** 2))
        else:
            stretched = self._rows * factors
            similarity = -squared_distances(stretched, stretched).astype(np.float32)
        return self._predictor(similarity, setting["C"])

    def perturbed_predictor(self, offsets: Floats) -> Callable[[int], Integers]:
        """Likewise, learning from rows that are moved by `offsets` and testing on the rows as they are."""
        factors = stretch(self._rows.shape[1], self._defaults["gamma"], self._defaults["feature_weights"])
        both = (np.concatenate((self._rows + offsets[self._order], self._rows)) * factors).astype(np.float32)
        squares, ones, size = np.vecdot(both, both), np.ones(len(both), dtype=np.float32), len(offsets)
        # One product gives 2 a.b - a.a - b.b.
        exponents = np.column_stack((2 * both, -squares, -ones)) @ np.column_stack((both, ones, squares))[:size].T
        return self._predictor(np.minimum(exponents, 0, out=exponents), self._defaults["C"])

    def _predictor(self, similarity: Singles, cost: float) -> Callable[[int], Integers]:
        """From the kernel's exponents. If there is a second square of them, it is for the rows as they are tested."""
        np.exp(np.maximum(similarity, _LOWEST_EXPONENT, out=similarity), out=similarity)
        size = similarity.shape[1]
        work, exact = np.empty((3, size), dtype=np.float32), np.empty((3, size))

        def predict(fold: int) -> Integers:
            bounds, present, runs, test = self._folds[fold]
            margins = np.empty((len(test), len(runs)))
            _duels(similarity, cost, bounds, runs, test + len(similarity) - size, work, exact, margins)
            return np.asarray(present[worst_margins(margins, len(present)).argmax(axis=1)])

        return predict


@subroutine
def _keyed(value: np.float32, index: int) -> np.int32:
    return np.int32((np.float32(value).view(np.int32) & ~_INDEX_BITS) | np.int32(index))


@subroutine
def _optimise(similarity: Singles, runs: Integers, work: Singles, exact: Floats) -> float:
    """Solve one duel, and return its offset.

    A row's coefficient is its label times its multiplier, and lies between `lowest` and `highest`. Its `error` is its
    label less the machine's output. A step raises one coefficient and lowers another; the two `barred` arrays push the
    rows that cannot move that way out of the running.
    """
    error, barred_up, barred_down = work[0], work[1], work[2]
    coefficient, lowest, highest = exact[0], exact[1], exact[2]
    up = down = runs[0]
    step, floor, top = np.float32(0), np.float32(-1), np.float32(0)
    for _ in range(_MAX_STEPS_PER_ROW * error.size):
        best = np.int32(-(2**31))
        raised, lowered = similarity[up], similarity[down]
        for side in range(2):
            for t in range(np.uint32(runs[2 * side]), np.uint32(runs[2 * side + 1])):
                error[t] -= step * (raised[t] - lowered[t])
                best = max(best, _keyed(error[t] - barred_up[t] - floor, t))
        up = best & _INDEX_BITS
        if best < 0:
            # Every candidate has sunk below the floor that keeps keys positive: look again from further down.
            step, floor, up = np.float32(0), floor - np.float32(1) - abs(floor), down
            continue
        top, raised = error[up], similarity[up]
        best, widest = np.int32(0), np.int32(0)
        for side in range(2):
            for t in range(np.uint32(runs[2 * side]), np.uint32(runs[2 * side + 1])):
                gap = top - error[t] - barred_down[t]
                gap = gap if gap > 0 else np.float32(0)
                widest = max(widest, np.int32(np.float32(gap).view(np.int32)))
                best = max(best, _keyed(gap * gap / (np.float32(1.000001) - raised[t]), t))
        violation = np.int32(widest).view(np.float32)
        if violation < TOLERANCE:
            break
        down, floor = best & _INDEX_BITS, top - violation
        room_up, room_down = highest[up] - coefficient[up], coefficient[down] - lowest[down]
        amount = min((top - error[down]) / max(2.0 - 2.0 * raised[down], 1e-12), min(room_up, room_down))
        # Balanced classes run out of room together, but for rounding.
        full_up, full_down = room_up <= amount * (1 + 1e-9), room_down <= amount * (1 + 1e-9)
        coefficient[up] = highest[up] if full_up else coefficient[up] + amount
        coefficient[down] = lowest[down] if full_down else coefficient[down] - amount
        barred_up[up], barred_down[up] = _BARRED * full_up, 0
        barred_down[down], barred_up[down] = _BARRED * full_down, 0
        step = np.float32(amount)
    # Where every coefficient is at a bound, any offset between the two is optimal: take the middle.
    bottom = _BARRED
    for side in range(2):
        for t in range(runs[2 * side], runs[2 * side + 1]):
            bottom = min(bottom, error[t] + barred_down[t])
    return float(top + bottom) / 2


@kernel
def _duels(
    similarity: Singles,
    cost: float,
    bounds: Floats,
    runs: Integers,
    test: Integers,
    work: Singles,
    exact: Floats,
    margins: Floats,
) -> None:
    for duel in range(runs.shape[0]):
        for side in range(2):
            for t in range(runs[duel, 2 * side], runs[duel, 2 * side + 1]):
                # Test rows have a bound of zero, and so never move.
                exact[0, t], exact[1, t], exact[2, t] = 0.0, -cost * bounds[t] * side, cost * bounds[t] * (1 - side)
                work[0, t] = 1 - 2 * side
                work[1, t], work[2, t] = _BARRED * (exact[2, t] == 0), _BARRED * (exact[1, t] == 0)
        offset = _optimise(similarity, runs[duel], work, exact)
        for index in range(test.size):
            row, total = similarity[test[index]], offset
            for side in range(2):
                for t in range(np.uint32(runs[duel, 2 * side]), np.uint32(runs[duel, 2 * side + 1])):
                    total += exact[0, t] * row[t]
            margins[index, duel] = total
