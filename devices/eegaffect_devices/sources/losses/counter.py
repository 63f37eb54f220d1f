"""Finds lost packets from a headset's counter."""

import numpy as np
from numpy.typing import NDArray

_SAMPLES_TO_LEARN = 96
_REGULAR_SHARE = 0.75
_MOST_OVERTAKEN = 3


class CounterWatch:
    """Learns how the counter moves (a Cyton adds 1, a Daisy 2, a Muse repeats each value 12 times) and where it wraps.

    A column that does not count regularly is never believed.
    """

    def __init__(self) -> None:
        self._recent: NDArray[np.float64] = np.empty(0)
        self._step = 0.0
        self._repeats = 1
        self._bottom, self._top = np.inf, -np.inf

    def review(self, counts: NDArray[np.float64]) -> dict[int, int]:
        """How many samples were lost before which of these."""
        values = np.concatenate((self._recent, counts))
        earlier = len(self._recent)
        if not np.isfinite(values).all():
            self._recent = values[:0]
            return {}
        self._bottom, self._top = min(self._bottom, values.min()), max(self._top, values.max())
        moves = values[1:] - values[:-1]
        if not self._step and len(values) >= _SAMPLES_TO_LEARN:
            self._learn(moves)
        self._recent = values[-1 if self._step else -_SAMPLES_TO_LEARN :]
        if not self._step:
            return {}
        losses = {}
        for at in np.flatnonzero((moves != self._step) & (moves != 0)).tolist():
            move = moves[at] if moves[at] > 0 else moves[at] + self._top - self._bottom + self._step
            # A step or two back is a packet that was overtaken, and no loss of nearly a whole round.
            overtaken = -_MOST_OVERTAKEN * self._step <= moves[at] < 0 and move > 16 * _MOST_OVERTAKEN * self._step
            if at + 1 >= earlier and not overtaken and (packets := round(move / self._step) - 1) > 0:
                losses[at + 1 - earlier] = packets * self._repeats
        return losses

    def _learn(self, moves: NDArray[np.float64]) -> None:
        changes = np.flatnonzero(moves)
        if len(changes) < 4:
            return
        step, runs = float(np.median(moves[changes])), np.diff(changes)
        repeats = int(np.median(runs))
        if step >= 1 and min(np.mean(moves[changes] == step), np.mean(runs == repeats)) >= _REGULAR_SHARE:
            self._step, self._repeats = step, repeats
