"""Parses a table's lines, a block at a time: through NumPy if the block is regular, or else row by row."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from operator import itemgetter
from typing import TextIO

import numpy as np

from eegaffect_devices.readers.clock_text import clock_seconds
from eegaffect_devices.readers.events import LONGEST_BRIDGED_LOSS
from eegaffect_devices.readers.limits import MAX_LINE_CHARACTERS
from eegaffect_devices.readers.row_kinds import kind_of, marker_in
from eegaffect_devices.readers.table_head import Head, too_wide, trimmed
from eegaffect_devices.readers.timing import Values

_BLOCK_CHARACTERS = 2**20
_MOST_KINDS = 100
# Words where the time or the count should be make a row of totals. Where a sample should be, most words are damage.
_WORDS = re.compile(r"\s*[^\W\d]\D*")
_SUMMARY = re.compile(r"\s*(grand |sub)?(total|sum|mean|average)\D*", re.IGNORECASE)


@dataclass(frozen=True)
class Columns:
    """The columns to parse. A block's values have them in this order: EEG, time, then the other numbers."""

    eeg: Sequence[int]
    time: int | None
    time_is_text: bool
    numbers: Sequence[int]
    markers: Sequence[int]
    widest: int
    duration: int | None = None

    @property
    def order(self) -> list[int]:
        return [*self.eeg, *([] if self.time is None else [self.time]), *self.numbers, *self.markers]


@dataclass
class Block:
    """Rows of samples.

    Attributes:
        words: Markers that are no single number: the row, the text, and the duration in seconds.
        breaks: The row after each gap, and how many rows were left empty there; None where two files were joined.
    """

    values: Values
    words: list[tuple[int, str, float]] = field(default_factory=list)
    breaks: list[tuple[int, int | None]] = field(default_factory=list)


@dataclass
class Tally:
    count: int = 0
    first_line: int = 0

    def add(self, line: int) -> None:
        self.count, self.first_line = self.count + 1, self.first_line or line


def _code(cell: str) -> float:
    return float(cell) if cell.strip() else math.nan


def _time_of_day(cell: str) -> float:
    if math.isnan(seconds := clock_seconds(cell)):
        raise ValueError(cell)
    return seconds


