"""An echo state network with intrinsic plasticity, as a reducer (Bozhkov et al. 2016, after Pereira et al. 2018)."""

from typing import Annotated

import numpy as np
from pydantic import Field

from eegaffect_models.core.arrays import Floats, Integers
from eegaffect_models.selectors.base import Selector

_SPECTRAL_RADIUS = 0.9
_SETTLING_STEPS = 20
_ADAPTING_STEPS = 150
_ADAPTING_ROWS = 400


class EchoStateNetwork(Selector):
    """Holds a row at the input of a random reservoir until it settles, and gives the states of `count` neurons.

    Intrinsic plasticity first tunes each neuron's gain and bias, so that its states are as near as can be to a
    Gaussian of mean 0 and standard deviation `spread` (Schrauwen et al. 2008). The neurons that are kept are those
    whose states differ most between the classes; their states are standardised.
    """

    def __init__(
        self,
        count: Annotated[int, Field(ge=1, le=1000)] = 4,
        neurons: Annotated[int, Field(ge=1, le=1000)] = 50,
        spread: Annotated[float, Field(ge=0.05, le=0.5)] = 0.2,
        random_state: int | None = None,
    ) -> None:
        self.count = count
        self.neurons = neurons
        self.spread = spread
        self.random_state = random_state

    def _fit(self, rows: Floats, codes: Integers, groups: Integers) -> None:
        random = np.random.default_rng(self.random_state)
        self.mean_: Floats = rows.mean(axis=0)
        inputs = random.standard_normal((rows.shape[1], self.neurons))
        self.input_weights_: Floats = inputs / _deviation((rows - self.mean_) @ inputs)
        echoes = random.standard_normal((self.neurons, self.neurons))
        self.echo_weights_: Floats = echoes * (_SPECTRAL_RADIUS / np.abs(np.linalg.eigvals(echoes)).max())
        self._adapt((rows[random.permutation(len(rows))[:_ADAPTING_ROWS]] - self.mean_) @ self.input_weights_)

        states = self.equilibrium(rows)
        class_means = np.array([states[codes == code].mean(axis=0) for code in range(codes.max() + 1)])
        separation = class_means[codes].std(axis=0) / _deviation(states)
        self.outputs_: Integers = np.argsort(-separation, kind="stable")[: self.count]
        self.state_mean_: Floats = states[:, self.outputs_].mean(axis=0)
        self.state_deviation_: Floats = _deviation(states[:, self.outputs_])

    def _adapt(self, drive: Floats) -> None:
        """Descends the Kullback-Leibler divergence from the Gaussian, over a batch, while the reservoir settles."""
        variance = self.spread**2
        gains, biases, states = np.ones(self.neurons), np.zeros(self.neurons), np.zeros(drive.shape)
        for _ in range(_ADAPTING_STEPS):
            net = drive + states @ self.echo_weights_
            states = np.tanh(gains * net + biases)
            push = -states * (2 + (1 - states**2) / variance)
            biases += variance / 4 * push.mean(axis=0)
            # The step is scaled by the gain, which keeps it positive. It stops at 1, where echoes still die out.
            gains = np.minimum(gains * np.exp(0.1 * np.tanh(1 + gains * (push * net).mean(axis=0))), 1)
        self.gains_: Floats = gains
        self.biases_: Floats = biases

    def equilibrium(self, rows: Floats) -> Floats:
        """Every neuron's settled state, shaped (rows, neurons)."""
        drive = (rows - self.mean_) @ self.input_weights_ * self.gains_ + self.biases_
        states, echoes = np.tanh(drive), self.echo_weights_ * self.gains_
        for _ in range(_SETTLING_STEPS):
            states = np.tanh(drive + states @ echoes)
        return np.asarray(states)

    def apply(self, rows: Floats) -> Floats:
        return (self.equilibrium(rows)[:, self.outputs_] - self.state_mean_) / self.state_deviation_


def _deviation(columns: Floats) -> Floats:
    deviation = columns.std(axis=0)
    return np.where(deviation > 1e-9, deviation, 1.0)
