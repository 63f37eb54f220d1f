"""Hands out signal that is already there at the pace of a headset."""

import threading
import time
from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from eegaffect_devices.core.chunk import Chunk, Marker, Samples
from eegaffect_devices.sources.base import Source, SourceEnded, SourceUnavailable, StreamInfo
from eegaffect_devices.sources.options import SourceOptions
from eegaffect_devices.sources.start_offsets import wait_for_start_offset

PACING = ("speed", "head_start")
# Bounds the memory of one read when the reader is far behind.
_MAX_READ_S = 30.0


class PacedSource(Source):
    """A reader sleeps once, until the samples that it wants are due."""

    def __init__(self, options: SourceOptions) -> None:
        self._speed = options.number("speed", 1.0, 0.01, 10_000)
        self._head_start_s = options.number("head_start", 0.0, 0, 600)
        self._closed = threading.Event()
        self._closed.set()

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
        wait_for_start_offset()
        self._opened = time.monotonic()
        self._closed.clear()
        return info

    def read(self, wanted: int, timeout: float) -> list[Chunk]:
        now = time.monotonic()
        wake = min(self._due_at(self._sent + max(wanted, 1)), now + timeout)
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
        """The samples up to `stop`, the next gap or the end, whichever is first."""
        first, after_gap = self._sent, self._at_gap()
        pieces: list[Samples] = []
        bridged: list[int] = []
        markers: list[Marker] = []
        while not pieces or (self._sent < stop and self._has_more() and not self._at_gap()):
            block, start = self._block, self._used
            count = min(block.length - start, stop - self._sent)
            pieces.append(block.samples[:, start : start + count])
            bridged += [self._sent - first + at - start for at in block.bridged if start <= at < start + count]
            markers += [marker for marker in block.markers if self._sent <= marker.sample < self._sent + count]
            self._used += count
            self._sent += count
        samples = pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=1)
        return Chunk(samples, after_gap, tuple(bridged), tuple(markers), arrived=self._due_at(self._sent))

    def _at_gap(self) -> bool:
        return self._used == 0 and self._block.after_gap
