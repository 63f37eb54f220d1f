"""Finds the sampling rate and the losses of signal from timestamps and packet counters.

Timestamps tell when samples arrived, which is in bursts, late, and sometimes out of order. So no sample is ever
dropped or moved because of one, and a long step is a loss only if the samples after it stay late.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from eegaffect_devices.readers.events import Events
from eegaffect_devices.readers.spool import Spool

Values = NDArray[np.float64]

USUAL_RATES = (
    *(100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 1200, 1600, 2000, 2048),
    *(2400, 2500, 4000, 4096, 4800, 5000, 8000, 8192, 10000, 16000, 16384),
)
_BLOCK = 2**17
_LONGEST_BURST_S = 0.75
_LONGEST_TICK_S = 1.0
_COMPARED_S = 2.0
_LONGEST_STALL_S = 30.0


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

    def measure(self, events: Events, counted: float = 0) -> float | None:
        """The rate over the whole span less its gaps, which go to `events`; None if the stamps do not tell.

        Args:
            counted: Losses of fewer samples than this are left to a packet counter, which cannot take a delay for one.
        """
        first = self.between(0, _BLOCK)
        first = first[~np.isnan(first)]
        unit_s = self._unit_s or _unit_of(first)
        if not unit_s or not (pace := _pace(np.diff(first) * unit_s)):
            return None
        period, least_loss_s = pace
        sums = np.zeros(2)
        for start in range(0, self._stamps.rows, _BLOCK):
            losses = self._losses(start, unit_s, period, least_loss_s)
            for at, lost in losses:
                if lost is None or lost >= counted:
                    events.loss(at, lost)
            stamps = self.between(start, start + _BLOCK)
            for run_start, run_stop in pairwise((0, *(at - start for at, _ in losses), len(stamps))):
                sums += _regression_sums(stamps[run_start:run_stop])
        return float(sums[0] / (sums[1] * unit_s)) if sums[1] > 0 else None

    def _losses(self, start: int, unit_s: float, period: float, least_loss_s: float) -> list[tuple[int, int | None]]:
        """The losses in one block: the sample after each, and about how many are missing (None if time went back)."""
        reach = max(min(round(_COMPARED_S / period), _BLOCK), 4)
        origin = max(start - reach, 0)
        stamps = self.between(origin, start + _BLOCK + min(round(_LONGEST_STALL_S / period), _BLOCK) + reach)
        lag = (stamps - np.nan_to_num(stamps[-1])) * unit_s - np.arange(len(stamps)) * period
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
                if start <= origin + at < start + _BLOCK:
                    losses.append((origin + at, round(shift / period) if jumps[at] > 0 else None))
        return losses


def _unit_of(stamps: Values) -> float | None:
    """Seconds per unit: from the size of a Unix time, or else the one unit that gives the rate of an EEG."""
    if len(stamps) < 2:
        return None
    for unit_s in (1.0, 1e-3, 1e-6, 1e-9):
        if 1e9 < np.median(stamps) * unit_s < 4e9:
            return unit_s
    if np.median(np.abs(np.diff(stamps) - 1)) == 0:
        return None  # Row numbers, seconds and milliseconds at 1000 Hz all look like this.
    apart = min(512, len(stamps) // 2)
    step = np.median(stamps[apart:] - stamps[:-apart]) / apart
    return next((unit_s for unit_s in (1.0, 1e-3, 1e-6, 1e-9) if 1 / 20_000 < step * unit_s < 1 / 40), None)


def _pace(steps: Values) -> tuple[float, float] | None:
    """The rough sampling period, and the shortest loss that stands out from the jitter."""
    # A spreadsheet that shows 1.59489E+09 saves no more than that.
    if np.count_nonzero(steps > 0) <= min(2, len(steps) // 100):
        return None
    ordinary = steps[np.abs(steps) <= max(_LONGEST_BURST_S, 2.5 * np.median(steps[steps > 0]))]
    period = float(ordinary.mean())
    if period < 1e-6:
        return None
    typical = float(np.median(ordinary))
    if typical > 1e-6 and np.percentile(np.abs(ordinary - typical), 99) < typical / 2:
        period = float(ordinary[np.abs(ordinary - typical) < 0.75 * typical].mean())
        return period, 0.75 * period
    jitter = float(np.percentile(np.abs(ordinary - period), 99))
    return period, max(min(max(4 * jitter, 0.1), 0.25), 2 * period)


def _regression_sums(stamps: Values) -> tuple[float, float]:
    if len(stamps) < 2 or np.isnan(stamps).any():
        return 0.0, 0.0
    rows = np.arange(len(stamps)) - (len(stamps) - 1) / 2
    return float((rows * rows).sum()), float((rows * (stamps - stamps[0])).sum())


class PacketCounter:
    """Follows a column that counts up by 1 or 2 and may wrap. A column that does not is passed over."""

    def __init__(self) -> None:
        self.cycle: float | None = None
        self._step: int | None = None
        self._last = np.empty(0)
        self._lowest, self._highest = np.inf, -np.inf

    @property
    def reach(self) -> float:
        """The longest loss that is sure to show. A counter that never wraps may only number the rows."""
        return self.cycle / self._step / 2 if self.cycle and self._step else 0

    def add(self, counts: Values, first_sample: int, events: Events) -> None:
        first_step = first_sample + 1 - len(self._last)
        counts = np.concatenate((self._last, np.where(np.abs(counts) < 1e15, counts, np.nan)))
        self._last = counts[-1:]
        steps = np.diff(counts)
        if self._step is None:
            self._step = counting_step(counts)
        if not self._step:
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
                events.loss(first_step + at, round(skipped[at] / self._step))
            else:
                events.gap(first_step + at)


def counting_step(values: Values) -> int:
    """1 or 2 if the values nearly always rise by that, or else 0."""
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(values)
    return next((step for step in (1, 2) if len(steps) and np.mean(steps == step) >= 0.9), 0)


def nominal_rate(measured: float, offered: Sequence[float] = ()) -> float | None:
    """The rate that a clock with this measured rate was set to, of those that the device offers or the usual ones."""
    # Lost packets only ever lower the measure, so the next rate up is meant.
    if fitting := [rate for rate in offered if 0.8 * rate < measured < 1.04 * rate]:
        return float(min(fitting))
    if abs(measured - round(measured)) < 0.003 and measured > 1:
        return float(round(measured))
    nearest = min(USUAL_RATES, key=lambda rate: abs(rate - measured))
    return float(nearest) if abs(measured / nearest - 1) < 0.01 else None


def settle_rate(
    given: float | None, declared: float | None, measured: float | None, offered: Sequence[float] = ()
) -> tuple[float | None, list[str]]:
    """The rate to use, and what to tell the user if the sources of it disagree."""
    if measured is None:
        return given or declared, []
    nominal = nominal_rate(measured, offered)
    stated = given or declared
    if stated and not given and nominal in USUAL_RATES and abs(measured / stated - 1) > 0.25:
        return nominal, [
            f"The file declares {stated:g} Hz, but its timestamps give {nominal:g} Hz, which is used. "
            "If that is wrong, give --rate."
        ]
    rate = stated or nominal
    if rate is None:
        return float(f"{measured:.5g}"), [f"The timestamps give an unusual rate, {measured:.5g} Hz. Check it (--rate)."]
    if abs(measured / rate - 1) > 0.02:
        return rate, [f"Read at {rate:g} Hz, though the timestamps give {measured:.5g} Hz. Check the rate (--rate)."]
    return rate, []
