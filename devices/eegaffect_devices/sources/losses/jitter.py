"""Finds short losses under timestamps that are rounded, smoothed, or taken on arrival."""

import numpy as np
from numpy.typing import NDArray

from eegaffect_devices.readers.events import LONGEST_BRIDGED_LOSS
from eegaffect_devices.sources.losses.batch import HOLE, LOST, STAMP, Batch
from eegaffect_devices.sources.losses.timestamps import HOLD_S

Floats = NDArray[np.float64]

_MEMORY_S = 4.0
_SHORTEST_HOLD_S = 0.15
_ROUNDING, _EXACT = 0.3, 1e-4
_STAMPED_ONE_BY_ONE = 0.25
# These two are in packets.
_PACKET_SLACK = 0.3
_MOST_JITTER = 1.5
_LEAST_CATCH_UPS = 3


class JitterWatch:
    """Follows the lag: how far the stamps are behind the count of samples.

    A delay raises the lag for a moment, and a loss raises it for good. So does a pause of a program that sleeps between
    chunks, so a rise counts only from a sender that has been seen to make up its delays and to keep its pace.

    Args:
        packet: The number of samples that are lost together. Where that is 1, only smooth stamps can show a loss.
    """

    def __init__(self, rate: float, packet: int = 1) -> None:
        self._rate, self._packet = rate, packet
        self._least_rise = max(packet * (1 - _PACKET_SLACK), LONGEST_BRIDGED_LOSS + 0.5)
        self._least_step = self._least_rise / 3 if packet > 1 else self._least_rise
        self._last = np.nan
        self._history: Floats = np.zeros(0)
        self._caught_up = np.zeros(0, dtype=bool)

    def review(self, batch: Batch, overdue: bool) -> int:
        """Note losses in the batch, and return how many samples come before any rise that may yet be made up."""
        stamps, lost = batch.notes[STAMP], batch.notes[LOST]
        with np.errstate(invalid="ignore", over="ignore"):
            excess = (stamps - np.concatenate(([self._last], stamps[:-1]))) * self._rate - 1 - lost
        excess[~np.isfinite(excess)] = 0
        known, memory = len(self._history), int(_MEMORY_S * self._rate)
        steps, settled = np.concatenate((self._history, excess)), len(batch)
        caught_up = np.concatenate((self._caught_up, excess < -1e-3))
        for at in np.flatnonzero(excess > self._least_step).tolist():
            span = slice(max(known + at - memory, 0), known + at + memory)
            count = self._judge(steps[span], caught_up[span], known + at - span.start, overdue and at == 0)
            if count is None:
                settled = at
                break
            batch.notes[HOLE, at] = count
        if settled:
            self._last, self._history = stamps[settled - 1], steps[: known + settled][-memory:]
            self._caught_up = caught_up[: known + settled][-memory:]
        return settled

    def _judge(self, steps: Floats, caught_up: NDArray[np.bool_], at: int, overdue: bool) -> int | None:
        """How many samples were lost before `at`, or None if it is too early to say. A lasting rise leaves `steps`."""
        before = steps[:at]
        # muse-lsl fits its period to the arrivals, and losses pull that fit away from the true rate.
        regular = before[np.abs(before) < _ROUNDING]
        slope = float(regular.mean()) if len(regular) > self._rate / 2 else 0.0
        lag = np.cumsum(steps - (slope if abs(slope) > 0.01 else 0.0))
        floor = lag[max(at - int(self._rate), 0) : at].min()
        jitter = float((np.maximum.accumulate(lag[:at]) - lag[:at]).max())
        if lag[at] - floor < self._least_rise or jitter > _MOST_JITTER * self._packet:
            return 0
        if self._packet == 1 and np.count_nonzero(np.abs(before) > _EXACT) < _STAMPED_ONE_BY_ONE * at:
            # Each chunk was stamped as it was sent, so a sender that was held up looks just like a loss.
            return 0
        elapsed = np.cumsum(steps[at + 1 :] + 1) / self._rate
        waited = np.flatnonzero(elapsed >= min(_SHORTEST_HOLD_S + 8 * jitter / self._rate, HOLD_S))
        stop = at + 1 + int(waited[0]) if len(waited) else len(steps)
        if (rise := float(lag[at:stop].min() - floor)) < self._least_rise:
            return 0
        if not len(waited) and not overdue:
            return None
        count = round(rise) if self._packet == 1 else int(rise / self._packet + _PACKET_SLACK) * self._packet
        is_whole = self._packet > 1 or abs(rise - count) <= _ROUNDING
        is_loss = is_whole and caught_up[:stop].sum() >= _LEAST_CATCH_UPS and self._keeps_pace(lag[:at])
        steps[at] -= count if is_loss else rise
        return count if is_loss else 0

    def _keeps_pace(self, lag: Floats) -> bool:
        half = max(len(lag) // 2, 1)
        drift = abs(lag[:half].min() - lag[-half:].min())
        return bool(drift <= self._least_step + half / 200)
