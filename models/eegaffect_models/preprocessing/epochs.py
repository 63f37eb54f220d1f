"""Cuts the signal around each stimulus out of a stream of chunks, however it is chunked and whenever markers come."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegaffect_devices.channels.identification import pick_channels
from eegaffect_devices.core.chunk import Chunk, Marker, Samples
from eegaffect_models.core.arrays import Flags
from eegaffect_models.preprocessing.cleaning.holes import LONGEST_FILLED_S
from eegaffect_models.preprocessing.epoch_settings import EpochSettings
from eegaffect_models.preprocessing.windows import check_rate, is_break

# Signal on both sides of an epoch, in which the zero-phase filter settles. A reading waits for it.
MARGIN_S = 0.5
LATEST_MARKER_S = 30.0
# With no epoch under way, a live source is asked this often whether a marker has come.
_IDLE_S = 0.25
# An epoch alone is too short to tell noise from EEG.
_CONTEXT_S, _CONTEXT_STEPS = 8.0, 4


@dataclass(frozen=True, slots=True)
class Cut:
    """One stimulus. `samples` holds its epoch with the margins, and is None when `missing` says why it cannot.

    Attributes:
        stop: The end of the later margin, in samples since the stream started.
        context: The last seconds before `stop`.
        off_skin: For each channel, whether the headset said that it had no contact.
    """

    marker: Marker
    kind: str
    stop: int
    samples: Samples | None
    missing: str | None = None
    bridged: int = 0
    context: Samples | None = None
    off_skin: Flags | None = None


def lead_samples(settings: EpochSettings, rate: float) -> int:
    """How many of a cut's samples come before its marker."""
    return round((settings.before_s + MARGIN_S) * rate)


class EpochCutter:
    """Epochs of the wanted channels. From `cleaning` 2 on, a short loss of known length is a hole in the epoch."""

    def __init__(
        self,
        available: Sequence[str],
        wanted: Sequence[str],
        rate: float,
        settings: EpochSettings,
        epoch_s: float,
        cleaning: int,
    ) -> None:
        check_rate(rate)
        self._picks = pick_channels(available, wanted)
        self._settings = settings
        self._lead = lead_samples(settings, rate)
        self._tail = round((epoch_s + 2 * MARGIN_S) * rate) - self._lead
        self._context = round(_CONTEXT_S * rate)
        self._latest = self._lead + max(self._tail, round(LATEST_MARKER_S * rate))
        self._history = _History(
            len(wanted), self._latest + 2 * self._context, LONGEST_FILLED_S * rate if cleaning > 1 else 0
        )
        self._last_context: tuple[tuple[int, int], Samples] | None = None
        self._idle = round(_IDLE_S * rate)
        self._waiting: list[tuple[Marker, str]] = []

    @property
    def received(self) -> int:
        return self._history.stop

    @property
    def samples_until_epoch(self) -> int:
        return self._waiting[0][0].sample + self._tail - self._history.stop if self._waiting else self._idle

    def push(self, chunk: Chunk) -> list[Cut]:
        """Every stimulus that the chunk completes, oldest first. Their samples may be views of the history."""
        earliest = self._history.stop - self._latest
        self._history.append(chunk.pick(self._picks))
        for marker in chunk.markers:
            if kind := self._settings.kind_of(marker.label):
                insort(self._waiting, (marker, kind), key=_onset)
        count = bisect_right(self._waiting, self._history.stop - self._tail, key=_onset)
        complete, self._waiting = self._waiting[:count], self._waiting[count:]
        return [self._cut(marker, kind, earliest) for marker, kind in complete]

    def _cut(self, marker: Marker, kind: str, earliest: int) -> Cut:
        history, start, stop = self._history, marker.sample - self._lead, marker.sample + self._tail
        if start < 0:
            return Cut(marker, kind, stop, None, "incomplete epoch: the signal starts too close to the stimulus")
        if start < earliest:
            return Cut(marker, kind, stop, None, f"late marker: it came over {LATEST_MARKER_S:g} s after its stimulus")
        if _count(history.gaps, start + 1, stop):
            return Cut(marker, kind, stop, None, "incomplete epoch: samples were lost around the stimulus")
        samples, before = history.with_holes(start, stop, marker.sample)
        samples = samples[:, before - self._lead : before + self._tail]
        context = self._context_before(stop)
        off_skin = history.off_skin(start, stop).mean(axis=1) > 0.25
        return Cut(marker, kind, stop, samples, None, _count(history.bridged, start, stop), context, off_skin)

    def _context_before(self, stop: int) -> Samples:
        """It ends on a coarse grid, so that neighbouring epochs get the very same array, which is then judged once."""
        history, step = self._history, self._context // _CONTEXT_STEPS
        unbroken = max([0, *history.gaps[: bisect_left(history.gaps, stop)][-1:]])
        end = stop - stop % step if stop - stop % step >= unbroken + step else stop
        span = max(end - self._context, unbroken), end
        if self._last_context is None or self._last_context[0] != span:
            self._last_context = span, history.with_holes(*span, end)[0].copy()
        return self._last_context[1]


class _History:
    """The newest chunk, and the `kept` samples before it."""

    def __init__(self, channels: int, kept: int, longest_hole: float) -> None:
        self._kept, self._longest_hole = kept, longest_hole
        self._held = np.empty((channels, 0), dtype=np.float32)
        self._off_skin = np.empty((channels, 0), dtype=np.bool_)
        self._holes: dict[int, int] = {}
        self._first = 0
        self.stop = 0
        self.gaps: list[int] = []
        self.bridged: list[int] = []

    def append(self, chunk: Chunk) -> None:
        if self.stop + chunk.length > self._first + self._held.shape[1]:
            self._make_room(chunk.length)
        if is_break(chunk, self._longest_hole):
            self.gaps.append(self.stop)
        elif chunk.lost and self._longest_hole:
            self._holes[self.stop] = chunk.lost
        self.bridged += sorted(self.stop + offset for offset in chunk.bridged)
        self._read(self.stop, self.stop + chunk.length)[:] = chunk.samples
        self.off_skin(self.stop, self.stop + chunk.length)[:] = False if chunk.no_contact is None else chunk.no_contact
        self.stop += chunk.length

    def with_holes(self, start: int, stop: int, mark: int) -> tuple[Samples, int]:
        """The samples with NaN for those that were lost among them, and the place that sample `mark` then has."""
        samples = self._read(start, stop)
        places = [at - start for at, count in self._holes.items() if start < at < stop for _ in range(count)]
        before = mark - start + sum(at <= mark - start for at in places)
        return np.insert(samples, places, np.nan, axis=1) if places else samples, before

    def off_skin(self, start: int, stop: int) -> Flags:
        return self._off_skin[:, start - self._first : stop - self._first]

    def _read(self, start: int, stop: int) -> Samples:
        return self._held[:, start - self._first : stop - self._first]

    def _make_room(self, length: int) -> None:
        """With room to spare, so that the history is moved seldom and not with every chunk."""
        start, spare = max(self.stop - self._kept, 0), ((0, 0), (0, self._kept // 2 + length))
        self._held = np.pad(self._read(start, self.stop), spare)
        self._off_skin = np.pad(self.off_skin(start, self.stop), spare)
        self._first = start
        self._holes = {at: count for at, count in self._holes.items() if at >= start}
        for places in (self.gaps, self.bridged):
            del places[: bisect_left(places, start)]


def _onset(waiting: tuple[Marker, str]) -> int:
    return waiting[0].sample


def _count(places: list[int], start: int, stop: int) -> int:
    return bisect_left(places, stop) - bisect_left(places, start)
