"""Follows the chain of tags in a FIF file. MNE would follow a damaged one in circles until the memory is full."""

import struct
from pathlib import Path

from eegaffect_devices.core.errors import InputError

_TAG = struct.Struct(">iIii")
_FOLLOWS, _IS_LAST = 0, -1
_BLOCK_START = 104
# By the kind of block. The first that a file has says what it is.
_CONTENTS = {373: "epochs", 102: "raw", 112: "raw", 119: "raw", 104: "averages (evoked responses)"}


def survey(path: Path) -> tuple[bool, str]:
    """Whether the chain ends with a tag that says it is the last, and what the file holds: `raw`, `epochs` or other."""
    jumps: set[int] = set()
    blocks, is_complete = set(), False
    with path.open("rb") as file:
        while not is_complete and len(tag := file.read(_TAG.size)) == _TAG.size:
            kind, _, size, following = _TAG.unpack(tag)
            if size < 0 or following < _IS_LAST or following in jumps:
                raise InputError("The FIF file is damaged: its tags lead nowhere. Copy or export it again.")
            end = file.tell() + size
            if kind == _BLOCK_START:
                blocks.add(int.from_bytes(file.read(4)))
            is_complete = following == _IS_LAST
            if following > _FOLLOWS:
                jumps.add(following)
            file.seek(following if following > _FOLLOWS else end)
    found = (content for block, content in _CONTENTS.items() if block in blocks)
    return is_complete, next(found, "analysis results or settings, with no signal")
