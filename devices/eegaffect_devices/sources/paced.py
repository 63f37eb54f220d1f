"""Hands out signal that is already there at the pace of a headset."""

import threading
import time
from abc import abstractmethod
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from eegaffect_devices.core.chunk import Chunk, Marker
from eegaffect_devices.sources.base import Source, SourceEnded, SourceUnavailable, StreamInfo
from eegaffect_devices.sources.options import SourceOptions
from eegaffect_devices.sources.start_offsets import wait_for_start_offset

PACING = ("speed", "head_start", "markers")
# Bounds the memory of one read when the reader is far behind.
_MAX_READ_S = 30.0


class PacedSource(Source):
    """A reader sleeps once, until the samples that it wants are due."""

    def __init__(self, options: SourceOptions) -> None:
        self._speed = options.number("speed", 1.0, 0.01, 10_000)
        self._head_start_s = options.number("head_start", 0.0, 0, 600)
        self._markers = options.marker_follower(by_default=False)
        self._drops_markers = options.markers_off
        self._closed = threading.Event()
        self._closed.set()

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._markers.warnings if self._markers else ()

    @abstractmethod
    def _signal(self) -> tuple[StreamInfo, Iterator[Chunk]]:
        """The signal of a new connection, in blocks of any size, with markers counted from its start."""

    def open(self) -> StreamInfo:
        info, self._blocks = self._signal()
        self._block = Chunk(np.empty((len(info.channels), 0), dtype=np.float32))
        self._used = self._sent = 0
        self._head_start = round(self._head_start_s * info.rate)
        self._per_second = info.rate * self._speed
        self._max_read = int(_MAX_READ_S * info.rate)
        if self._markers:
            self._markers.are_stimuli = self.needs_markers
            self._markers.connect(info.rate)
        wait_for_start_offset()
        self._opened = time.monotonic()
        self._closed.clear()
        return info

    def due_at(self, wanted: int) -> float:
        return self._due_at(self._sent + max(wanted, 1))

    def read(self, wanted: int, timeout: float) -> list[Chunk]:
        now = time.monotonic()
        wake = min(self.due_at(wanted), now + timeout)
        if self._closed.wait(wake - now) if wake > now else self._closed.is_set():
            raise SourceUnavailable("The source is closed.")
        # A coarse clock can read a little before the time that was slept until.
        elapsed = max(time.monotonic(), wake) - self._opened
        due = self._head_start + int(elapsed * self._per_second + 1e-3)
        return self._take(min(due, self._sent + max(self._max_read, wanted)))

    def close(self) -> None:
        self._closed.set()

    def _due_at(self, samples: int) -> float:
        return self._opened + max(samples - self._head_start, 0) / self._per_second

    def _take(self, stop: int) -> list[Chunk]:
        chunks = []
        while self._sent < stop and self._has_more():
            chunks.append(self._take_run(stop))
        if self._sent < stop and not chunks:
            raise SourceEnded("The recording has ended.")
        return chunks

    def _has_more(self) -> bool:
        if self._used == self._block.length and (block := next(self._blocks, None)) is not None:
            self._block, self._used = block, 0
        return self._used < self._block.length

    def _take_run(self, stop: int) -> Chunk:
        """The samples up to `stop`, the next loss or the end, whichever is first."""
        first = self._sent
        after_gap, lost = (self._block.after_gap, self._block.lost) if self._used == 0 else (False, None)
        pieces: list[tuple[Chunk, slice]] = []
        bridged: list[int] = []
        markers: list[Marker] = []
        while not pieces or (self._sent < stop and self._has_more() and not self._at_loss()):
            block, start = self._block, self._used
            count = min(block.length - start, stop - self._sent)
            pieces.append((block, slice(start, start + count)))
            bridged += [self._sent - first + at - start for at in block.bridged if start <= at < start + count]
            if not self._drops_markers:
                markers += [marker for marker in block.markers if self._sent <= marker.sample < self._sent + count]
            self._used += count
            self._sent += count
        parts = [block.samples[:, span] for block, span in pieces]
        samples = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)
        no_contact = None
        if any(block.no_contact is not None for block, _ in pieces):
            no_contact = np.concatenate([_contact_mask(block)[:, span] for block, span in pieces], axis=1)
        arrived, to_unix = self._due_at(self._sent), time.time() - time.monotonic()
        # A head start is signal from before the source was opened.
        taken = self._opened + to_unix + (self._sent - self._head_start) / self._per_second
        if self._markers:
            self._markers.are_stimuli = self.needs_markers
            markers += self._markers.place_in_unix_time(taken - np.arange(self._sent - first)[::-1] / self._per_second)
            markers.sort(key=lambda marker: marker.sample)
        return Chunk(
            samples,
            after_gap,
            tuple(bridged),
            tuple(markers),
            arrived,
            lost=lost,
            no_contact=no_contact,
            utc_time=taken,
        )

    def _at_loss(self) -> bool:
        return self._used == 0 and (self._block.after_gap or bool(self._block.lost))


def _contact_mask(block: Chunk) -> NDArray[np.bool_]:
    return np.zeros(block.samples.shape, dtype=bool) if block.no_contact is None else block.no_contact
