"""What the columns of a table hold. A vendor's description gives labels, and the labels give the roles."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, takewhile

import numpy as np

from eegaffect_devices.channels.labels import canonical_name, split_unit
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.readers.clock_text import clock_cycle
from eegaffect_devices.readers.counter import Values, counting_step
from eegaffect_devices.readers.selection import NOT_EEG
from eegaffect_devices.readers.table_head import Head, trimmed

TIME, COUNTER, MARKER, UNNAMED = "timestamp", "counter", "marker", ""

_TIME = re.compile(
    r"(?:unix|lsl|original|sample|elapsed|epoch|date)?(?:time(?:stamps?|s)?|t|ts|secs?|seconds|ms)"
    r"(?:s|secs?|seconds|ms|us|ns|unix|lsl|utc|\d+hz)?"
)
_COUNTER = re.compile(r"(?:eeg)?counter|(?:sample|packet|package)(?:index|idx|count|counter|id|num|number|no)?|index")
_MARKER = re.compile(
    r"(?:eeg)?marker(?:s.*|\d*|channel|valueint|value|hardware)|stim(?:ulus)?|sti\d+|trig(?:gers?)?|trg"
    r"|hardwaremarker|events?(?:id|code)?|elements|annotations?"
)
_RATE = re.compile(
    r"(?:sampl\w{0,4}[ _]?(?:rate|freq\w{0,6})|sampling|\b(?:srate|sfreq|fs))\W{0,8}(?:hz\W{0,8})?"
    r"(?:(?:[a-z]{1,4}_[\d.]{1,6};){0,8}eeg_)?(\d{1,5}(?:\.\d+)?)",
    re.IGNORECASE,
)
_EPOCH = re.compile(r"(?:epoch|trial|segment)(?:id|no|num|number|index)?")
_DURATION = re.compile(r"(?:event|marker)duration")
_CODE = re.compile(r"\[?\d{1,9}(?:\.0*)?\]?")
_UNIT = re.compile(r"(?<![a-z])units?\W{1,4}([mnuµμ]?v|(?:micro|milli|nano)?volts?)\b", re.IGNORECASE)
_TIME_UNITS_S = {"s": 1.0, "sec": 1.0, "secs": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}


@dataclass(frozen=True)
class Layout:
    """What is known about a kind of table.

    Attributes:
        labels: One for each column.
        rate: The rate that the file declares, or the only one that the device has.
        offered_rates: The rates that the device can be set to.
        assumed: What to tell the user, if the channel names are the device's and not in the file.
        skipped_lines: Lines at the start of the samples that are none.
        validity: A column, and its value in the rows that the recorder did not make up.
        lost_packet_zeros: A lost packet leaves this many zeros in a channel.
        counts_seconds: The counter starts again once a second.
        too_slow: What to say if the rows are much too far apart to be a waveform.
        unit: That of the EEG, where the table does not state it.
        simulated: The signal was generated.
        counter_modulus: Only the remainder by this counts.
    """

    format: str
    labels: Sequence[str]
    rate: float | None = None
    offered_rates: tuple[float, ...] = ()
    assumed: str | None = None
    skipped_lines: int = 0
    validity: tuple[int, float] | None = None
    lost_packet_zeros: int = 0
    counts_seconds: bool = False
    too_slow: str | None = None
    unit: str = ""
    simulated: bool = False
    counter_modulus: int | None = None

    @property
    def time_columns(self) -> list[int]:
        return self._columns(_TIME)

    @property
    def counter_column(self) -> int | None:
        return next(iter(self._columns(_COUNTER)), None)

    @property
    def marker_columns(self) -> list[int]:
        return self._columns(_MARKER)

    @property
    def epoch_column(self) -> int | None:
        return next(iter(self._columns(_EPOCH)), None)

    @property
    def duration_column(self) -> int | None:
        """The markers' durations, in seconds."""
        return next(iter(self._columns(_DURATION)), None)

    def _columns(self, pattern: re.Pattern[str]) -> list[int]:
        plain = [re.sub(r"[\W_]", "", split_unit(label)[0].lower()) for label in self.labels]
        return [at for at, label in enumerate(plain) if pattern.fullmatch(label)]


