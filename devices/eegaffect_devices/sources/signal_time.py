"""When a live chunk's samples were taken."""

import time

from eegaffect_devices.core.chunk import Chunk


def utc_time(chunk: Chunk) -> float:
    """When the chunk's last sample was taken, in Unix seconds. Without a sender's timestamp, when it arrived."""
    if chunk.utc_time is not None:
        return chunk.utc_time
    return time.time() - (0.0 if chunk.arrived is None else time.monotonic() - chunk.arrived)
