"""Takes the parsed rows of a table, and sends each column where it belongs."""

from dataclasses import dataclass, replace

import numpy as np

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.recording import Recording
from eegaffect_devices.readers.clock_text import clock_cycle
from eegaffect_devices.readers.contact import ContactScan
from eegaffect_devices.readers.counter import PacketCounter
from eegaffect_devices.readers.events import Events, RunFinder, code_label, code_onsets
from eegaffect_devices.readers.limits import MAX_EVENTS
from eegaffect_devices.readers.losses import find_losses
from eegaffect_devices.readers.rates import settle_rate
from eegaffect_devices.readers.spool import Spool
from eegaffect_devices.readers.table_blocks import Block, Columns
from eegaffect_devices.readers.table_head import Head
from eegaffect_devices.readers.table_layout import Layout, time_unit_s
from eegaffect_devices.readers.timing import Clock, Values

_SLOWEST_WAVEFORM_HZ = 50
_MOST_LOST_PACKETS = 32
_SHORTEST_EPOCH = 8


@dataclass
class _Mark:
    """A marker whose duration waits for the rate. A word that fills one row after another is one marker."""

    sample: int
    label: str
    duration_s: float
    rows: int = 1


class Body:
    """`eeg` are the positions of the EEG columns, and `factors` turn their numbers into microvolts."""

    def __init__(self, head: Head, layout: Layout, eeg: tuple[int, ...], factors: Values) -> None:
        self.samples = Spool(np.float32, len(eeg))
        self._events = Events()
        self._layout, self._factors = layout, factors
        self._counter, self._contact = PacketCounter(), ContactScan(layout.labels)
        self._made_up = RunFinder()
        self._zeros = [RunFinder() for _ in eeg if layout.lost_packet_zeros]
        self._marks: list[_Mark] = []
        self._last_words: dict[str, _Mark] = {}
        self._epoch_starts: list[int] = []
        self._last_epoch = np.nan
        time, cycle_s = _time_column(head, layout)
        self._clock = Clock(1.0 if cycle_s else None if time is None else time_unit_s(layout.labels[time]), cycle_s)
        epoch = layout.epoch_column
        self._epoch = epoch if epoch is not None and len(head.numbers(epoch)) else None
        validity = layout.validity[0] if layout.validity else None
        optional = (layout.counter_column, validity, self._epoch, layout.duration_column)
        numbers = [*(at for at in optional if at is not None), *self._contact.columns]
        markers = [at for at in layout.marker_columns if at not in eeg]
        widest = max(len(layout.labels), head.widths[-1])
        self.columns = Columns(eeg, time, bool(cycle_s), numbers, markers, widest, layout.duration_column)
        self._last_codes = dict.fromkeys(markers, 0.0)
        self._is_interleaved = _is_interleaved(head, self.columns)
        self._other_rows = 0

    def add(self, block: Block) -> None:
        first, layout = self.samples.rows, self._layout
        values = block.values.reshape(-1, len(self.columns.order))
        is_sample = ~(self._is_interleaved & np.isnan(values[:, : len(self.columns.eeg)]).all(axis=1))
        places = (first + np.concatenate(([0], np.cumsum(is_sample)))).tolist()
        self._other_rows += int((~is_sample).sum())
        for row, lost in block.breaks:
            self._events.gap(places[row], lost)
        self._add_markers(block, places)
        if not len(values := values[is_sample]):
            return
        column = dict(zip(self.columns.order, values.T, strict=True))
        eeg = values[:, : len(self.columns.eeg)]
        with np.errstate(over="ignore"):
            self.samples.append(eeg * self._factors)
        if self.columns.time is not None:
            self._clock.add(column[self.columns.time])
        if layout.counter_column is not None:
            counts = np.nan_to_num(column[layout.counter_column], nan=np.nan, posinf=np.nan, neginf=np.nan)
            self._counter.add(counts % layout.counter_modulus if layout.counter_modulus else counts, first)
        if layout.validity:
            at, genuine = layout.validity
            self._made_up.add(np.abs(column[at] - genuine) > 0, first)
        if self._epoch is not None and len(self._epoch_starts) < MAX_EVENTS:
            epochs = np.nan_to_num(column[self._epoch], nan=np.nan, posinf=np.nan, neginf=np.nan)
            before = np.concatenate(([self._last_epoch], epochs[:-1]))
            self._epoch_starts += (first + np.flatnonzero((epochs > before) | (epochs < before))).tolist()
            self._last_epoch = epochs[-1]
        for at in self._contact.columns:
            self._contact.add(at, column[at], first)
        for zeros, channel in zip(self._zeros, eeg.T, strict=False):
            zeros.add(channel == 0, first, layout.lost_packet_zeros)

    def _add_markers(self, block: Block, places: list[int]) -> None:
        for row, word, duration_s in block.words:
            if (last := self._last_words.get(word)) and last.sample + last.rows == places[row]:
                last.rows += 1
            # Mind Monitor's own notes of blinks and connections are no markers.
            elif not word.lower().startswith("/muse/") and len(self._marks) < MAX_EVENTS:
                self._last_words[word] = _Mark(places[row], word, duration_s)
                self._marks.append(self._last_words[word])
        if not len(block.values):
            return
        column = dict(zip(self.columns.order, block.values.T, strict=True))
        for at, before in self._last_codes.items():
            for row, code in code_onsets(column[at], before)[: MAX_EVENTS - len(self._marks)]:
                duration_s = 0.0 if self.columns.duration is None else column[self.columns.duration][row]
                self._marks.append(_Mark(places[row], code_label(code), duration_s))
            self._last_codes[at] = column[at][-1]

    def rate(self, given: float | None) -> float | None:
        """Once all blocks are in: settle the rate, and with it the losses. None if nothing gives one."""
        layout = self._layout
        starts = self._epoch_starts if len(self._epoch_starts) * _SHORTEST_EPOCH < self.samples.rows else []
        # Trials may follow each other without a pause, and so may epochs that have timestamps.
        if self._epoch is not None and self.columns.time is None and "trial" not in layout.labels[self._epoch].lower():
            for start in starts:
                self._events.gap(start)
        measured = find_losses(
            self._clock,
            self._events,
            given or layout.rate,
            counter=self._counter,
            packet=layout.lost_packet_zeros,
            offered=layout.offered_rates,
            epoch_starts=starts,
        )
        if layout.too_slow and measured and measured < _SLOWEST_WAVEFORM_HZ:
            raise InputError(layout.too_slow.format(rate=measured))
        rate, warnings = settle_rate(given, layout.rate, measured, layout.offered_rates)
        # The oldest headsets count to 128, with a battery report as the extra packet.
        if rate is None and layout.counts_seconds and self._counter.cycle in (128, 129, 256):
            rate = 256.0 if self._counter.cycle == 256 else 128.0
            warnings.append(f"The file gives no rate; {rate:g} Hz follows from its counter. If wrong, give --rate.")
        self._events.warnings += warnings
        return rate

    def completed(self, recording: Recording) -> Recording:
        """The recording of the samples, with its markers, gaps and contact quality."""
        events, packet = self._events, self._layout.lost_packet_zeros
        # A longer run of zeros is a dead channel, which is for the quality check to report.
        lost = [(a, b) for zeros in self._zeros for a, b in zeros.runs if 1 <= (b - a) / packet <= _MOST_LOST_PACKETS]
        for start, stop in lost:
            events.filler(start, stop, is_plain=True)
        for start, stop in self._made_up.runs:
            events.filler(start, stop)
        for mark in self._marks:
            stated = round(mark.duration_s * recording.rate) if 0 < mark.duration_s * recording.rate < 1e12 else 0
            events.mark(mark.sample, mark.label, stated or (mark.rows if mark.rows > 1 else 0))
        if self._other_rows:
            events.warnings.append(f"Rows of other sensors, with no EEG, are passed over: {self._other_rows}.")
        self._contact.report(events, recording, self.columns.eeg)
        return events.added_to(recording, self.columns.eeg)


