"""Reads a pickle of NumPy arrays without letting it run code, not even NumPy's own."""

import io
import pickle
import pickletools
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import shown
from eegaffect_devices.readers.foreign_errors import blaming_the_file

MAX_PICKLE_BYTES = 2**30
_MOST_OPERATIONS = 10_000
_GIVES_NO_CONTAINER = re.compile(r".*(GLOBAL|STRING|UNICODE|BYTES)\d?|REDUCE")
_NUMBER_TYPES = ("f4", "f8", "f2", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8")


class _Type:
    """Stands in for a dtype, since a forged dtype state can corrupt NumPy's memory."""

    def __init__(self, code: str, *_: object) -> None:
        if code not in _NUMBER_TYPES:
            raise _refusal(f"an array of type {shown(str(code))}")
        self.code, self.order = code, "="

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.order = state[1]


class _Array:
    """Stands in for an array, and builds it only from as many bytes as are really there."""

    def __init__(self, *_: object) -> None:
        self.values: NDArray[Any] = np.empty(0)

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        shape, kind, is_fortran, data = state[-4:]
        dtype = np.dtype(kind.code).newbyteorder(kind.order)
        flat = np.frombuffer(data.encode("latin-1") if isinstance(data, str) else data, dtype=dtype)
        self.values = flat.reshape(shape, order="F" if is_fortran else "C")


def _from_buffer(data: bytes, kind: _Type, shape: tuple[int, ...], order: str, axes: Any = None) -> _Array:
    array = _Array()
    array.__setstate__((shape, kind, order == "F", data))
    if axes is not None:
        array.values = array.values.transpose(axes)
    return array


def _as_stored(text: str, _encoding: str) -> bytes:
    return text.encode("latin-1")


_STAND_INS: dict[tuple[str, str], Callable[..., object]] = {
    ("numpy", "_reconstruct"): _Array,
    ("numpy", "ndarray"): _Array,
    ("numpy", "dtype"): _Type,
    ("numpy", "_frombuffer"): _from_buffer,
    ("_codecs", "encode"): _as_stored,
}


class _ArraysOnly(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if stand_in := _STAND_INS.get((module.partition(".")[0], name)):
            # A wrapper, so that the pickle cannot set attributes on the stand-in itself.
            return lambda *arguments: stand_in(*arguments)
        raise _refusal(shown(f"{module}.{name}"))


def _refusal(found: str) -> InputError:
    return InputError(
        f"It holds {found}, and only arrays of numbers are admitted: a pickle can run code. "
        "Download it again from its publisher."
    )


def read_arrays(path: Path) -> dict[str, NDArray[Any]]:
    """The arrays in a pickled dictionary, from Python 2 or 3."""
    if path.stat().st_size > MAX_PICKLE_BYTES:
        raise InputError(f"It is larger than the limit of {MAX_PICKLE_BYTES // 2**30} GiB for a pickle.")
    data = path.read_bytes()
    with blaming_the_file("a pickle of arrays"):
        _check_operations(data)
        content = _ArraysOnly(io.BytesIO(data), encoding="latin-1").load()
        return {
            key.decode("latin-1") if isinstance(key, bytes) else str(key): value.values
            for key, value in content.items()
            if isinstance(value, _Array)
        }


def _check_operations(data: bytes) -> None:
    """The unpickler allocates whatever a length or a memo index asks for, so those are checked first.

    No container may be used twice either: a tuple of two of itself, nested 100 deep, would take for ever to hash.
    """
    is_reusable: dict[int, bool] = {}
    before = ""
    for count, (operation, argument, _) in enumerate(pickletools.genops(data)):
        name = operation.name
        slot = argument if isinstance(argument, int) and name.endswith(("PUT", "GET")) else len(is_reusable)
        if count > _MOST_OPERATIONS or not 0 <= slot < _MOST_OPERATIONS:
            raise _refusal("far more than a few arrays")
        if name == "DUP" or (name.endswith("GET") and not is_reusable.get(slot)):
            raise _refusal("nested references")
        if name.endswith(("PUT", "MEMOIZE")):
            is_reusable[slot] = bool(_GIVES_NO_CONTAINER.fullmatch(before))
        if name != "FRAME":
            before = name
