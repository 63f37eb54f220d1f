"""A small, fully connected neural network. The defaults are the shape of Pereira et al. 2018."""

import warnings
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from eegaffect_models.classifiers.base import Classifier, balancing_weights
from eegaffect_models.core.arrays import Floats, Integers
from eegaffect_models.search.space import Range

Layers = Annotated[tuple[Annotated[int, Field(ge=1, le=1000)], ...], Field(min_length=1, max_length=8)]

_SOLVERS: dict[str, dict[str, float]] = {
    "lbfgs": {"max_iter": 200},
    "sgd": {"max_iter": 500, "learning_rate_init": 0.3, "momentum": 0.2, "nesterovs_momentum": False},
}
_BATCH_ROWS = 32


class SmallNetwork(Classifier):
    """scikit-learn's multi-layer perceptron, with tanh units.

    Args:
        layers: The neurons in each hidden layer.
        decay: The penalty on squared weights.
        solver: "sgd" is the paper's gradient descent, at its rate of 0.3 and momentum of 0.2. "lbfgs" is faster.
    """

    def __init__(
        self,
        layers: Layers = (3, 1),
        decay: Annotated[float, Field(ge=0, le=1e6)] = 0.1,
        solver: Literal["lbfgs", "sgd"] = "lbfgs",
        random_state: int | None = None,
    ) -> None:
        self.layers = layers
        self.decay = decay
        self.solver = solver
        self.random_state = random_state

    def _fit(self, rows: Floats, codes: Integers) -> None:
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.neural_network import MLPClassifier

        batch = min(_BATCH_ROWS, len(rows))
        # scikit-learn applies the penalty once per batch, and L-BFGS has only one.
        decay = self.decay * (batch / len(rows) if self.solver == "sgd" else 1)
        network = MLPClassifier(self.layers, "tanh", solver=self.solver, alpha=decay, batch_size=batch)
        network.set_params(random_state=self.random_state, **_SOLVERS[self.solver])
        # The budget is meant to run out. `catch_warnings` would not hold while other folds are fitted on threads.
        warnings.filterwarnings("ignore", category=ConvergenceWarning, module=r"sklearn\.neural_network")
        network.fit(rows, codes, sample_weight=balancing_weights(codes))
        # With two classes scikit-learn keeps only the second one's odds.
        halves = np.array([-0.5, 0.5]) if len(self.classes_) == 2 else 1.0
        self.weights_: list[Floats] = [*network.coefs_[:-1], network.coefs_[-1] * halves]
        self.offsets_: list[Floats] = [*network.intercepts_[:-1], network.intercepts_[-1] * halves]

    def evidence(self, rows: Floats) -> Floats:
        for weights, offsets in zip(self.weights_[:-1], self.offsets_, strict=False):
            rows = np.tanh(rows @ weights + offsets)
        return rows @ self.weights_[-1] + self.offsets_[-1]

    def search_space(self, features: int) -> dict[str, Range]:
        return {"decay": Range(0.001, 100, log=True, steps=11)}
