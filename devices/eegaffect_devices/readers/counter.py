"""Finds losses of signal from a column that counts samples or packets."""

import numpy as np
from numpy.typing import NDArray

from eegaffect_devices.readers.limits import MAX_EVENTS

Values = NDArray[np.float64]

# A column that is named as a counter is followed even if it skips often.
_LEAST_REGULAR = 0.6
_SHORTEST_PACKET = 4


class PacketCounter:
    """Follows a column that counts up by 1 or 2, in each row or packet, and may wrap. Any other is passed over.

    Attributes:
        cycle: After how many values it starts again, once it has.
        losses: By the sample that follows each, how many samples it says are missing.
        restarts: The samples at which it goes back without wrapping.
        is_regular: It nearly always moves by its step, in every row.
        rows: How many it has seen.
    """

    def __init__(self) -> None:
        self.cycle: float | None = None
        self.losses: dict[int, int] = {}
        self.restarts: list[int] = []
        self.is_regular = False
        self.rows = 0
        self._step: int | None = None
        self._packet = 1
        self._last = np.empty(0)
        self._lowest, self._highest = np.inf, -np.inf

    @property
    def counts(self) -> bool:
        """Whether the column has turned out to be a counter."""
        return bool(self._step)

    @property
    def reach(self) -> float:
        """The longest loss that is sure to show. A counter that never wraps may only number the rows."""
        return self._packet * self.cycle / self._step / 2 if self.cycle and self._step else 0

    def add(self, counts: Values, first_sample: int) -> None:
        self.rows = first_sample + len(counts)
        first_step = first_sample + 1 - len(self._last)
        counts = np.concatenate((self._last, np.where(np.abs(counts) < 1e15, counts, np.nan)))
        self._last = counts[-1:]
        steps = np.diff(counts)
        if self._step is None:
            self._learn(counts)
        if not self._step or len(self.losses) + len(self.restarts) > MAX_EVENTS:
            return
        if self.cycle is None:
            self._lowest = float(np.fmin.reduce(counts, initial=self._lowest))
            self._highest = float(np.fmax.reduce(counts, initial=self._highest))
            cycle = self._highest - self._lowest + self._step
            # A count that starts again after any other number is of the rows of trials that were joined.
            if (cycle <= 2**8 or cycle == 2**16) and (steps == self._step - cycle).any():
                self.cycle = cycle
        skipped = (steps - self._step) % self.cycle if self.cycle else steps - self._step
        for at in np.flatnonzero((np.abs(skipped) >= self._step) & (steps != 0)).tolist():
            if skipped[at] > 0:
                self.losses[first_step + at] = round(skipped[at] / self._step) * self._packet
            else:
                self.restarts.append(first_step + at)

    def _learn(self, counts: Values) -> None:
        changes = np.flatnonzero(np.diff(counts))
        lengths = np.diff(changes)
        packet = int(np.median(lengths)) if len(lengths) >= 8 else 1
        if packet >= _SHORTEST_PACKET and np.mean(lengths == packet) >= 0.9:
            self._packet, counts = packet, counts[changes]
        self._step = counting_step(counts, _LEAST_REGULAR)
        self.is_regular = self._packet == 1 and bool(counting_step(counts))


def counting_step(values: Values, share: float = 0.9) -> int:
    """1 or 2 if at least this share of the values rise by that, or else 0."""
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(values)
    return next((step for step in (1, 2) if len(steps) and np.mean(steps == step) >= share), 0)
