"""Follows the chain of tags in a FIF file. MNE would follow a damaged one in circles until the memory is full."""

import struct
from pathlib import Path

from eegaffect_devices.core.errors import InputError

_TAG = struct.Struct(">iIii")
_FOLLOWS, _IS_LAST = 0, -1


def is_complete(path: Path) -> bool:
    """Whether the chain ends with a tag that says it is the last."""
    jumps: set[int] = set()
    with path.open("rb") as file:
        while len(tag := file.read(_TAG.size)) == _TAG.size:
            _, _, size, following = _TAG.unpack(tag)
            if size < 0 or following < _IS_LAST or following in jumps:
                raise InputError("The FIF file is damaged: its tags lead nowhere. Copy or export it again.")
            if following == _IS_LAST:
                return True
            if following == _FOLLOWS:
                file.seek(size, 1)
            else:
                jumps.add(file.seek(following))
    return False
