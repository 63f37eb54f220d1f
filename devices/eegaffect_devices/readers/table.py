"""Text tables of every vendor. The file is parsed once, into a spool that the recording then reads from."""

from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.recording import Recording
from eegaffect_devices.readers.clock_text import clock_cycle
from eegaffect_devices.readers.events import Events, RunFinder, code_label, code_onsets
from eegaffect_devices.readers.selection import select_eeg
from eegaffect_devices.readers.spool import Spool
from eegaffect_devices.readers.table_blocks import Block, BlockParser, Columns
from eegaffect_devices.readers.table_head import Head, read_head
from eegaffect_devices.readers.table_layout import Layout, declared_units, time_unit_s
from eegaffect_devices.readers.timing import Clock, PacketCounter, Values, settle_rate
from eegaffect_devices.readers.vendors import layout_of

_SLOWEST_WAVEFORM_HZ = 50
_MOST_LOST_PACKETS = 32


def read(path: Path, options: ReadingOptions) -> Recording:
    head = read_head(path)
    layout, options = _named(layout_of(head, options), options)
    plan, factors = select_eeg(layout.labels, declared_units(head, layout.labels), options)
    body = _Body(head, layout, plan.indices, factors)
    if not (options.rate or layout.rate or layout.counts_seconds or body.columns.time is not None):
        raise _no_rate(len(plan.names))
    skipped = len(head.preamble) + layout.skipped_lines
    parser = BlockParser(head, body.columns, skipped + 1)
    with path.open(encoding=head.encoding, errors="replace") as file:
        for _ in islice(file, skipped):
            pass
        for block in parser.blocks(file):
            body.add(block)
    if not body.samples.rows:
        raise InputError("It has no rows of samples. Choose another recording.")
    body.note_filler()
    rate = body.rate(options.rate)
    assumed = [layout.assumed] if layout.assumed and not (options.channel_names or options.board) else []
    warnings = (*assumed, *plan.warnings, *_damage_warnings(parser))
    recording = Recording(layout.format, plan.names, rate, body.samples.rows, body.samples.columns, warnings=warnings)
    return body.events.added_to(recording)


def _named(layout: Layout, options: ReadingOptions) -> tuple[Layout, ReadingOptions]:
    """Names for all columns can say which are time and markers; names may also skip the time and the counter."""
    names = options.channel_names
    if names is None:
        return layout, options
    clocks = {*layout.time_columns, layout.counter_column}
    if len(names) == len(layout.labels):
        labels = [old if new in ("", "-") else new for old, new in zip(layout.labels, names, strict=True)]
        return replace(layout, labels=labels), options
    if len(names) == sum(at not in clocks for at in range(len(layout.labels))):
        given = iter(names)
        return layout, replace(
            options, channel_names=["-" if at in clocks else next(given) for at in range(len(layout.labels))]
        )
    return layout, options


class _Body:
    """Takes the blocks of a table, and sends each column where it belongs."""

    def __init__(self, head: Head, layout: Layout, eeg: tuple[int, ...], factors: Values) -> None:
        self.samples = Spool(np.float32, len(eeg))
        self.events = Events()
        self._layout, self._factors = layout, factors
        self._counter = PacketCounter()
        self._made_up = RunFinder()
        self._zeros = [RunFinder() for _ in eeg if layout.lost_packet_zeros]
        time, cycle_s = _time_column(head, layout)
        self._clock = Clock(1.0 if cycle_s else None if time is None else time_unit_s(layout.labels[time]), cycle_s)
        numbers = [layout.counter_column, layout.validity[0] if layout.validity else None]
        markers = [at for at in layout.marker_columns if at not in eeg]
        widest = max(len(layout.labels), head.widths[-1])
        self.columns = Columns(eeg, time, bool(cycle_s), [at for at in numbers if at is not None], markers, widest)
        self._last_codes = dict.fromkeys(markers, 0.0)

    def add(self, block: Block) -> None:
        first, layout = self.samples.rows, self._layout
        for row, word in block.words:
            if not word.lower().startswith("/muse/"):  # Mind Monitor's own notes of blinks and connections.
                self.events.mark(first + row, word)
        for row in block.breaks:
            self.events.gap(first + row)
        if not len(block.values):
            return
        column = dict(zip(self.columns.order, block.values.T, strict=True))
        eeg = block.values[:, : len(self.columns.eeg)]
        with np.errstate(over="ignore"):
            self.samples.append(eeg * self._factors)
        if self.columns.time is not None:
            self._clock.add(column[self.columns.time])
        if layout.counter_column is not None:
            self._counter.add(column[layout.counter_column], first, self.events)
        if layout.validity:
            at, genuine = layout.validity
            self._made_up.add(np.abs(column[at] - genuine) > 0, first)
        for zeros, channel in zip(self._zeros, eeg.T, strict=False):
            zeros.add(channel == 0, first, layout.lost_packet_zeros)
        for at, before in self._last_codes.items():
            for row, code in code_onsets(column[at], before):
                self.events.mark(first + row, code_label(code))
            self._last_codes[at] = column[at][-1]

    def note_filler(self) -> None:
        packet = self._layout.lost_packet_zeros
        # A longer run of zeros is a dead channel, which is for the quality check to report.
        lost = [(a, b) for zeros in self._zeros for a, b in zeros.runs if 1 <= (b - a) / packet <= _MOST_LOST_PACKETS]
        for start, stop in (*self._made_up.runs, *lost):
            self.events.filler(start, stop)

    def rate(self, given: float | None) -> float:
        layout, measured = self._layout, self._clock.measure(self.events, self._counter.reach)
        if layout.too_slow and measured and measured < _SLOWEST_WAVEFORM_HZ:
            raise InputError(layout.too_slow.format(rate=measured))
        rate, warnings = settle_rate(given, layout.rate, measured, layout.offered_rates)
        # The oldest headsets count to 128, with a battery report as the extra packet.
        if rate is None and layout.counts_seconds and self._counter.cycle in (128, 129, 256):
            rate = 256.0 if self._counter.cycle == 256 else 128.0
            warnings.append(f"The file gives no rate; {rate:g} Hz follows from its counter. If wrong, give --rate.")
        if rate is None:
            raise _no_rate(len(self.columns.eeg))
        self.events.warnings += warnings
        return rate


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


def _no_rate(channels: int) -> InputError:
    return InputError(
        f"It has {channels} EEG channels, but neither a sampling rate nor timestamps that give one. Give the rate "
        "with --rate HZ (rate= for a source, or a rate column in trials.csv)."
    )


def _damage_warnings(parser: BlockParser) -> list[str]:
    warnings = ["The file is truncated: its last line is incomplete, and is left out."] * parser.is_truncated
    if (lines := parser.unreadable).count:
        warnings.append(
            f"Lines with values that cannot be read: {lines.count}, the first being line {lines.first_line}. "
            "Those values count as missing, and windows that hold them are withheld."
        )
    if (lines := parser.passed_over).count:
        warnings.append(f"Lines of text passed over: {lines.count}, the first being line {lines.first_line}.")
    return warnings
