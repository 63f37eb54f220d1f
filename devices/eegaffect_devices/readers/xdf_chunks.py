"""Walks over the chunks of an XDF file. pyxdf would allocate whatever a damaged count of samples asks for."""

import re
from pathlib import Path
from typing import BinaryIO

from eegaffect_devices.core.errors import InputError

_HEADER, _SAMPLES = 2, 3
_LONGEST_HEADER = 2**20


def is_intact(path: Path) -> bool:
    """Whether each chunk ends where the next begins, up to the end of the file."""
    widths: dict[bytes, int] = {}
    size = path.stat().st_size
    with path.open("rb") as file:
        end = len(b"XDF:")
        while end < size:
            file.seek(end)
            if (length := _count(file)) is None:
                return False
            end = file.tell() + length
            tag, stream = int.from_bytes(file.read(2), "little"), file.read(4)
            if tag == _HEADER:
                stated = re.search(rb"<channel_count>\s*(\d{1,18})", file.read(min(length, _LONGEST_HEADER)))
                widths[stream] = max(int(stated[1]), 1) if stated else 1
            elif tag == _SAMPLES and (_count(file) or 0) * widths.get(stream, 1) > min(length, max(size, 2**20)):
                raise InputError("The XDF file is damaged: a chunk declares more than it holds. Copy it again.")
    return end == size


def _count(file: BinaryIO) -> int | None:
    width = int.from_bytes(file.read(1))
    return int.from_bytes(file.read(width), "little") if width in (1, 4, 8) else None
