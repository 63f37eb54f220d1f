"""Recordings inside something else: a gzip or zip file, or a workbook. They are unpacked to a temporary folder."""

import csv
import gzip
import re
import shutil
import tempfile
import weakref
import zipfile
from collections.abc import Iterator
from itertools import dropwhile
from pathlib import Path, PurePosixPath
from typing import IO, Any

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import listed
from eegaffect_devices.readers.foreign_errors import blaming_the_file
from eegaffect_devices.readers.limits import MAX_COLUMNS, check_unpacked

GZIP, ZIP = b"\x1f\x8b", b"PK\x03\x04"
_SHEET_ROWS = 2**20


class Unpacked:
    """The one file in a container. It is on disk for as long as this object lives."""

    def __init__(self, container: Path, signature: bytes) -> None:
        folder = Path(tempfile.mkdtemp(prefix="eegaffect-"))
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        self.warnings: tuple[str, ...] = ()
        self.path = folder / "recording.unpacked"
        self._packed_bytes = container.stat().st_size
        with blaming_the_file("a compressed file"):
            if signature.startswith(GZIP):
                with gzip.GzipFile(container) as source:
                    self._copy(source, container.stem)
            elif is_workbook(container):
                with self.path.open("w", encoding="utf-8", newline="") as table:
                    for rows in sheets(container):
                        csv.writer(table).writerows(dropwhile(lambda cells: not any(cells), rows))
                        if table.tell():
                            break
            else:
                self._copy_only_member(container)

    def _copy_only_member(self, container: Path) -> None:
        with zipfile.ZipFile(container) as archive:
            members = [m for m in archive.infolist() if not m.is_dir() and not m.filename.startswith("__MACOSX")]
            if len(members) != 1:
                names = listed([member.filename for member in members], 4)
                raise InputError(f"It is a zip of {len(members)} files ({names}). Unpack it and choose a recording.")
            check_unpacked(members[0].file_size, self._packed_bytes)
            with archive.open(members[0]) as source:
                self._copy(source, members[0].filename)

    def _copy(self, source: IO[bytes] | gzip.GzipFile, name: str) -> None:
        # MNE goes by the suffix.
        if re.fullmatch(r"\.\w{1,8}", suffix := PurePosixPath(name).suffix):
            self.path = self.path.with_suffix(suffix)
        with self.path.open("wb") as target:
            try:
                while block := source.read(2**16):
                    check_unpacked(target.tell() + len(block), self._packed_bytes)
                    target.write(block)
            except EOFError:
                self.warnings = ("The compressed file is truncated; what could be unpacked is read.",)


def is_workbook(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return False
    with blaming_the_file("a zip file"), zipfile.ZipFile(path) as archive:
        return "xl/workbook.xml" in archive.namelist()


def sheets(workbook: Path) -> Iterator[Iterator[list[str]]]:
    """The rows of each visible sheet, as text; a formula gives its stored result."""
    import openpyxl

    with blaming_the_file("an Excel workbook"), workbook.open("rb") as file:
        with zipfile.ZipFile(file) as archive:
            check_unpacked(sum(member.file_size for member in archive.infolist()), workbook.stat().st_size)
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
            if sheet.sheet_state == "visible":
                yield _rows(sheet)


def _rows(sheet: Any) -> Iterator[list[str]]:
    with blaming_the_file("an Excel workbook"):
        sheet.reset_dimensions()  # Some programs store wrong ones.
        for row in sheet.iter_rows(max_row=_SHEET_ROWS, values_only=True):
            yield ["" if value is None else str(value) for value in row[: MAX_COLUMNS + 1]]
