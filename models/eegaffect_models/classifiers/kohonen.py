"""Winner-takes-all Kohonen networks, with the two modified updates of Hemanth 2020."""

from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from eegaffect_models.classifiers.base import Classifier, balancing_weights, squared_distances
from eegaffect_models.classifiers.kohonen_folds import MAX_ROWS, MAX_ROWS_PER_FEATURE, KohonenFolds
from eegaffect_models.core.arrays import Floats, Fold, Integers, Singles
from eegaffect_models.core.compiled import kernel
from eegaffect_models.search.space import Range

# A pass that moves no weight further than this would only be repeated.
_SETTLED = 1e-5


class KohonenNetwork(Classifier):
    """Each row moves its nearest neuron. A neuron then stands for the classes of the training rows that it wins.

    A neuron that wins none is dropped, so its region falls to its neighbours.

    Args:
        rule: The winner's change: "classic" is alpha (x - w), "modified-1" is 2 alpha x + alpha, and "modified-2" is
            2 alpha x - alpha^2. The modified ones diverge unless rows and weights are kept at unit length, so they are.
        update: Whether a modified rule's value is added to the weights or replaces them.
    """

    def __init__(
        self,
        neurons: Annotated[int, Field(ge=2, le=4096)] = 16,
        alpha: Annotated[float, Field(gt=0, le=1)] = 0.6,
        passes: Annotated[int, Field(ge=1, le=10_000)] = 150,
        rule: Literal["classic", "modified-1", "modified-2"] = "classic",
        update: Literal["add", "replace"] = "add",
        random_state: int | None = None,
    ) -> None:
        self.neurons = neurons
        self.alpha = alpha
        self.passes = passes
        self.rule = rule
        self.update = update
        self.random_state = random_state

    def _fit(self, rows: Floats, codes: Integers) -> None:
        random = np.random.RandomState(self.random_state)
        inputs = self._inputs(rows)
        shuffled = inputs[random.permutation(len(inputs))].astype(np.float32)
        weights = shuffled[random.permutation(len(inputs))[: self.neurons]]
        _compete(shuffled, weights, np.empty_like(weights), *self._update(), self.rule != "classic", self.passes)
        winners = squared_distances(inputs, weights.astype(np.float64)).argmin(axis=1)
        wins = np.zeros((len(weights), len(self.classes_)))
        np.add.at(wins, (winners, codes), balancing_weights(codes))
        self.weights_: Floats = weights[wins.any(axis=1)].astype(np.float64)
        self.wins_: Floats = wins[wins.any(axis=1)]

    def evidence(self, rows: Floats) -> Floats:
        winners = squared_distances(self._inputs(rows), self.weights_).argmin(axis=1)
        # Half a win for every class keeps a neuron with few wins from claiming certainty.
        return np.asarray(np.log(self.wins_[winners] + 0.5))

    def search_space(self, features: int) -> dict[str, Range]:
        return {"neurons": Range(4, 64, log=True, steps=5, integer=True), "alpha": Range(0.1, 0.9, steps=9)}

    def fold_predictor(self, rows: Floats, codes: Integers, folds: Sequence[Fold]) -> KohonenFolds | None:
        """The search's fast path."""
        pays = self.rule == "classic" and len(rows) <= min(MAX_ROWS, MAX_ROWS_PER_FEATURE * rows.shape[1])
        return KohonenFolds(self.get_params(), rows, codes, folds) if pays else None

    def _inputs(self, rows: Floats) -> Floats:
        if self.rule == "classic":
            return rows
        return np.asarray(rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-12))

    def _update(self) -> tuple[float, float, float]:
        """The new weights are keep * w + gain * x + shift."""
        alpha = float(self.alpha)
        if self.rule == "classic":
            return 1 - alpha, alpha, 0.0
        return float(self.update == "add"), 2 * alpha, {"modified-1": alpha, "modified-2": -(alpha**2)}[self.rule]


@kernel
def _compete(
    rows: Singles, weights: Singles, before: Singles, keep: float, gain: float, shift: float, unit: bool, passes: int
) -> None:
    neurons, features = weights.shape
    for _ in range(passes):
        for neuron in range(neurons):
            for k in range(features):
                before[neuron, k] = weights[neuron, k]
        for index in range(rows.shape[0]):
            row, winner, nearest = rows[index], 0, np.float32(np.inf)
            for neuron in range(neurons):
                distance = np.float32(0)
                for k in range(features):
                    distance += (row[k] - weights[neuron, k]) * (row[k] - weights[neuron, k])
                if distance < nearest:
                    winner, nearest = neuron, distance
            moved, length = weights[winner], np.float32(0)
            for k in range(features):
                moved[k] = np.float32(keep) * moved[k] + np.float32(gain) * row[k] + np.float32(shift)
                length += moved[k] * moved[k]
            if unit and length > 0:
                scale = np.float32(1) / np.sqrt(length)
                for k in range(features):
                    moved[k] *= scale
        restless = 0
        for neuron in range(neurons):
            for k in range(features):
                restless += abs(weights[neuron, k] - before[neuron, k]) > _SETTLED
        if restless == 0:
            break
