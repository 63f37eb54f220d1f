"""A stored recording, read piece by piece so that its length does not set the memory in use."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegaffect_devices.core.chunk import Chunk, Marker, Samples


class ContactLoss(NamedTuple):
    """Samples `start` to `stop`, in which the headset said that this channel's electrode was off the skin."""

    channel: str
    start: int
    stop: int


@dataclass(frozen=True)
class Recording:
    """The EEG channels of a file, in microvolts and under 10-20 names where they have them.

    Attributes:
        format: The kind of file that it came from, such as "EDF".
        channels: The channels' names.
        rate: Samples a second.
        samples: The length of each channel.
        fetch: Returns samples `start` to `stop` of every channel.
        gaps: In order, the samples that follow a loss of signal.
        bridged: In order, the samples that were filled in over a short loss.
        markers: Events, in order.
        warnings: What the reader noticed, in sentences for the user.
        lost: How many samples are missing before which, where that is known. See `Chunk.lost`.
        no_contact: From the headset's own contact quality, where the file has it.
        simulated: The file says that it was generated.
        check_contact: False turns off the check that the signal is EEG.
        start_time: When the first sample was taken, in UTC, if the file says.

    Example:
        >>> recording = Recording.from_array(np.zeros((2, 2560)), ["F3", "F4"], 256)
        >>> recording.duration_s, recording.crop(0, 256).read().shape
        (10.0, (2, 256))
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
    lost: Mapping[int, int] = field(default_factory=dict, repr=False, hash=False)
    no_contact: tuple[ContactLoss, ...] = field(default=(), repr=False)
    simulated: bool = False
    check_contact: bool = True
    start_time: datetime | None = None

    @classmethod
    def from_array(
        cls, microvolts: ArrayLike, channels: Sequence[str], rate: float, *, markers: Sequence[Marker] = ()
    ) -> "Recording":
        """Wrap microvolts shaped (channels, samples), taken at `rate` samples a second."""
        held = np.asarray(microvolts, dtype=np.float32)
        return cls("array", tuple(channels), rate, held.shape[1], lambda a, b: held[:, a:b], markers=tuple(markers))

    @property
    def duration_s(self) -> float:
        """The seconds of signal that it holds, without the gaps."""
        return self.samples / self.rate

    @property
    def needs_contact_check(self) -> bool:
        """Whether signal that is not EEG is withheld. Simulated signal is labelled whatever it looks like."""
        return self.check_contact and not self.simulated

    def read(self, start: int = 0, stop: int | None = None) -> Samples:
        """Samples `start` to `stop` in microvolts, shaped (channels, samples)."""
        return self.fetch(start, self.samples if stop is None else min(stop, self.samples))

    def crop(self, start: int, stop: int) -> "Recording":
        """Samples `start` to `stop`, as a recording of their own."""
        stop = min(stop, self.samples)
        return replace(
            self,
            samples=max(stop - start, 0),
            fetch=lambda a, b: self.fetch(start + a, start + b),
            gaps=tuple(at - start for at in self.gaps if start < at < stop),
            bridged=tuple(at - start for at in self.bridged if start <= at < stop),
            markers=tuple(replace(m, sample=m.sample - start) for m in self.markers if start <= m.sample < stop),
            start_time=self.start_time and self.start_time + timedelta(seconds=start / self.rate),
            lost={at - start: count for at, count in self.lost.items() if start < at < stop},
            no_contact=tuple(
                ContactLoss(channel, max(first, start) - start, min(last, stop) - start)
                for channel, first, last in self.no_contact
                if first < stop and last > start
            ),
        )

    def chunks(self, size: int = 8192) -> Iterator[Chunk]:
        """The whole recording as a live source would deliver it, in chunks of at most `size` samples."""
        marked = [marker.sample for marker in self.markers]
        gaps = set(self.gaps)
        rows = {name: row for row, name in enumerate(self.channels)}
        losses = np.array([(rows[name], *span) for name, *span in self.no_contact if name in rows], dtype=np.intp)
        for run_start, run_stop in pairwise(sorted({0, *gaps, *self.lost, self.samples})):
            for start in range(run_start, run_stop, size):
                stop = min(start + size, run_stop)
                bridged = self.bridged[bisect_left(self.bridged, start) : bisect_right(self.bridged, stop - 1)]
                yield Chunk(
                    self.fetch(start, stop),
                    after_gap=start in gaps,
                    bridged=tuple(at - start for at in bridged),
                    markers=self.markers[bisect_left(marked, start) : bisect_left(marked, stop)],
                    lost=self.lost.get(start) if start == run_start else None,
                    no_contact=self._contact_mask(losses, start, stop),
                )

    def _contact_mask(self, losses: NDArray[np.intp], start: int, stop: int) -> NDArray[np.bool_] | None:
        if not len(losses) or not len(inside := losses[(losses[:, 1] < stop) & (losses[:, 2] > start)]):
            return None
        mask = np.zeros((len(self.channels), stop - start), dtype=bool)
        for row, first, last in inside.tolist():
            mask[row, max(first - start, 0) : last - start] = True
        return mask
