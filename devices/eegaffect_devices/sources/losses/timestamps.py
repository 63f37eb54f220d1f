"""Finds the jumps in a stream's timestamps that mean lost samples."""

import math

import numpy as np
from numpy.typing import NDArray

from eegaffect_devices.readers.events import LONGEST_BRIDGED_LOSS

Stamps = NDArray[np.float64]

# How long a sender has to make up for a jump.
HOLD_S = 0.75
# The smallest jump that counts where stamps follow the sender's clock, and so jitter.
MIN_JUMP_S = 0.25
_GRID_TOLERANCE_S = 1e-6
# An amplifier can run this much faster than it declares, which must not add up to a lead that hides a loss.
_DRIFT = 0.03
_MAX_LEAD_S = 10.0
_BACKWARD_MEMORY_S = 120.0
_LONGEST_CHUNK_S = 4.0


class TimestampWatch:
    """Stamps on an exact grid count samples, so every missing step is a loss.

    Any others say when samples were sent. Then a jump is a loss only if it leaves the sender further behind than it has
    lately been, and is not made up within `HOLD_S`.

    Args:
        since: When the stream was subscribed to, on the clock that a sender on this machine stamps with.
        packet: The number of samples that are lost together, where that is known.
        counts_samples: False if the stamps are known to be times of arrival.
    """

    def __init__(self, rate: float, since: float = np.inf, packet: int = 1, *, counts_samples: bool = True) -> None:
        self._rate, self._since, self._packet = rate, since, packet
        self._period = 1 / rate
        self._last: float | None = None
        self.on_grid = counts_samples
        self._grid_proven = False
        self._was_uneven = False
        self._seen = 0
        self._lead_s = 0.0
        self._backward_s = 0.0

    def review(self, stamps: Stamps, *, overdue: bool = False) -> tuple[int, dict[int, int]]:
        """How many of the samples are settled, and how many were lost before which of those.

        The rest begin with a jump that may yet be made up. Offer them again with what follows, and with `overdue` once
        they have waited for `HOLD_S`.
        """
        steps = self._steps(stamps)
        losses: dict[int, int] = {}
        if np.abs(steps - self._period).max() < _GRID_TOLERANCE_S:
            settled = len(steps)
            self._lead_s = max(self._lead_s - _DRIFT * settled / self._rate, 0.0)
        else:
            settled = self._review_uneven(stamps, np.where(np.isfinite(steps), steps, self._period), losses, overdue)
        if settled:
            self._last = float(stamps[settled - 1])
            self._seen += settled
            self._backward_s *= math.exp(-settled / self._rate / _BACKWARD_MEMORY_S)
        return settled, losses

    def _steps(self, stamps: Stamps) -> Stamps:
        steps = np.empty(len(stamps))
        np.subtract(stamps[1:], stamps[:-1], out=steps[1:])
        steps[0] = 0.0 if self._last is None else stamps[0] - self._last
        if self.on_grid and self._seen < 2 <= self._seen + len(steps):
            # The grid may be that of the true rate rather than the declared one.
            first = float(steps[1 - self._seen])
            if abs(first - self._period) > _GRID_TOLERANCE_S and 0.2 < first * self._rate < 5:
                self._period = first
        if self._last is None:
            steps[0] = self._period
        return steps

    def _review_uneven(self, stamps: Stamps, steps: Stamps, losses: dict[int, int], overdue: bool) -> int:
        uneven = np.flatnonzero(np.abs(steps - self._period) >= _GRID_TOLERANCE_S)
        self._learn_habits(stamps, steps, uneven)
        done = 0
        for at in (uneven if self.on_grid else np.flatnonzero(steps > self._period + MIN_JUMP_S)).tolist():
            self._follow(steps[done:at])
            done, hurry = at, overdue and at == 0
            lost = self._judge_grid(steps, at, hurry) if self.on_grid else self._judge_jump(steps, at, hurry)
            if lost is None:
                return done
            if lost:
                losses[at] = max(round((steps[at] - self._period) / self._period), 1)
                steps[at] = self._period
        self._follow(steps[done:])
        return len(steps)

    def _learn_habits(self, stamps: Stamps, steps: Stamps, uneven: NDArray[np.intp]) -> None:
        if self.on_grid:
            on_grid = np.maximum(np.rint(steps / self._period), 1) * self._period
            if np.abs(steps - on_grid).max() >= _GRID_TOLERANCE_S:
                self._leave_grid()
        self._backward_s = min(max(self._backward_s, -float(steps.min())), _MAX_LEAD_S)
        if not self._was_uneven and len(uneven):
            self._was_uneven = True
            # LSL dates a chunk back from when it is pushed, so a sender starts as far ahead as its first chunk is long.
            run_s = (self._seen + int(uneven[0])) / self._rate
            run_end = float(stamps[uneven[0]] - steps[uneven[0]])
            if run_s <= _LONGEST_CHUNK_S:
                self._lead_s = run_s
            elif run_end >= self._since:
                self._lead_s = max(run_s - (run_end - self._since), 0.0) + _DRIFT * int(uneven[0]) / self._rate

    def _leave_grid(self) -> None:
        """A period that was taken from one jittery step says nothing."""
        self.on_grid, self._period = False, 1 / self._rate

    def _judge_grid(self, steps: Stamps, at: int, hurry: bool) -> bool | None:
        """A sender that dates each chunk by its first sample also jumps by whole steps, and soon does so again."""
        run = self._seen + at
        if not self._grid_proven and steps[at] / self._period < run + 0.5 and run <= _LONGEST_CHUNK_S * self._rate:
            soon = max(run, round(HOLD_S * self._rate))
            following = steps[at + 1 : at + 1 + soon]
            uneven = np.flatnonzero(np.abs(following - self._period) >= _GRID_TOLERANCE_S)
            if len(uneven) and not self._are_lost_packets(steps[[at, *(at + 1 + uneven)]], uneven + 1):
                self._leave_grid()
                return False
            if len(following) < soon and not hurry:
                return None
        self._grid_proven = True
        return True

    def _are_lost_packets(self, steps: Stamps, distances: NDArray[np.intp]) -> bool:
        """Whether these jumps, and their distances from the first, are all whole packets."""
        jumps = np.rint(steps / self._period) - 1
        packet = self._packet if self._packet > 1 else jumps.min()
        return bool(packet > LONGEST_BRIDGED_LOSS and jumps.min() > 0 and not (np.r_[jumps, distances] % packet).any())

    def _judge_jump(self, steps: Stamps, at: int, hurry: bool) -> bool | None:
        allowed = MIN_JUMP_S + self._lead_s + 2 * self._backward_s
        if steps[at] - self._period <= allowed:
            return False
        elapsed = np.cumsum(steps[at:])
        waited = np.flatnonzero(elapsed - steps[at] >= HOLD_S)
        judged = int(waited[0]) + 1 if len(waited) else len(elapsed)
        behind = elapsed[:judged] - self._period * np.arange(1, judged + 1)
        if behind.min() <= allowed:
            # A pause that was made up says nothing about how late this sender usually is.
            best = int(behind.argmin())
            steps[at : at + best + 1] = self._period
            steps[at + best] += behind[best]
            return False
        return True if len(waited) or hurry else None

    def _follow(self, steps: Stamps) -> None:
        """Keep track of how far the sender is ahead of the latest that it has been."""
        if len(steps):
            behind = np.cumsum(steps - self._period * (1 - _DRIFT))
            self._lead_s = min(max(self._lead_s, float(behind.max())) - float(behind[-1]), _MAX_LEAD_S)
