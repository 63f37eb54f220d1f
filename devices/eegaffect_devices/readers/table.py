"""Text tables of every vendor. The file is parsed once, into a spool that the recording then reads from."""

from dataclasses import replace
from itertools import islice
from pathlib import Path

from eegaffect_devices.channels.identification import ChannelPlan
from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import listed
from eegaffect_devices.core.recording import Recording
from eegaffect_devices.readers.events import code_page_warning
from eegaffect_devices.readers.formats import missing_part_advice
from eegaffect_devices.readers.selection import select_eeg
from eegaffect_devices.readers.table_blocks import BlockParser
from eegaffect_devices.readers.table_body import Body
from eegaffect_devices.readers.table_head import Head, read_head
from eegaffect_devices.readers.table_layout import Layout, declared_units
from eegaffect_devices.readers.vendors import layout_of


def read(path: Path, options: ReadingOptions) -> Recording:
    try:
        head = read_head(path)
    except InputError as error:
        raise InputError(missing_part_advice(path) or str(error)) from None
    layout, options = _named(layout_of(head, options), options)
    plan, factors = select_eeg(layout.labels, declared_units(head, layout), options)
    body = Body(head, layout, plan.indices, factors)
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
    if (rate := body.rate(options.rate)) is None:
        raise _no_rate(len(plan.names))
    assumed = [layout.assumed] if layout.assumed and not (options.channel_names or options.board) else []
    unnamed = [] if options.channel_names else _unnamed_warnings(head, layout, plan)
    warnings = (*assumed, *plan.warnings, *unnamed, *_damage_warnings(parser))
    samples = body.samples
    recording = body.completed(
        Recording(
            layout.format,
            plan.names,
            rate,
            samples.rows,
            samples.columns,
            warnings=warnings,
            simulated=layout.simulated,
        )
    )
    garbled = (m.label for m in recording.markers if head.encoding == "cp1252" or "\ufffd" in m.label)
    return replace(recording, warnings=(*recording.warnings, *code_page_warning(garbled)))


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


def _no_rate(channels: int) -> InputError:
    return InputError(
        f"It has {channels} EEG channels, but neither a sampling rate nor timestamps that give one. Give the rate "
        "with --rate HZ (rate= for a source, or a rate column in trials.csv)."
    )


def _unnamed_warnings(head: Head, layout: Layout, plan: ChannelPlan) -> list[str]:
    unused = [at for at, label in enumerate(layout.labels) if not label and at not in plan.indices]
    filled = [str(at + 1) for at in unused if len(set(head.cells(at))) > 1]
    advice = "To use one, name all columns with --channel-names, and call a column of markers marker."
    return [f"Left out, as it has no name: column {listed(filled)}. {advice}"] * bool(filled)


def _damage_warnings(parser: BlockParser) -> list[str]:
    warnings = ["The file is truncated: its last line is incomplete, and is left out."] * parser.is_truncated
    if (lines := parser.unreadable).count:
        warnings.append(
            f"Lines with values that cannot be read: {lines.count}, the first being line {lines.first_line}. "
            "Those values count as missing."
        )
    if (lines := parser.passed_over).count:
        warnings.append(f"Lines of text passed over: {lines.count}, the first being line {lines.first_line}.")
    if kinds := parser.other_kinds:
        warnings.append(f"Rows that are not EEG are passed over: {kinds.total()} ({listed(list(kinds), 3)}).")
    return warnings