class BlockParser:
    """Nothing in the body of a table is fatal: what cannot be read is counted, for the caller to report."""

    def __init__(self, head: Head, columns: Columns, first_line: int) -> None:
        self.unreadable, self.passed_over = Tally(), Tally()
        self.is_truncated = False
        self.other_kinds: Counter[str] = Counter()
        self._head, self._dialect, self._columns = head, head.dialect, columns
        self._line = first_line
        self._empty_rows = 0
        self._joins_markers = any(re.fullmatch(r"event.?id", name.lower()) for name in head.header or ())
        self._eeg_cells = itemgetter(*columns.eeg, columns.eeg[0])
        self._others = columns.order[len(columns.eeg) :]
        self._needed = max(columns.order) + 1
        start = replace(head, lines=head.lines[:50])
        is_numeric = columns.time == 0 or len(start.numbers(0)) * 2 > len(start.rows)
        self._footer = _SUMMARY if 0 in columns.eeg else _WORDS if is_numeric else None
        self._special: dict[int | str, Callable[[str], float]] = {
            column: _code for column in (*columns.numbers, *columns.markers) if "" in start.cells(column)
        }
        if columns.time is not None and columns.time_is_text:
            self._special[columns.time] = _time_of_day

    def blocks(self, file: TextIO) -> Iterator[Block]:
        while text := file.read(_BLOCK_CHARACTERS):
            rest = file.readline(MAX_LINE_CHARACTERS).rstrip("\0")
            if len(rest) == MAX_LINE_CHARACTERS:
                raise too_wide()
            # A crash leaves NULs at the end of a file, and DOS left a Ctrl-Z.
            text = (text + rest).replace("\0", "").rstrip("\x1a")
            text, _, unfinished = text.rpartition("\n")
            if unfinished.strip() and self._is_cut_short(unfinished):
                self.is_truncated = True
            elif unfinished.strip():
                text = f"{text}\n{unfinished}" if text else unfinished
            if text:
                yield self._regular(text) or self._row_by_row(text.split("\n"))
            self._line += text.count("\n") + 1

    def _is_cut_short(self, line: str) -> bool:
        is_eeg = not self._head.row_kinds or self._head.row_kinds.holds_eeg(line)
        return is_eeg and len(trimmed(self._dialect.split(line))) < self._head.widths[0]

    def _regular(self, text: str) -> Block | None:
        separator = self._dialect.separator
        if '"' in text or not text.strip() or self._head.row_kinds:
            return None
        if self._dialect.decimal_comma:
            if "." in text or separator == ",":
                return None
            text, separator = text.replace(separator, "\t").replace(",", "."), " " if separator == " " else "\t"
        lines = text.split("\n")
        cells = len(lines[0].split(separator))
        if separator != " " and text.count(separator) != (cells - 1) * len(lines):
            return None
        if self._footer and self._footer.fullmatch(text.rstrip().rpartition("\n")[2].partition(separator)[0]):
            return None
        if len(trimmed(self._dialect.split(lines[0].replace("\t", self._dialect.separator)))) > self._columns.widest:
            return None
        try:
            delimiter = None if separator == " " else separator
            values = np.loadtxt(
                lines,
                delimiter=delimiter,
                usecols=self._columns.order,
                converters=self._special,
                comments=None,
                ndmin=2,
            )
        except ValueError:
            return None
        self._empty_rows = 0
        return Block(values)

    def _row_by_row(self, lines: list[str]) -> Block:
        block, rows = Block(np.empty(0)), list[list[float]]()
        for number, line in enumerate(lines, self._line):
            if self._head.row_kinds and not self._head.row_kinds.holds_eeg(line):
                if marker := marker_in(line):
                    block.words.append((len(rows), marker, 0.0))
                elif (kind := kind_of(line)) and (kind in self.other_kinds or len(self.other_kinds) < _MOST_KINDS):
                    self.other_kinds[kind] += 1
                continue
            cells = self._dialect.split(line)
            cells += [""] * (self._needed - len(cells))
            others, words = self._other_values(cells)
            is_footer = self._footer and self._footer.fullmatch(cells[0]) and self._dialect.number(cells[0]) is None
            eeg = (
                None
                if is_footer
                else self._plain_eeg(cells, others) or self._doubtful_eeg(cells, others, words, number)
            )
            if words and (eeg or not "".join(self._eeg_cells(cells)).strip()):
                block.words += [(len(rows), *marker) for word in words for marker in self._timed(word, cells)]
            if eeg is None:
                if self._interrupts(line, cells, number):
                    block.breaks.append((len(rows), None if "".join(cells).strip() else self._empty_rows))
            else:
                self._empty_rows = 0
                rows.append(eeg + others)
        block.values = np.array(rows, dtype=np.float64).reshape(len(rows), len(self._columns.order))
        return block

    def _timed(self, word: str, cells: list[str]) -> list[tuple[str, float]]:
        """The markers in a cell, with their durations. OpenViBE joins those of one row with colons."""
        labels = word.split(":") if self._joins_markers and re.fullmatch(r"\d+(:\d+)+", word) else [word]
        stated = "" if self._columns.duration is None else cells[self._columns.duration]
        durations = [self._dialect.number(cell) or 0.0 for cell in stated.split(":")]
        return list(zip(labels, durations + [0.0] * len(labels), strict=False))

    def _other_values(self, cells: list[str]) -> tuple[list[float], list[str]]:
        values, words = [], []
        for column in self._others:
            cell = cells[column]
            if column == self._columns.time and self._columns.time_is_text:
                value: float | None = clock_seconds(cell)
            else:
                value = self._dialect.number(cell) if cell else math.nan
            if value is None and column in self._columns.markers:
                value = self._dialect.number(cell.strip("[] "))
                words += [cell.strip()] if value is None else []
            values.append(math.nan if value is None else value)
        return values, words

    def _plain_eeg(self, cells: list[str], others: list[float]) -> list[float] | None:
        lacks_time = self._columns.time is not None and math.isnan(others[0])
        if self._dialect.decimal_comma or lacks_time or self._is_too_wide(cells):
            return None
        try:
            return list(map(float, self._eeg_cells(cells)[:-1]))
        except ValueError:
            return None

    def _is_too_wide(self, cells: list[str]) -> bool:
        return len(cells) > self._columns.widest and len(trimmed(cells)) > self._columns.widest

    def _doubtful_eeg(self, cells: list[str], others: list[float], words: list[str], line: int) -> list[float] | None:
        """The row's samples, with NaN for those that cannot be read; None if it is not a row of samples."""
        values = [self._dialect.number(cells[column]) for column in self._columns.eeg]
        if all(value is None or math.isnan(value) for value in values):
            has_numbers = any(not math.isnan(value) for value in others) or "nan" in self._eeg_cells(cells)[0].lower()
            if words or not has_numbers:
                return None
        if None in values or self._is_too_wide(cells):
            self.unreadable.add(line)
        return [math.nan if value is None or self._is_too_wide(cells) else value for value in values]

    def _interrupts(self, line: str, cells: list[str], number: int) -> bool:
        """Whether a line without samples means that the signal does not run on across it."""
        if not "".join(cells).strip():
            self._empty_rows += self._dialect.separator in line
            return self._empty_rows > LONGEST_BRIDGED_LOSS
        if line.lstrip("\ufeff") in self._head.preamble:
            return True  # Two files, joined.
        if "".join(self._eeg_cells(cells)).strip() and line[0] not in "#%":
            self.passed_over.add(number)
        return False
