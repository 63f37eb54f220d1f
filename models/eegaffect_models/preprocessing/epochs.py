"""Cuts the signal around each stimulus out of a stream of chunks, however it is chunked and whenever markers come."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegaffect_devices.channels.identification import pick_channels
from eegaffect_devices.core.chunk import Chunk, Marker, Samples
from eegaffect_models.preprocessing.epoch_settings import EpochSettings
from eegaffect_models.preprocessing.windows import check_rate

# Signal on both sides of an epoch, in which the zero-phase filter settles. A reading waits for it.
MARGIN_S = 0.5
LATEST_MARKER_S = 30.0
# With no epoch under way, a live source is asked this often whether a marker has come.
_IDLE_S = 0.25


@dataclass(frozen=True, slots=True)
class Cut:
    """One stimulus. `samples` holds its epoch with the margins, and is None when `missing` says why it cannot.

    Attributes:
        stop: The end of the later margin, in samples since the stream started.
    """

    marker: Marker
    kind: str
    stop: int
    samples: Samples | None
    missing: str | None = None
    bridged: int = 0


def lead_samples(settings: EpochSettings, rate: float) -> int:
    """How many of a cut's samples come before its marker."""
    return round((settings.before_s + MARGIN_S) * rate)


class EpochCutter:
    def __init__(
        self, available: Sequence[str], wanted: Sequence[str], rate: float, settings: EpochSettings, epoch_s: float
    ) -> None:
        check_rate(rate)
        self._picks = pick_channels(available, wanted)
        self._settings = settings
        self._lead = lead_samples(settings, rate)
        self._tail = round((epoch_s + 2 * MARGIN_S) * rate) - self._lead
        self._history = _History(len(wanted), self._lead + max(self._tail, round(LATEST_MARKER_S * rate)))
        self._idle = round(_IDLE_S * rate)
        self._waiting: list[tuple[Marker, str]] = []

    @property
    def samples_until_epoch(self) -> int:
        return self._waiting[0][0].sample + self._tail - self._history.stop if self._waiting else self._idle

    def push(self, chunk: Chunk) -> list[Cut]:
        """Every stimulus that the chunk completes, oldest first. Their samples are views of the history."""
        self._history.append(chunk.samples[self._picks], chunk)
        for marker in chunk.markers:
            if kind := self._settings.kind_of(marker.label):
                insort(self._waiting, (marker, kind), key=_onset)
        count = bisect_right(self._waiting, self._history.stop - self._tail, key=_onset)
        complete, self._waiting = self._waiting[:count], self._waiting[count:]
        return [self._cut(marker, kind) for marker, kind in complete]

    def _cut(self, marker: Marker, kind: str) -> Cut:
        history, start, stop = self._history, marker.sample - self._lead, marker.sample + self._tail
        if start < 0:
            return Cut(marker, kind, stop, None, "incomplete epoch: the signal starts too close to the stimulus")
        if start < history.start:
            return Cut(marker, kind, stop, None, f"late marker: it came over {LATEST_MARKER_S:g} s after its stimulus")
        if _count(history.gaps, start + 1, stop):
            return Cut(marker, kind, stop, None, "incomplete epoch: samples were lost around the stimulus")
        return Cut(marker, kind, stop, history.read(start, stop), None, _count(history.bridged, start, stop))


class _History:
    """The newest chunk, and the `kept` samples before it."""

    def __init__(self, channels: int, kept: int) -> None:
        self._kept = kept
        self._held = np.empty((channels, 0), dtype=np.float32)
        self._first = 0
        self.start = self.stop = 0
        self.gaps: list[int] = []
        self.bridged: list[int] = []

    def append(self, samples: Samples, chunk: Chunk) -> None:
        self.start = max(self.stop - self._kept, 0)
        if self.stop + chunk.length > self._first + self._held.shape[1]:
            # Room to spare, so that the history is moved seldom and not with every chunk.
            held = np.empty((len(samples), self._kept * 3 // 2 + chunk.length), dtype=np.float32)
            held[:, : self.stop - self.start] = self.read(self.start, self.stop)
            self._held, self._first = held, self.start
            for places in (self.gaps, self.bridged):
                del places[: bisect_left(places, self.start)]
        if chunk.after_gap:
            self.gaps.append(self.stop)
        self.bridged += sorted(self.stop + offset for offset in chunk.bridged)
        self.read(self.stop, self.stop + chunk.length)[:] = samples
        self.stop += chunk.length

    def read(self, start: int, stop: int) -> Samples:
        return self._held[:, start - self._first : stop - self._first]


def _onset(waiting: tuple[Marker, str]) -> int:
    return waiting[0].sample


def _count(places: list[int], start: int, stop: int) -> int:
    return bisect_left(places, stop) - bisect_left(places, start)
