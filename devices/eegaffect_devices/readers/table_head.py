"""Looks at the start of a text file to find its dialect, its header, and the line where the samples begin."""

import math
import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from statistics import median_high

import numpy as np

from eegaffect_devices.channels.labels import canonical_name, is_numbered, is_other_signal, site_pair
from eegaffect_devices.channels.units import microvolts_per
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.readers.limits import MAX_COLUMNS, MAX_LINE_CHARACTERS
from eegaffect_devices.readers.row_kinds import RowKinds, find_row_kinds
from eegaffect_devices.readers.text import Dialect, has_decimal_commas, unicode_encoding
from eegaffect_devices.readers.timing import Values

_HEAD_BYTES = 2**20
_TAIL_BYTES = 2**13
_PREAMBLE_LINES = 200
_SAMPLED_LINES = 24
_PROBED_LINES = 2500
# ", " is how the OpenBCI GUI separates numbers that have decimal commas.
_SEPARATORS = ("\t", ";", "|", ", ", ",", " ")
_DECIMAL = re.compile(r"\d\.\d{2}")
_COMMENT = re.compile(r"\W{0,2}[#%]|[^,;\t]*[:=]\W*[,;\t]")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
UNKNOWN_FORMAT = (
    "It is not a recording in a known format. Export it as EDF, or as a text table with a column of numbers for each "
    "channel."
)


@dataclass(frozen=True)
class Head:
    """The start of a table.

    Attributes:
        preamble: The lines above the samples, the header among them.
        header: The column names, if there are any.
        units: A line of units under the header, if there is one.
        lines: The first lines of samples.
        widths: How many cells typical rows have, up to the last filled one, in ascending order.
        numbers_rows: A data frame without names was saved with its row numbers, in front of the original columns.
        path: The file.
        last_lines: The last few whole lines.
        row_kinds: Set if the rows say what they hold. Those that are no EEG are blank in `lines`.
    """

    encoding: str
    dialect: Dialect
    preamble: list[str]
    header: list[str] | None
    units: list[str] | None
    lines: list[str] = field(repr=False)
    widths: list[int]
    numbers_rows: bool = False
    path: Path = Path()
    last_lines: list[str] = field(default_factory=list, repr=False)
    row_kinds: RowKinds | None = None

    @property
    def width(self) -> int:
        return median_high(self.widths)

    @cached_property
    def rows(self) -> list[list[str]]:
        """The first rows of samples, each cut or padded to the usual width."""
        split = (self.dialect.split(line) for line in self.lines)
        return [(row + [""] * self.width)[: self.width] for row in split if "".join(row).strip()]

    def without_first_column(self) -> "Head":
        lines = [line.partition(self.dialect.separator)[2] for line in self.lines]
        return replace(self, lines=lines, widths=[width - 1 for width in self.widths], numbers_rows=False)

    def cells(self, column: int) -> list[str]:
        return [row[column].strip() for row in self.rows] if column < self.width else []

    def numbers(self, column: int) -> Values:
        """The finite numbers in a column's first rows."""
        values = np.array([self.dialect.number(cell) for cell in self.cells(column)], dtype=np.float64)
        return np.asarray(values[np.abs(values) < 1e100])


