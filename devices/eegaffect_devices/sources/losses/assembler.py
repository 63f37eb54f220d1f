"""Turns a device's batches into chunks: short losses bridged, longer ones gaps, and arrival order kept."""

import time
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from eegaffect_devices.core.chunk import Chunk, Marker
from eegaffect_devices.readers.events import LONGEST_BRIDGED_LOSS, code_label, code_onsets
from eegaffect_devices.sources.losses.arrival import ArrivalCheck
from eegaffect_devices.sources.losses.batch import (
    BRIDGED,
    COUNTER,
    FILL,
    HOLE,
    LOST,
    MARKER,
    NO_CONTACT,
    STAMP,
    Batch,
    joined,
)
from eegaffect_devices.sources.losses.counter import CounterWatch
from eegaffect_devices.sources.losses.jitter import JitterWatch
from eegaffect_devices.sources.losses.timestamps import HOLD_S, MIN_JUMP_S, Stamps, TimestampWatch
from eegaffect_devices.sources.losses.zero_fill import ZeroFillWatch

_LONGEST_PACKET = 16
_FALSE_COUNTER = (
    "The headset's packet counter claims losses, but the samples arrive at the full rate. The counter is ignored, so "
    "short losses go unnoticed."
)
_FALSE_CLOCK = (
    "The headset's timestamps claim losses, but the samples arrive at the full rate. The time of arrival is used "
    "instead, so short losses go unnoticed and markers are less exact."
)


class _Hold:
    """Keeps samples back while what follows may still change the verdict on them, for up to `HOLD_S`."""

    def __init__(self) -> None:
        self.batch: Batch | None = None
        self._since = 0.0

    def pass_on(self, new: Batch | None, now: float, review: Callable[[Batch, bool], int]) -> Batch | None:
        was_holding = self.batch is not None
        if (batch := joined(self.batch, new)) is None:
            return None
        settled = review(batch, was_holding and now - self._since >= HOLD_S)
        if settled or not was_holding:
            self._since = now
        if settled == len(batch):
            self.batch = None
            return batch
        self.batch = batch[settled:]
        return batch[:settled] or None