def _is_interleaved(head: Head, columns: Columns) -> bool:
    """Whether other sensors have rows of their own: some column has numbers only in rows that have no EEG."""

    def has_number(row: list[str], at: int) -> bool:
        return at < len(row) and (number := head.dialect.number(row[at])) is not None and not np.isnan(number)

    rows = [head.dialect.split(line) for line in head.lines[:500]]
    has_eeg = [any(has_number(row, at) for at in columns.eeg) for row in rows]
    without = [row for row, is_sample in zip(rows, has_eeg, strict=True) if not is_sample]
    samples = [row for row, is_sample in zip(rows, has_eeg, strict=True) if is_sample]
    return any(
        sum(has_number(row, at) for row in without) > 1 and not any(has_number(row, at) for row in samples)
        for at in range(columns.widest)
        if at not in columns.order
    )


def _time_column(head: Head, layout: Layout) -> tuple[int | None, float | None]:
    """The best column of timestamps, and their cycle if they are text. Numbers that still vary come first."""
    sample = replace(head, lines=head.lines[:300])
    for at in layout.time_columns:
        if len(set(sample.numbers(at).tolist()) - {0.0}) > 1:
            return at, None
    for at in layout.time_columns:
        if cycle_s := clock_cycle([cell for cell in sample.cells(at) if cell]):
            return at, cycle_s
    return next(((at, None) for at in layout.time_columns if len(sample.numbers(at))), (None, None))
