"""Cross-validates a classic Kohonen network for one setting after another, as a search needs.

A neuron's move towards a row changes its squared distance to every row by Stewart's theorem. Keeping those distances,
and no weights, makes a step cost one number per row instead of one per neuron and feature.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from eegaffect_models.classifiers.base import balancing_weights, squared_distances
from eegaffect_models.core.arrays import Floats, Fold, Integers, Singles
from eegaffect_models.core.compiled import kernel

MAX_ROWS = 3000
# Past this, rows outnumber the weights of a usual network, and moving the weights is quicker.
MAX_ROWS_PER_FEATURE = 20
# A pass that changes the summed distance to the winners by less than this share would only be repeated.
_SETTLED = 1e-7


class KohonenFolds:
    def __init__(self, defaults: dict[str, Any], rows: Floats, codes: Integers, folds: Sequence[Fold]) -> None:
        self._defaults, self._codes = defaults, codes
        self._distances = squared_distances(rows, rows).astype(np.float32)
        self._folds = []
        for train, test in folds:
            # The draws of `KohonenNetwork`: the order of the rows, then the ones that neurons start at.
            random = np.random.RandomState(defaults["random_state"])
            order = train[random.permutation(len(train))]
            self._folds.append((order, order[random.permutation(len(train))], balancing_weights(codes[order]), test))

    def predictor(self, parameters: dict[str, Any]) -> Callable[[int], Integers]:
        """A function from a fold's number to the predicted classes of its test rows."""
        setting, classes = {**self._defaults, **parameters}, self._codes.max() + 1

        def predict(fold: int) -> Integers:
            order, starts, weights, test = self._folds[fold]
            to_neurons = self._distances[starts[: setting["neurons"]]]
            _compete(self._distances, order, to_neurons, setting["alpha"], setting["passes"])
            cells = to_neurons[:, order].argmin(axis=0) * classes + self._codes[order]
            wins = np.bincount(cells, weights, len(to_neurons) * classes).reshape(-1, classes)
            used = wins.any(axis=1)
            return np.asarray(wins[used].argmax(axis=1)[to_neurons[used][:, test].argmin(axis=0)])

        return predict


@kernel
def _compete(between_rows: Singles, order: Integers, to_neurons: Singles, alpha: float, passes: int) -> None:
    gain, keep = np.float32(alpha), np.float32(1 - alpha)
    before = np.float64(np.inf)
    for _ in range(passes):
        total = np.float64(0)
        for index in range(order.size):
            row, winner, nearest = np.uintp(order[index]), 0, np.float32(np.inf)
            for neuron in range(to_neurons.shape[0]):
                if to_neurons[neuron, row] < nearest:
                    winner, nearest = neuron, to_neurons[neuron, row]
            total += nearest
            moved, pulled_to, cut = to_neurons[winner], between_rows[row], keep * gain * nearest
            for other in range(moved.size):
                moved[other] = keep * moved[other] + gain * pulled_to[other] - cut
        if abs(total - before) <= _SETTLED * abs(total):
            break
        before = total
