"""A stored recording, read piece by piece so that its length does not set the memory in use."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from eegaffect_devices.core.chunk import Chunk, Marker, Samples


@dataclass(frozen=True)
class Recording:
    """The EEG channels of a file, in microvolts and under 10-20 names where they have them.

    Attributes:
        samples: The length of each channel.
        fetch: Returns samples `start` to `stop` of every channel.
        gaps: In order, the samples that follow a loss of signal.
        bridged: In order, the samples that were filled in over a short loss.
        markers: Events, in order.
    """

    format: str
    channels: tuple[str, ...]
    rate: float
    samples: int
    fetch: Callable[[int, int], Samples] = field(repr=False, compare=False)
    gaps: tuple[int, ...] = ()
    bridged: tuple[int, ...] = field(default=(), repr=False)
    markers: tuple[Marker, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = ()

    @classmethod
    def from_array(
        cls, microvolts: ArrayLike, channels: Sequence[str], rate: float, *, markers: Sequence[Marker] = ()
    ) -> "Recording":
        """Wrap an array shaped (channels, samples)."""
        held = np.asarray(microvolts, dtype=np.float32)
        return cls("array", tuple(channels), rate, held.shape[1], lambda a, b: held[:, a:b], markers=tuple(markers))

    @property
    def duration_s(self) -> float:
        return self.samples / self.rate

    def read(self, start: int = 0, stop: int | None = None) -> Samples:
        """Microvolts, shaped (channels, samples)."""
        return self.fetch(start, self.samples if stop is None else min(stop, self.samples))

    def crop(self, start: int, stop: int) -> "Recording":
        """Samples `start` to `stop`, as a recording of their own."""
        stop = min(stop, self.samples)
        return Recording(
            self.format,
            self.channels,
            self.rate,
            max(stop - start, 0),
            lambda a, b: self.fetch(start + a, start + b),
            gaps=tuple(at - start for at in self.gaps if start < at < stop),
            bridged=tuple(at - start for at in self.bridged if start <= at < stop),
            markers=tuple(Marker(m.sample - start, m.label) for m in self.markers if start <= m.sample < stop),
            warnings=self.warnings,
        )

    def chunks(self, size: int = 8192) -> Iterator[Chunk]:
        """The whole recording as a live source would deliver it, in chunks of at most `size` samples."""
        marked = [marker.sample for marker in self.markers]
        for run_start, run_stop in pairwise((0, *self.gaps, self.samples)):
            for start in range(run_start, run_stop, size):
                stop = min(start + size, run_stop)
                bridged = self.bridged[bisect_left(self.bridged, start) : bisect_right(self.bridged, stop - 1)]
                yield Chunk(
                    self.fetch(start, stop),
                    after_gap=start == run_start and start > 0,
                    bridged=tuple(at - start for at in bridged),
                    markers=self.markers[bisect_left(marked, start) : bisect_left(marked, stop)],
                )
