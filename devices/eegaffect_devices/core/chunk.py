"""The pieces that signal travels in, whether it comes from a file or a headset."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

# Microvolts, shaped (channels, samples). Single precision is finer than any amplifier's step, and rounding to it at
# the door makes a file and a float32 stream of the same signal give the same readings.
Samples: TypeAlias = NDArray[np.float32]

MIN_RATE_HZ = 100.0
MAX_RATE_HZ = 5000.0


@dataclass(frozen=True, slots=True)
class Marker:
    """An event, at a sample counted from the start of the recording or of the connection."""

    sample: int
    label: str


@dataclass(frozen=True, slots=True)
class Chunk:
    """Consecutive samples, in arrival order.

    Attributes:
        samples: Microvolts, shaped (channels, samples).
        after_gap: Samples were lost just before the first one, so no window may reach back past it.
        bridged: Offsets into this chunk of samples that were filled in over a short loss.
        markers: Events that became known with this chunk. A late one may point into an earlier chunk.
        arrived: `time.monotonic()` when the last sample arrived; None for a file.
        lsl_time: The last sample's time on this machine's LSL clock, where the source knows it.
    """

    samples: Samples
    after_gap: bool = False
    bridged: tuple[int, ...] = ()
    markers: tuple[Marker, ...] = ()
    arrived: float | None = None
    lsl_time: float | None = None

    @property
    def length(self) -> int:
        return int(self.samples.shape[1])
