"""The pieces that signal travels in, whether it comes from a file or a headset."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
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
    """An event in the signal, such as a stimulus or the start of a task.

    Attributes:
        sample: Its place, counted from the start of the recording or of the connection.
        label: Its text.
        duration: How many samples it lasts; 0 if it has no duration. Equal markers may differ in this.
        time: When it was sent, in Unix seconds, if it came from an LSL marker stream.
        stream: That stream's name; empty for a marker that came with the signal.

    Example:
        >>> Marker(512, "rest") == Marker(512, "rest", duration=2560)
        True
    """

    sample: int
    label: str
    duration: int = field(default=0, compare=False)
    time: float | None = field(default=None, compare=False, repr=False)
    stream: str = field(default="", compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Chunk:
    """Consecutive samples, in arrival order.

    Attributes:
        samples: Microvolts, shaped (channels, samples).
        after_gap: The signal is broken just before the first sample.
        bridged: Offsets into this chunk of samples that were filled in over a loss of a few.
        markers: Events that became known with this chunk. A late one may point into an earlier chunk.
        arrived: `time.monotonic()` when the last sample arrived; None for a file.
        lsl_time: The last sample's time on this machine's LSL clock, where the source knows it.
        lost: How many samples are missing before the first one, if that is known: 0 at the edges of samples that the
            sender made up. A window may span a short loss, and never a gap of unknown length.
        no_contact: True where the headset says that an electrode is off the skin, shaped like `samples`; or None.
        utc_time: When the last sample was taken, in Unix seconds; None for a file.

    Example:
        >>> Chunk(np.zeros((4, 12), dtype=np.float32), after_gap=True, lost=12).length
        12
    """

    samples: Samples
    after_gap: bool = False
    bridged: tuple[int, ...] = ()
    markers: tuple[Marker, ...] = ()
    arrived: float | None = None
    lsl_time: float | None = None
    lost: int | None = None
    no_contact: NDArray[np.bool_] | None = None
    utc_time: float | None = None

    @property
    def length(self) -> int:
        """The number of samples in each channel."""
        return int(self.samples.shape[1])

    def pick(self, rows: Sequence[int]) -> "Chunk":
        """The chunk with only these channels, in this order."""
        rows = list(rows)
        no_contact = None if self.no_contact is None else self.no_contact[rows]
        return replace(self, samples=self.samples[rows], no_contact=no_contact)

    def part(self, start: int, stop: int, markers: tuple[Marker, ...] = ()) -> "Chunk":
        """Samples `start` to `stop` of the chunk, with the given markers. The times stay those of the whole chunk."""
        return replace(
            self,
            samples=self.samples[:, start:stop],
            after_gap=self.after_gap and start == 0,
            bridged=tuple(at - start for at in self.bridged if start <= at < stop),
            markers=markers,
            lost=self.lost if start == 0 else None,
            no_contact=None if self.no_contact is None else self.no_contact[:, start:stop],
        )
