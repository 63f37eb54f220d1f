"""The arrays of numbers in a MATLAB file, one at a time.

SciPy reads a variable whole, and all of DREAMER is one variable of some gigabytes. This reader streams the file, and
decodes only the arrays that are asked for. The tests compare it with SciPy.
"""

import math
import struct
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.readers.foreign_errors import blaming_the_file
from eegaffect_devices.readers.limits import GIB, check_unpacked

# The way to an array: its variable's name, then field names and positions in cell or struct arrays.
Address = tuple[str | int, ...]
Found = Iterator[tuple[Address, NDArray[Any]]]

MAX_ARRAY_BYTES = GIB
_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _TEXT, _SPARSE, _NUMERIC = 1, 2, 4, 5, range(6, 16)
_CHARACTERS, _IS_COMPLEX = (16, 17, 18), 0x800
_DEEPEST = 16
_PIECE_BYTES = 2**20


def read_arrays(path: Path, wanted: Callable[[Address], bool]) -> Found:
    """`wanted` is asked about every variable, cell and field, and what it declines is passed over."""
    return _walk(path, wanted, _Variable)


def check_structure(path: Path) -> None:
    """Refuse a file with a damaged type code or length, on which SciPy's reader would crash the whole process."""
    list(_walk(path, lambda _: True, _CheckedVariable))


def _walk(path: Path, wanted: Callable[[Address], bool], reader: type["_Variable"]) -> Found:
    with path.open("rb") as file:
        header = file.read(128)
        if header[124:] not in (b"\0\1IM", b"\1\0MI"):
            raise InputError("It is not a MATLAB file of version 5 to 7. Download it again, or save it with -v7.")
        order = "<" if header.endswith(b"IM") else ">"
        while len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(f"{order}II", tag)
            end = file.tell() + size
            if end > path.stat().st_size:
                raise InputError("The MATLAB file is truncated. Download it again.")
            if kind != _COMPRESSED:
                file.seek(-8, 1)
            variable = reader(file, end, order, is_compressed=kind == _COMPRESSED).matrix((), wanted)
            while found := _next(variable):
                yield found
            file.seek(end)


def _next(variable: Found) -> tuple[Address, NDArray[Any]] | None:
    with blaming_the_file("a MATLAB file"):
        return next(variable, None)


class _Variable:
    def __init__(self, file: BinaryIO, end: int, order: str, *, is_compressed: bool) -> None:
        self._file, self._end, self._order = file, end, order
        self._packed = end - file.tell()
        self._inflater = zlib.decompressobj() if is_compressed else None
        self._position = self._matrix_end = 0

    def matrix(self, address: Address, wanted: Callable[[Address], bool]) -> Found:
        kind, size = struct.unpack(f"{self._order}II", self._read(8))
        check_unpacked(size, self._packed)
        end, is_top = self._position + size, not address
        self._matrix_end = end
        if kind == _MATRIX and size and len(address) < _DEEPEST:
            flags, shape, name = int(self._element()[0]), self._element().tolist(), self._element().tobytes()
            address = address or (name.decode("latin-1"),)
            if wanted(address):
                yield from self._contents(address, flags, shape, wanted)
        if not is_top:
            self._skip_to(end)

    def _skip_to(self, end: int) -> None:
        while self._position < end:
            self._read(min(end - self._position, _PIECE_BYTES))

    def _contents(self, address: Address, flags: int, shape: list[int], wanted: Callable[[Address], bool]) -> Found:
        kind, count = flags & 0xFF, math.prod(shape)
        if kind in _NUMERIC:
            yield address, self._element().reshape(shape, order="F")
        elif kind == _CELL:
            for position in range(count):
                yield from self.matrix((*address, position), wanted)
        elif kind == _STRUCT:
            length, names = int(self._element()[0]), self._element().tobytes()
            fields = [names[at : at + length].split(b"\0")[0].decode("latin-1") for at in range(0, len(names), length)]
            for position in range(count if fields else 0):
                for field in fields:
                    yield from self.matrix((*address, position, field) if count > 1 else (*address, field), wanted)

    def _element(self) -> NDArray[Any]:
        tag = self._read(8)
        kind, size = struct.unpack(f"{self._order}II", tag)
        if kind >> 16:  # Up to four bytes are kept in the tag itself.
            kind, data = kind & 0xFFFF, tag[4 : 4 + (kind >> 16)]
        elif size > MAX_ARRAY_BYTES:
            raise InputError(f"It holds an array above the limit of {MAX_ARRAY_BYTES // GIB} GiB.")
        else:
            data = self._read(size + -size % 8)[:size]
        return np.frombuffer(data, dtype=self._order + _NUMBERS.get(kind, "u1"))

    def _read(self, size: int) -> memoryview:
        data = bytearray()
        while len(data) < size:
            wanted = min(size - len(data), _PIECE_BYTES)
            packed = (self._inflater and self._inflater.unconsumed_tail) or self._from_file(wanted)
            piece = self._inflater.decompress(packed, wanted) if self._inflater else packed
            if not piece and not packed:
                raise EOFError("a variable ends too soon")
            data += piece
        self._position += size
        return memoryview(data)

    def _from_file(self, size: int) -> bytes:
        return self._file.read(min(2**14 if self._inflater else size, self._end - self._file.tell()))


class _CheckedVariable(_Variable):
    """Looks at what precedes each array, and decodes none."""

    def _contents(self, address: Address, flags: int, shape: list[int], wanted: Callable[[Address], bool]) -> Found:
        kind, end = flags & 0xFF, self._matrix_end
        if not shape or min(shape) < 0:
            raise ValueError("an array has no shape")
        if kind in (_TEXT, _SPARSE, *_NUMERIC):
            for _ in range(1 + 2 * (kind == _SPARSE) + bool(flags & _IS_COMPLEX)):
                code, size = struct.unpack(f"{self._order}II", self._read(8))
                if code & 0xFFFF not in (*_NUMBERS, *_CHARACTERS):
                    raise ValueError("an array has an unknown type")
                self._skip_to(self._position + (0 if code >> 16 else size + -size % 8))
        yield from super()._contents(address, flags, shape, wanted) if kind in (_CELL, _STRUCT) else ()
        if kind in (_CELL, _STRUCT, _TEXT, _SPARSE, *_NUMERIC) and self._position != end:
            raise ValueError("an array has a wrong length")