class Assembler:
    """One per connection.

    Args:
        rate: Samples a second.
        counted: The batches carry a packet counter.
        counter_makes_gaps: False to report the counter's losses without a gap, and never to bridge them.
        zero_filled: The number of channels, if the sender fills lost packets with zeros.
        packet: The number of samples that are lost together, where that is known.
        since: See `TimestampWatch`.
    """

    def __init__(
        self,
        rate: float,
        *,
        counted: bool = False,
        counter_makes_gaps: bool = True,
        zero_filled: int = 0,
        packet: int = 1,
        since: float = np.inf,
    ) -> None:
        self._rate, self._packet = rate, packet
        self._stamps = TimestampWatch(rate, since, packet)
        self._counter = CounterWatch() if counted else None
        self._counter_row = LOST if counter_makes_gaps else HOLE
        self._jitter = None if counted else JitterWatch(rate, packet)
        self._zeros = ZeroFillWatch(zero_filled) if zero_filled else None
        self._stamps_check, self._counter_check = ArrivalCheck(rate), ArrivalCheck(rate)
        self._zeros_hold, self._stamps_hold, self._jitter_hold = _Hold(), _Hold(), _Hold()
        self._counted: tuple[int, float] = (0, 0)
        self._unix_offset: float | None = None
        self._runs: list[tuple[bool, int, list[Batch]]] = []
        self._previous: Batch | None = None
        self._was_fill = self._last_code = self._arrived = 0.0
        self.taken = self.ready = 0
        self.warnings: tuple[str, ...] = ()

    @property
    def is_holding(self) -> bool:
        return not (self._zeros_hold.batch is self._stamps_hold.batch is self._jitter_hold.batch is None)

    @property
    def stamps_are_arrivals(self) -> bool:
        """The sender's clock is distrusted, and the stamps that `take` gives are Unix times of arrival."""
        return self._unix_offset is not None

    def add(self, batch: Batch | None, now: float) -> None:
        """Take in what has arrived by `now` on the monotonic clock. Call it with None too, so that holds run out."""
        if batch:
            self._arrived = now
            self._stamps_check.arrived(len(batch), now)
            self._counter_check.arrived(len(batch), now)
            self._restamp(batch)
        if self._zeros:
            batch = self._zeros_hold.pass_on(batch, now, self._zeros.review)
        batch = self._stamps_hold.pass_on(batch, now, self._review_stamps)
        if batch := self._jitter_hold.pass_on(batch, now, self._review_jitter):
            self._check_stamps(batch)
            self._check_counter(batch)
            self._split(batch)

    def flush(self, now: float) -> None:
        """Nothing more will come, so settle what is held."""
        while self.is_holding:
            now += 2 * HOLD_S
            self.add(None, now)

    def take(self) -> list[tuple[Chunk, Stamps]]:
        """What is ready, with each sample's timestamp."""
        taken = [self._chunk(run, gap, lost) for gap, lost, batches in self._runs if (run := joined(*batches))]
        self._runs, self.ready = [], 0
        return taken

    def _review_stamps(self, batch: Batch, overdue: bool) -> int:
        settled, losses = self._stamps.review(batch.notes[STAMP], overdue=overdue)
        for at, count in losses.items():
            whole_packets = max(round(count / self._packet), 1) * self._packet
            batch.notes[LOST, at] = count if self._stamps.on_grid else whole_packets
        return settled

    def _review_jitter(self, batch: Batch, overdue: bool) -> int:
        return self._jitter.review(batch, overdue) if self._jitter and not self._stamps.on_grid else len(batch)

    def _restamp(self, *batches: Batch | None) -> None:
        """Once the sender's clock is distrusted, date these, the latest samples, back from their arrival."""
        if self._unix_offset is not None:
            end = self._arrived + self._unix_offset
            for batch in filter(None, reversed(batches)):
                batch.notes[STAMP] = end - np.arange(len(batch))[::-1] / self._rate
                batch.notes[[LOST, HOLE]] = 0
                end -= len(batch) / self._rate

    def _check_stamps(self, batch: Batch) -> None:
        lost = batch.notes[LOST : HOLE + 1]
        if self._unix_offset is not None or not (claims := int(np.count_nonzero(lost))):
            return
        if not self._stamps_check.believes(claims, lost.sum()):
            self.warnings += (_FALSE_CLOCK,)
            self._stamps, self._jitter = TimestampWatch(self._rate, counts_samples=False), None
            self._unix_offset = time.time() - self._arrived
            self._restamp(batch, self._jitter_hold.batch, self._stamps_hold.batch, self._zeros_hold.batch)

    def _check_counter(self, batch: Batch) -> None:
        if self._counter is None:
            return
        losses = self._counter.review(batch.notes[COUNTER])
        if losses and not self._counter_check.believes(len(losses), sum(losses.values())):
            self.warnings += (_FALSE_COUNTER,)
            self._counter = None
            return
        first, stamped = self.taken + self.ready, batch.notes[LOST]
        for at in sorted({*losses, *stamped.nonzero()[0].tolist()}):
            if at in losses:
                self._counted = first + at, losses[at]
            place, count = self._counted
            # Some drivers' stamps show a loss a few samples after the counter does.
            row = LOST if stamped[at] else self._counter_row
            beyond = stamped[at] - (count if first + at - place < _LONGEST_PACKET else 0)
            self._counted = place, max(count - stamped[at], 0)
            # The counter is exact, unless the loss was so long that it went round.
            if count and beyond < stamped[at]:
                stamped[at] = beyond if beyond >= MIN_JUMP_S * self._rate else 0
            batch.notes[row, at] += losses.get(at, 0)

    def _split(self, batch: Batch) -> None:
        # Fill keeps its place, as it does in a file, with a gap on either side.
        edges = set()
        if self._zeros and (self._was_fill or batch.notes[FILL].any()):
            edges = set(np.flatnonzero(np.diff(batch.notes[FILL], prepend=self._was_fill)).tolist())
            self._was_fill = batch.notes[FILL, -1]
        losses = batch.notes[LOST : HOLE + 1].nonzero()[1].tolist()
        for start, stop in pairwise(sorted({0, len(batch), *losses, *edges})):
            piece, lost, hole = batch[start:stop], int(batch.notes[LOST, start]), int(batch.notes[HOLE, start])
            after_gap = start in edges or lost > LONGEST_BRIDGED_LOSS
            if lost and not after_gap and self._previous:
                self._append(_bridge(self._previous, piece, lost), after_gap=False, lost=0)
            self._append(piece, after_gap=after_gap, lost=hole + lost * after_gap)

    def _append(self, piece: Batch, *, after_gap: bool, lost: int) -> None:
        if after_gap or lost or not self._runs:
            self._runs.append((after_gap, lost, []))
        self._runs[-1][2].append(piece)
        self._previous = piece
        self.ready += len(piece)

    def _chunk(self, run: Batch, after_gap: bool, lost: int) -> tuple[Chunk, Stamps]:
        first, self.taken = self.taken, self.taken + len(run)
        codes = run.notes[MARKER]
        onsets = code_onsets(codes, self._last_code) if np.count_nonzero(codes) else ()
        self._last_code = codes[-1]
        markers = tuple(Marker(first + at, code_label(code)) for at, code in onsets)
        bridged = tuple(run.notes[BRIDGED].nonzero()[0].tolist())
        off_skin = run.notes[NO_CONTACT:] > 0 if np.count_nonzero(run.notes[NO_CONTACT:]) else None
        missing = lost if after_gap or lost else None
        chunk = Chunk(run.samples, after_gap, bridged, markers, self._arrived, lost=missing, no_contact=off_skin)
        return chunk, run.notes[STAMP]


def _bridge(before: Batch, after: Batch, count: int) -> Batch:
    """`count` samples on the straight line from one batch to the next."""
    # A trigger that is held across the loss stays one event, and an electrode stays as it was.
    notes = np.repeat(before.notes[:, -1:], count, axis=1)
    with np.errstate(invalid="ignore", over="ignore"):
        samples = np.linspace(before.samples[:, -1], after.samples[:, 0], count + 2, axis=1)
        notes[STAMP] = np.linspace(before.notes[STAMP, -1], after.notes[STAMP, 0], count + 2)[1:-1]
    notes[BRIDGED] = 1
    return Batch(samples[:, 1:-1].astype(np.float32), notes)
