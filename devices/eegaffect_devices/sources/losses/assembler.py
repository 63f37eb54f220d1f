"""Turns a device's batches into chunks: short losses bridged, longer ones gaps, and arrival order kept."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from eegaffect_devices.core.chunk import Chunk, Marker
from eegaffect_devices.readers.events import LONGEST_BRIDGED_LOSS, code_label, code_onsets
from eegaffect_devices.sources.losses.batch import BRIDGED, COUNTER, FILL, MARKER, STAMP, Batch, joined
from eegaffect_devices.sources.losses.counter import CounterWatch
from eegaffect_devices.sources.losses.timestamps import HOLD_S, Stamps, TimestampWatch
from eegaffect_devices.sources.losses.zero_fill import ZeroFillWatch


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
        counted: The batches carry a packet counter.
        zero_filled: The number of channels, if the sender fills lost packets with zeros.
        since: See `TimestampWatch`.
    """

    def __init__(self, rate: float, *, counted: bool = False, zero_filled: int = 0, since: float = np.inf) -> None:
        self._stamps = TimestampWatch(rate, since)
        self._counter = CounterWatch() if counted else None
        self._zeros = ZeroFillWatch(zero_filled) if zero_filled else None
        self._zeros_hold, self._stamps_hold = _Hold(), _Hold()
        self._losses: dict[int, int] = {}
        self._runs: list[tuple[bool, list[Batch]]] = []
        self._previous: Batch | None = None
        self._was_fill = self._last_code = 0.0
        self.taken = 0
        self._arrived = 0.0
        self.ready = 0

    @property
    def is_holding(self) -> bool:
        return self._zeros_hold.batch is not None or self._stamps_hold.batch is not None

    def add(self, batch: Batch | None, now: float) -> None:
        """Take in what has arrived by `now` on the monotonic clock. Call it with None too, so that holds run out."""
        if batch:
            self._arrived = now
        if self._zeros:
            batch = self._zeros_hold.pass_on(batch, now, self._zeros.review)
        if batch := self._stamps_hold.pass_on(batch, now, self._review_stamps):
            self._mend(batch)

    def flush(self, now: float) -> None:
        """Nothing more will come, so settle what is held."""
        while self.is_holding:
            now += 2 * HOLD_S
            self.add(None, now)

    def take(self) -> list[tuple[Chunk, Stamps]]:
        """What is ready, with each sample's timestamp."""
        taken = [self._chunk(run, after_gap) for after_gap, batches in self._runs if (run := joined(*batches))]
        self._runs, self.ready = [], 0
        return taken

    def _review_stamps(self, batch: Batch, overdue: bool) -> int:
        settled, self._losses = self._stamps.review(batch.notes[STAMP], overdue=overdue)
        return settled

    def _mend(self, batch: Batch) -> None:
        losses = self._losses
        if self._counter:
            for at, count in self._counter.review(batch.notes[COUNTER]).items():
                losses[at] = max(count, losses.get(at, 0))
        # Fill keeps its place, as it does in a file, with a gap on either side.
        edges = set()
        if self._zeros:
            edges = set(np.flatnonzero(np.diff(batch.notes[FILL], prepend=self._was_fill)).tolist())
            self._was_fill = batch.notes[FILL, -1]
        for start, stop in pairwise(sorted({0, len(batch), *losses, *edges})):
            piece, lost = batch[start:stop], losses.get(start, 0)
            after_gap = start in edges or lost > LONGEST_BRIDGED_LOSS
            if lost and not after_gap and self._previous:
                self._append(_bridge(self._previous, piece, lost), after_gap=False)
            self._append(piece, after_gap=after_gap)

    def _append(self, piece: Batch, *, after_gap: bool) -> None:
        if after_gap or not self._runs:
            self._runs.append((after_gap, []))
        self._runs[-1][1].append(piece)
        self._previous = piece
        self.ready += len(piece)

    def _chunk(self, run: Batch, after_gap: bool) -> tuple[Chunk, Stamps]:
        first, self.taken = self.taken, self.taken + len(run)
        codes = run.notes[MARKER]
        onsets = code_onsets(codes, self._last_code) if codes.any() else ()
        self._last_code = codes[-1]
        markers = tuple(Marker(first + at, code_label(code)) for at, code in onsets)
        bridged = tuple(run.notes[BRIDGED].nonzero()[0].tolist())
        return Chunk(run.samples, after_gap, bridged, markers, self._arrived), run.notes[STAMP]


def _bridge(before: Batch, after: Batch, count: int) -> Batch:
    """`count` samples on the straight line from one batch to the next."""
    with np.errstate(invalid="ignore", over="ignore"):
        samples = np.linspace(before.samples[:, -1], after.samples[:, 0], count + 2, axis=1)
        stamps = np.linspace(before.notes[STAMP, -1], after.notes[STAMP, 0], count + 2)
    bridge = Batch.of(samples[:, 1:-1], stamps[1:-1])
    bridge.notes[BRIDGED] = 1
    # A trigger that is held across the loss stays one event.
    bridge.notes[MARKER] = before.notes[MARKER, -1]
    return bridge
