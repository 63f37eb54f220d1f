"""Small tables as spreadsheets save them: CSV in any dialect and encoding, or a workbook."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import listed, shown
from eegaffect_devices.readers.containers import is_workbook, sheets
from eegaffect_devices.readers.text import Dialect, has_decimal_commas, unicode_encoding

MAX_TABLE_BYTES = 32 * 2**20
MAX_ROWS = 200_000
_TITLE_ROWS = 30
_SEPARATORS = ",;\t|"
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u202a\u202c\0\x1a"))


class NotATable(InputError):
    """The file has none of the required columns, so it may be something else."""


@dataclass(frozen=True)
class Row:
    """`number` is the one that a spreadsheet shows. A cell that is absent or says n/a is empty."""

    path: Path
    number: int
    cells: Mapping[str, str]
    dialect: Dialect

    def text(self, column: str) -> str:
        cell = self.cells.get(column, "")
        return "" if cell.lower() in ("n/a", "#n/a") else cell

    def required(self, column: str) -> str:
        if not self.text(column):
            raise self.error(column, "it is empty. Fill it in")
        return self.text(column)

    def value(self, column: str, unit: str = "") -> float | None:
        """The cell's number, which `unit` may follow; None if it has no value."""
        cell = self.text(column)
        if unit:
            cell = re.sub(rf"(?<=\d)\s?{unit}$", "", cell, flags=re.IGNORECASE)
        number = self.dialect.number(cell)
        if number is None and not re.fullmatch(r"\d{1,3},\d{3}", cell):
            number = Dialect(self.dialect.separator, decimal_comma=True).number(cell)
        if number is None or abs(number) > 1e12:
            raise self.error(column, f"'{shown(cell)}' is not a usable number. Write one such as 4.5")
        return None if math.isnan(number) else number

    def error(self, column: str, problem: str) -> InputError:
        return InputError(f"{self.path}, row {self.number}, column {column}: {problem.rstrip('.')}.")


@dataclass(frozen=True)
class Sheet:
    """`encoding` is set if the text is in a legacy code page, which a file does not declare."""

    columns: tuple[str, ...]
    rows: tuple[Row, ...]
    encoding: str | None = None


def read_sheet(
    path: Path, required: Sequence[str], aliases: Mapping[str, str] | None = None, code_page: str = "cp1252"
) -> Sheet:
    """Column names come in lower case with underscores, or as `aliases` renames those."""
    if path.stat().st_size > MAX_TABLE_BYTES:
        raise NotATable(f"{path} is larger than the limit of {MAX_TABLE_BYTES // 2**20} MiB for a table of trials.")
    legacy = None
    if is_workbook(path):
        candidates: Iterable[tuple[str, Iterable[list[str]]]] = ((",", rows) for rows in _workbook_sheets(path))
    else:
        text, legacy = _decoded(path, code_page)
        candidates = ((separator, _records(path, text, separator)) for separator in _SEPARATORS)
    best: list[str] = []
    for separator, records in candidates:
        numbered = enumerate(([_clean(cell) for cell in record] for record in records), 1)
        for _, cells in islice(numbered, _TITLE_ROWS):
            columns = [(aliases or {}).get(key, key) for key in map(_key, cells)]
            if set(required) <= set(columns):
                return Sheet(tuple(filter(None, columns)), _rows(path, columns, numbered, separator), legacy)
            best = max(best, columns, key=lambda names: (len(set(required) & set(names)), len(names)))
    missing = [name for name in required if name not in best]
    found = f" The columns found are {listed([name for name in best if name])}." if any(best) else ""
    error = NotATable if len(missing) == len(required) else InputError
    raise error(f"{path} has no column {listed(missing)}. It needs a header row with {listed(required)}.{found}")


def _workbook_sheets(path: Path) -> list[list[list[str]]]:
    try:
        return [list(islice(rows, MAX_ROWS + _TITLE_ROWS + 1)) for rows in sheets(path)]
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _decoded(path: Path, code_page: str) -> tuple[str, str | None]:
    data = path.read_bytes()
    if data.startswith((_OLD_WORKBOOK, b"PK\x03\x04")):
        raise NotATable(f"{path} is in a format that is not read. Save it as .xlsx or as CSV.")
    encoding = unicode_encoding(data)
    return data.decode(encoding or code_page, "replace"), None if encoding else code_page


def _records(path: Path, text: str, separator: str) -> Iterable[list[str]]:
    reader = csv.reader(io.StringIO(text.replace("\0", ""), newline=None), delimiter=separator, skipinitialspace=True)
    try:
        yield from reader
    except csv.Error as error:
        kind = NotATable if reader.line_num <= _TITLE_ROWS else InputError
        raise kind(f"{path}, row {reader.line_num}: {error}. Look for a quote that is not closed.") from error


def _clean(cell: str) -> str:
    return unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).strip()


def _key(heading: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", heading.lower()))


def _rows(path: Path, columns: list[str], records: Iterable[tuple[int, list[str]]], separator: str) -> tuple[Row, ...]:
    if repeated := {name for name in columns if name and columns.count(name) > 1}:
        raise InputError(f"{path} has more than one column {listed(sorted(repeated))}. Remove or rename one.")
    filled = list(islice(((number, cells) for number, cells in records if any(cells)), MAX_ROWS + 1))
    if len(filled) > MAX_ROWS:
        raise InputError(f"{path} has more than the limit of {MAX_ROWS:,} rows.")
    dialect = Dialect(separator, _uses_decimal_commas([cell for _, cells in filled[:500] for cell in cells], separator))
    rows = []
    for number, cells in filled:
        if list(map(_key, cells[:2])) == columns[:2] or (cells[0].startswith(("#", "```")) and not any(cells[1:])):
            continue
        row = Row(path, number, dict(zip(columns, cells, strict=False)), dialect)
        if any(cells[len(columns) :]):
            problem = f"the row has more cells than the header. Put quotes around any value that holds '{separator}'"
            raise row.error(columns[-1] or str(len(columns)), problem)
        rows.append(row)
    return tuple(rows)


def _uses_decimal_commas(cells: list[str], separator: str) -> bool:
    """Where 1,000 is all that there is to go by, it is a thousand between commas and a fraction elsewhere."""
    return has_decimal_commas(cell for cell in cells if separator != "," or not re.fullmatch(r"\d+,\d{3}", cell))
