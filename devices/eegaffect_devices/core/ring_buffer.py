"""Cuts windows out of a stream of chunks, counting samples and never timestamps."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from eegaffect_devices.core.chunk import Chunk, Samples
from eegaffect_devices.core.errors import InputError


@dataclass(frozen=True, slots=True)
class Window:
    """Unbroken signal. `start` counts the samples pushed before it; `bridged` those in it that were filled in."""

    samples: Samples
    start: int
    bridged: int = 0

    @property
    def stop(self) -> int:
        return self.start + int(self.samples.shape[1])


class RingBuffer:
    """Gives a window of `length` samples every `hop` samples, however the stream was chunked.

    The hop may be fractional (half a second at 125 Hz), so that windows keep to the clock. After a gap the next window
    starts at the first new sample.
    """

    def __init__(self, channels: int, length: int, hop: float) -> None:
        if length < 1 or not 1 <= hop < np.inf:
            raise InputError(f"A window and its hop need at least one sample each, not {length} and {hop:g}.")
        self._ring = np.zeros((channels, length), dtype=np.float32)
        self._length = length
        self._hop = hop
        self._pushed = 0
        self._run_start = 0
        self._run_windows = 0
        self._bridged: deque[int] = deque()

    @property
    def samples_until_window(self) -> int:
        """How many more samples complete the next window."""
        return self._run_start + int(self._run_windows * self._hop + 0.5) + self._length - self._pushed

    @property
    def is_full(self) -> bool:
        """Whether a window has been cut since the start or the last gap."""
        return self._run_windows > 0

    def push(self, chunk: Chunk) -> list[Window]:
        """Store the chunk, and return a copy of every window that it completes, oldest first."""
        if chunk.after_gap:
            self._run_start, self._run_windows = self._pushed, 0
        self._bridged.extend(self._pushed + offset for offset in chunk.bridged)
        windows = []
        rest = chunk.samples
        while rest.shape[1] >= (needed := self.samples_until_window):
            self._store(rest[:, :needed])
            rest = rest[:, needed:]
            windows.append(self._cut())
        self._store(rest)
        return windows

    def _store(self, samples: Samples) -> None:
        self._pushed += samples.shape[1]
        kept = samples[:, -self._length :]
        first = (self._pushed - kept.shape[1]) % self._length
        before_wrap = min(kept.shape[1], self._length - first)
        self._ring[:, first : first + before_wrap] = kept[:, :before_wrap]
        self._ring[:, : kept.shape[1] - before_wrap] = kept[:, before_wrap:]
        while self._bridged and self._bridged[0] < self._pushed - self._length:
            self._bridged.popleft()

    def _cut(self) -> Window:
        self._run_windows += 1
        oldest = self._pushed % self._length
        samples = np.concatenate((self._ring[:, oldest:], self._ring[:, :oldest]), axis=1)
        return Window(samples, self._pushed - self._length, sum(at < self._pushed for at in self._bridged))
