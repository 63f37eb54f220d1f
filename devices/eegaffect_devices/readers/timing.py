"""Finds the sampling rate and the losses of signal from timestamps.

Timestamps tell when samples arrived, which is in bursts, late, and sometimes out of order. So no sample is ever
dropped or moved because of one, and a long step is a loss only if the samples after it stay late.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from eegaffect_devices.readers.packet_losses import AHEAD_S, BEHIND_S, lost_packets
from eegaffect_devices.readers.spool import Spool

Values = NDArray[np.float64]

_BLOCK = 2**17
_LONGEST_BURST_S = 0.75
_LONGEST_TICK_S = 1.0
_COMPARED_S = 2.0
_LONGEST_STALL_S = 30.0
_SHORTEST_EPOCH = 8
_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)


@dataclass(frozen=True)
class Timing:
    """What the timestamps say.

    Attributes:
        rate: Over the whole span less its gaps; None if they do not tell.
        losses: By the sample that follows each, about how many samples are missing; None where time goes back.
    """

    rate: float | None = None
    losses: dict[int, int | None] = field(default_factory=dict)


class Clock:
    """A recording's timestamps.

    Args:
        unit_s: The length of one unit in seconds; None to work it out.
        wraps_s: Stamps start again after this long, as a time of day does.
    """

    def __init__(self, unit_s: float | None = None, wraps_s: float | None = None) -> None:
        self._stamps = Spool(np.float64, 1)
        self._unit_s = unit_s
        self._wraps_s = wraps_s
        self._last = np.nan

    def add(self, stamps: Values) -> None:
        """A stamp that is missing counts as the one before it."""
        known = np.concatenate(([self._last], np.where(np.abs(stamps) < 1e20, stamps, np.nan)))
        valid = ~np.isnan(known)
        known = known[np.maximum.accumulate(np.where(valid, np.arange(len(known)), valid.argmax()))]
        if self._wraps_s:
            known = np.unwrap(known, period=self._wraps_s)
        self._stamps.append(known[1:])
        self._last = known[-1]

    def between(self, start: int, stop: int) -> Values:
        return np.asarray(self._stamps.columns(max(start, 0), stop)[0])

    @property
    def rows(self) -> int:
        return self._stamps.rows

    @property
    def is_unix_time(self) -> bool:
        """Whether the stamps come from a real clock, and were not worked out from the row numbers."""
        return _unix_unit(self._first()) is not None

    def unit_s(self) -> float | None:
        """The length of one unit. A Unix time shows its own, whatever the heading says."""
        return _unix_unit(first := self._first()) or self._unit_s or _unit_of(first)

    def elapsed_s(self) -> float:
        """From the first stamp to the last, as if the clock had never been set back."""
        unit_s = self.unit_s() or 0.0
        steps = (np.diff(stamps) * unit_s for _, stamps in self._blocks())
        return float(sum(block[block > -_LONGEST_TICK_S].sum() for block in steps))

    def measure(self, known: Mapping[int, int] | None = None) -> Timing:
        """`known` are the samples that are missing before some rows. Only the losses beyond those are given."""
        known = known or {}
        rows = np.array(sorted(known), dtype=np.int64)
        missing = np.concatenate(([0.0], np.cumsum([float(known[row]) for row in rows.tolist()])))

        def places(start: int, stop: int) -> Values:
            counted = np.arange(start, stop)
            return np.asarray(counted + missing[np.searchsorted(rows, counted, side="right")], dtype=np.float64)

        first, unit_s = self.between(0, _BLOCK), self.unit_s()
        valid = ~np.isnan(first)
        if not unit_s or not (pace := _pace(np.diff(first[valid]) * unit_s, np.diff(places(0, len(first))[valid]))):
            return Timing()
        period, least_loss_s = pace
        reach = max(min(round(_COMPARED_S / period), _BLOCK), 4)
        sums, found = np.zeros(2), dict[int, int | None]()
        for start in range(0, self.rows, _BLOCK):
            origin = max(start - reach, 0)
            around = self.between(origin, start + _BLOCK + min(round(_LONGEST_STALL_S / period), _BLOCK) + reach)
            lag = (around - np.nan_to_num(around[-1])) * unit_s - places(origin, origin + len(around)) * period
            steps = _lasting_steps(lag, reach, period, least_loss_s)
            losses = {origin + at: lost for at, lost in steps if start <= origin + at < start + _BLOCK}
            for run_start, run_stop in pairwise((start, *losses, min(start + _BLOCK, self.rows))):
                sums += _regression_sums(places(run_start, run_stop), around[run_start - origin : run_stop - origin])
            found |= losses
        return Timing(float(sums[0] / (sums[1] * unit_s)) if sums[1] > 0 else None, found)

    def lost_packets(self, rate: float, packet: int) -> dict[int, int]:
        """Whole packets that are missing among stamps that jitter. Steady stamps show their losses to `measure`."""
        unit_s, losses = self.unit_s(), dict[int, int]()
        first = np.diff(self._first()) * (unit_s or 0.0)
        if not unit_s or not (pace := _pace(first, np.ones(len(first)))) or pace[1] < pace[0]:
            return losses
        for start in range(0, self.rows, _BLOCK):
            origin = max(start - round(BEHIND_S * rate), 0)
            stamps = self.between(origin, start + _BLOCK + round(2 * AHEAD_S * rate))
            found = {} if np.isnan(stamps).any() else lost_packets(stamps * unit_s, rate, packet)
            losses |= {origin + at: lost for at, lost in found.items() if start <= origin + at < start + _BLOCK}
        return losses

    def steady_rate(self) -> float | None:
        """The rate between the jumps, if most stamps follow each other evenly."""
        step = _steady_step(self._first())
        return 1 / (step * unit_s) if step and (unit_s := self.unit_s()) else None

    def epoch_edges(self, candidates: Sequence[int]) -> dict[int, int]:
        """Where even stamps start over, or jump at one of the `candidates`, and by how many samples either way."""
        first, edges = self._first(), dict[int, int]()
        if not (step := _steady_step(first)):
            return edges
        for start, stamps in self._blocks():
            jumps = np.nan_to_num(np.diff(stamps) / step - 1)
            starts_over = (np.abs(stamps[1:] - first[0]) < step / 2) & (jumps < -_SHORTEST_EPOCH)
            is_candidate = np.isin(start + 1 + np.arange(len(jumps)), candidates) & (np.abs(jumps) > 0.75)
            edges |= {start + 1 + at: round(jumps[at]) for at in np.flatnonzero(starts_over | is_candidate).tolist()}
        return edges

    def _first(self) -> Values:
        first = self.between(0, _BLOCK)
        return np.asarray(first[~np.isnan(first)])

    def _blocks(self) -> Iterator[tuple[int, Values]]:
        """Each ends with the first stamp of the next."""
        return ((start, self.between(start, start + _BLOCK + 1)) for start in range(0, self.rows, _BLOCK))


def _lasting_steps(lag: Values, reach: int, period: float, least_loss_s: float) -> list[tuple[int, int | None]]:
    """Where the lag rises and stays up, with about how many samples are missing; or falls by much, with None."""
    jumps = np.diff(lag, prepend=lag[0])
    losses, since = [], 0
    for at in np.flatnonzero((jumps > least_loss_s) | (jumps < -max(1.0, 4 * period))).tolist():
        before = lag[max(at - reach, since) : at]
        # After a stall the backlog arrives at once, and takes the stall's length in samples to clear.
        after = lag[at : at + reach + int(min(abs(jumps[at]), _LONGEST_STALL_S) / period)]
        is_last_burst = least_loss_s > period and len(after) * period < jumps[at] < _LONGEST_TICK_S
        stayed_late = after.min() - before.min() > least_loss_s and not is_last_burst
        shift = min(after.min() - before.min(), np.median(after) - np.median(before)) if stayed_late else 0.0
        if jumps[at] < 0 or shift > least_loss_s:
            since = at
            losses.append((at, round(shift / period) if jumps[at] > 0 else None))
    return losses


def _unix_unit(stamps: Values) -> float | None:
    return next((unit_s for unit_s in _UNITS_S if len(stamps) > 1 and 1e9 < np.median(stamps) * unit_s < 4e9), None)


def _unit_of(stamps: Values) -> float | None:
    """The one unit, in seconds, that gives the rate of an EEG."""
    if len(stamps) < 2 or np.median(np.abs(np.diff(stamps) - 1)) == 0:
        return None  # Row numbers, seconds and milliseconds at 1000 Hz all look like this.
    apart = min(512, len(stamps) // 2)
    steps = (_steady_step(stamps), np.median(stamps[apart:] - stamps[:-apart]) / apart)
    return next((unit_s for step in steps for unit_s in _UNITS_S if 1 / 20_000 < step * unit_s < 1 / 40), None)


def _steady_step(stamps: Values) -> float:
    """The step that four stamps in five take, give or take rounding; or else 0."""
    steps = np.diff(stamps)
    typical = float(np.median(steps)) if len(steps) else 0.0
    is_regular = np.abs(steps - typical) < 0.4 * typical
    return float(steps[is_regular].mean()) if typical > 0 and is_regular.mean() >= 0.8 else 0.0


def _pace(steps: Values, samples: Values) -> tuple[float, float] | None:
    """The rough sampling period, and the shortest loss that stands out from the jitter.

    `samples` says how many samples each step is known to span.
    """
    # A spreadsheet that shows 1.59489E+09 saves no more than that.
    if np.count_nonzero(steps > 0) <= min(2, len(steps) // 100):
        return None
    is_ordinary = (np.abs(steps) <= max(_LONGEST_BURST_S, 2.5 * np.median(steps[steps > 0]))) & (samples > 0)
    if not is_ordinary.any() or (period := float(steps[is_ordinary].sum() / samples[is_ordinary].sum())) < 1e-6:
        return None
    ordinary = steps[is_ordinary] - (samples[is_ordinary] - 1) * period
    typical = float(np.median(ordinary))
    if typical > 1e-6 and np.percentile(np.abs(ordinary - typical), 99) < typical / 2:
        period = float(ordinary[np.abs(ordinary - typical) < 0.75 * typical].mean())
        return period, 0.75 * period
    jitter = float(np.percentile(np.abs(ordinary - period), 99))
    return period, max(min(max(4 * jitter, 0.1), 0.25), 2 * period)


def _regression_sums(places: Values, stamps: Values) -> tuple[float, float]:
    if len(stamps) < 2 or np.isnan(stamps).any():
        return 0.0, 0.0
    rows = places - places.mean()
    return float((rows * rows).sum()), float((rows * (stamps - stamps[0])).sum())