def read_head(path: Path) -> Head:
    with path.open("rb") as file:
        start = file.read(_HEAD_BYTES)
        file.seek(max(file.seek(0, 2) - _TAIL_BYTES, 0) // 4 * 4)
        end = start[:4] + file.read()  # With the byte-order mark.
    encoding = unicode_encoding(start) or "cp1252"
    text = start.decode(encoding, "replace").rstrip("\0")
    if len(_CONTROL.findall(text[:2000])) > 4:
        raise InputError(UNKNOWN_FORMAT)
    lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n", _PROBED_LINES)[:_PROBED_LINES]
    if max(map(len, lines)) > MAX_LINE_CHARACTERS:
        raise too_wide()
    if len(start) == _HEAD_BYTES:
        lines.pop()
    if row_kinds := find_row_kinds(lines):
        begin = next(at for at, line in enumerate(lines) if row_kinds.holds_eeg(line))
        is_title = [
            at < begin and not re.match(r"\W{0,2}\d|/", line) and not _DECIMAL.search(line)
            for at, line in enumerate(lines)
        ]
        lines = [line * (title or row_kinds.holds_eeg(line)) for line, title in zip(lines, is_title, strict=True)]
    with_digits = [line for line in lines[: 2 * _PREAMBLE_LINES] if re.search(r"\d", line) and line[0] not in "%#"]
    dialect, sample = _dialect(with_digits[-_SAMPLED_LINES:])
    numeric = _numeric_columns(sample, dialect)
    first = next((at for at, line in enumerate(lines) if _holds_samples(dialect.split(line), numeric, dialect)), None)
    if first is None or not "".join(lines[first + 1 :]).strip():
        names = re.split(r"[,;\t|]", " ,".join(lines[:_SAMPLED_LINES]))
        if any(canonical_name(name) or is_numbered(name) for name in names):
            raise InputError("It has a header, but no rows of samples. Choose another recording.")
        raise InputError(UNKNOWN_FORMAT)
    top = dialect.split(lines[first])
    is_numbered_only = _numbers_its_columns(top, dialect) and not any(map(str.isalpha, lines[first]))
    first += _numbers_its_columns(top, dialect)
    above = [(_names(line, dialect), line) for line in lines[max(first - _PREAMBLE_LINES, 0) : first]]
    header = None if is_numbered_only else _header(above, numeric)
    units = next((row for row, _ in above if _count_of_units(row) * 2 > len(numeric)), None)
    widths = sorted(len(trimmed(row)) for row in sample if _holds_samples(row, numeric, dialect))
    widths = widths or [max(numeric) + 1]
    numbers_rows = is_numbered_only and not top[0].strip()
    last = [] if row_kinds else end.decode(encoding, "replace").splitlines()[1:-1][-_SAMPLED_LINES:]
    # Rows of other kinds, which may be markers, can come before the first sample.
    first = max((at + 1 for at in range(first) if lines[at]), default=0) if row_kinds else first
    return Head(
        encoding, dialect, lines[:first], header, units, lines[first:], widths, numbers_rows, path, last, row_kinds
    )


def too_wide() -> InputError:
    return InputError(
        f"A line is longer than the limit of {MAX_COLUMNS} columns or {MAX_LINE_CHARACTERS} characters. A table "
        "needs one column for each channel and one row for each sample."
    )


def trimmed(cells: list[str]) -> list[str]:
    """Without the empty cells at the end."""
    length = len(cells)
    while length and not cells[length - 1].strip():
        length -= 1
    return cells[:length]


def _dialect(lines: list[str]) -> tuple[Dialect, list[list[str]]]:
    """The first dialect in which most of the lines are rows of numbers, and those rows."""
    for separator in _SEPARATORS:
        rows = [Dialect(separator).split(line.strip(" ")) for line in lines if separator in line.strip(" ")]
        if len(rows) * 2 < len(lines):
            continue
        if any(len(row) > MAX_COLUMNS for row in rows):
            raise too_wide()
        cells = [cell for row in rows for cell in row]
        dialect = Dialect(separator, has_decimal_commas(cells))
        if separator == ", " and (not dialect.decimal_comma or any(cell.count(",") > 1 for cell in cells)):
            continue
        numbers = [sum(_is_number(cell, dialect) for cell in row) for row in rows]
        if rows and median_high(numbers) >= min(2, median_high(map(len, rows)) - 1):
            return dialect, rows
    return Dialect(","), [Dialect(",").split(line) for line in lines]


def _is_number(cell: str, dialect: Dialect) -> bool:
    number = dialect.number(cell)
    return number is not None and (not math.isnan(number) or "nan" in cell.lower())


def _numeric_columns(rows: list[list[str]], dialect: Dialect) -> list[int]:
    widest = max(map(len, rows), default=0)
    counts = [sum(at < len(row) and _is_number(row[at], dialect) for row in rows) for at in range(widest)]
    return [at for at, count in enumerate(counts) if count and count * 2 >= max(counts) and count * 4 >= len(rows)]


def _holds_samples(cells: list[str], numeric: list[int], dialect: Dialect) -> bool:
    present = [cells[at] for at in numeric if at < len(cells)]
    numbers = sum(_is_number(cell, dialect) for cell in present)
    words = sum(dialect.number(cell) is None for cell in present)
    return numbers > words and numbers * 2 >= len(numeric)


def _numbers_its_columns(cells: list[str], dialect: Dialect) -> bool:
    """Whether this is the header 0,1,2,... that a data frame without names is saved with."""
    numbers = [cell.strip() for cell in cells if _is_number(cell, dialect)]
    return len(numbers) > 2 and any(numbers == [str(first + at) for at in range(len(numbers))] for first in (0, 1))


def _names(line: str, dialect: Dialect) -> list[str]:
    names: list[str] = []
    for cell in dialect.split(line.lstrip("#%\ufeff")):
        # An unquoted separator inside brackets, as in MARKERS['Blank','Image'], does not start a column.
        if names and "[" in names[-1] and "]" not in names[-1] and "]" in line:
            names[-1] += f",{cell}"
        else:
            names.append(cell.strip())
    # As in "# Channels: F3,F4".
    if names and (keyed := re.fullmatch(r"[\w ]+[:=] ?(.+)", names[0])) and canonical_name(keyed[1]):
        names[0] = keyed[1] if not site_pair(names[0]) else names[0]
    return trimmed(names)


def _count_of_units(cells: list[str]) -> int:
    return sum(cell[-1:].isalpha() and microvolts_per(cell) is not None for cell in cells)


def _header(above: list[tuple[list[str], str]], numeric: list[int]) -> list[str] | None:
    """Of the lines that are wide enough: one that is no comment, with the most sites or channels, and then the last."""
    last = next((line for _, line in reversed(above) if line.strip()), "")
    candidates = []
    for names, line in reversed(above):
        sites = sum(bool(canonical_name(name) or site_pair(name)) for name in names)
        channels = sites + sum(map(is_numbered, names))
        others = sum(is_other_signal(name) for name in names if ":" not in name)
        is_wide = sum(map(bool, names)) * 2 > len(numeric) or channels > 1
        if is_wide and sum(bool(re.search(r"\w ?[:=]", name)) for name in names) * 2 <= len(names):
            is_plain = not _COMMENT.match(line) and _count_of_units(names) * 2 <= len(numeric)
            names_columns = is_plain and (sites > 0 or channels > 1 or (line is last and len(names) >= len(numeric)))
            candidates.append(((names_columns, sites > 1, channels, others), names))
    return max(candidates, key=lambda candidate: candidate[0])[1] if candidates else None