def plain_layout(head: Head) -> Layout:
    """Any table: by its header, and where that is silent, by what the columns hold."""
    labels = list(head.header or [])
    if not any(map(canonical_name, labels)) and any(_lists_sites(head, at) for at in range(min(head.width, 8))):
        raise InputError(
            "It has the channels' names down a column. Rearrange it to one column for each channel and one row for "
            "each sample."
        )
    if head.header and len(labels) < head.width:
        if head.width > 1.5 * len(labels) + 1:
            raise InputError(
                f"Its header names {len(labels)} columns, but its rows have {head.width}. If the numbers have "
                "decimal commas, save the table with semicolons between the columns."
            )
        # R writes no heading above its row names, and a list of channels none above the time.
        if canonical_name(labels[0]):
            leading = takewhile(lambda at: _content(head, at) != UNNAMED, range(head.width - len(labels)))
            labels[:0] = [UNNAMED for _ in leading]
    if head.header and len(labels) >= head.width and _holds_markers(head, len(labels)):
        labels.append(MARKER)
    labels += [UNNAMED] * (head.width - len(labels))
    labels = [
        _content(head, at) if not label or label.startswith("Unnamed:") else label for at, label in enumerate(labels)
    ]
    return Layout("text table", labels, declared_rate(head))


def _lists_sites(head: Head, column: int) -> bool:
    """Whether one row after another names a different site, which a column of people such as P1 and P2 does not."""
    sites = [canonical_name(row[column]) for row in head.rows[:50]]
    return sum(bool(one and other and one != other) for one, other in pairwise(sites)) * 2 >= len(sites) > 1


def _content(head: Head, column: int) -> str:
    values = head.numbers(column)
    if head.header and column and _holds_markers(head, column):
        return MARKER
    if len(values) * 2 <= len(head.rows):
        return TIME if clock_cycle(head.cells(column)) else NOT_EEG
    if is_unix_time(values):
        return TIME
    if len(values) > 8 and counting_step(values):
        return COUNTER
    steps = np.diff(values)
    rises = len(steps) > 8 and np.mean(steps >= 0) > 0.97 and np.mean(steps > 0) > 0.5
    return TIME if rises and column in (0, head.width - 1) else UNNAMED


def _holds_markers(head: Head, column: int) -> bool:
    """Whether a column without a name is mostly empty or 0, and otherwise holds codes or words. It may start late."""
    lines, separator = [*head.lines[:-1], *head.last_lines], head.dialect.separator
    rows = [trimmed(head.dialect.split(line)) for line in lines if separator == " " or line.count(separator) >= column]
    filled = [row for row in rows if len(row) > column and row[column].strip()]
    cells = [row[column].strip().replace(",", ".") for row in filled]
    if not cells or not all(_CODE.fullmatch(cell) or cell[0].isalpha() for cell in cells):
        return False
    # A stray decimal comma also makes a row too long, and leaves two whole numbers at its end.
    if column >= head.width and any(len(row) > column + 1 or row[column - 1].strip(" -").isdigit() for row in filled):
        return False
    return sum(bool(cell.strip("[0.]")) for cell in cells) * 4 < len(lines)


def is_unix_time(values: Values) -> bool:
    return len(values) > 0 and any(1e9 < np.median(values) / unit < 4e9 for unit in (1, 1e3, 1e6, 1e9))


def declared_rate(head: Head) -> float | None:
    """From the preamble, or from a heading such as OpenViBE's Time:256Hz."""
    text = "\n".join(head.preamble)
    found = _RATE.search(text) or re.search(r"\btime:(\d{1,5})hz", text, re.IGNORECASE)
    return (float(found[1]) or None) if found else None


def declared_units(head: Head, layout: Layout) -> list[str]:
    """Each column's unit: after its name, on a line under the header, or in the preamble; or else empty."""
    common = next((found[1] for line in head.preamble if (found := _UNIT.search(line))), layout.unit)
    labels = layout.labels
    below = (head.units or []) + [""] * len(labels)
    return [split_unit(label)[1] or unit or common for label, unit in zip(labels, below, strict=False)]


def time_unit_s(label: str) -> float | None:
    """The unit that a heading such as `time_ms` or `Time (s)` states."""
    return _TIME_UNITS_S.get(re.findall(r"[a-z]+|^$", label.lower().replace("µ", "u"))[-1])
