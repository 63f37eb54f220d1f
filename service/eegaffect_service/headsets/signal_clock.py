"""Converts between a connection's samples and UTC."""

from bisect import bisect_left
from operator import itemgetter

# Longer than any window, and than a late marker's delay.
_HISTORY_S = 120.0
_SAMPLE, _TIME = itemgetter(0), itemgetter(1)


class SignalClock:
    """Samples count from the start of the connection, and times are Unix seconds. Both methods need a first chunk.

    Example:
        >>> clock = SignalClock(rate=100)
        >>> clock.add_chunk(50, 1000.0)
        >>> clock.time_of(24), clock.sample_at(999.75)
        (999.75, 24)
    """

    def __init__(self, rate: float) -> None:
        self.samples = 0
        self._rate = rate
        # Each chunk's last sample, that sample's time, and the seconds between its samples.
        self._chunks: list[tuple[int, float, float]] = []

    @property
    def latest(self) -> float:
        """The newest sample's time."""
        return self._chunks[-1][1]

    def add_chunk(self, length: int, last_time: float) -> None:
        step = 1 / self._rate
        # A fast replay's samples lie closer together than its rate says. Jitter alone never halves their distance.
        if self._chunks and 0 < (elapsed := last_time - self.latest) < length * step / 2:
            step = elapsed / length
        self.samples += length
        self._chunks.append((self.samples - 1, last_time, step))
        if self.samples - self._chunks[0][0] > 2 * _HISTORY_S * self._rate:
            del self._chunks[: bisect_left(self._chunks, self.samples - 1 - _HISTORY_S * self._rate, key=_SAMPLE)]

    def time_of(self, sample: int) -> float:
        last, last_time, step = self._chunks[min(bisect_left(self._chunks, sample, key=_SAMPLE), len(self._chunks) - 1)]
        return last_time - (last - sample) * step

    def sample_at(self, time: float) -> int:
        """The nearest sample; for a time inside a loss, the first one after it."""
        index = min(bisect_left(self._chunks, time - 0.5 / self._rate, key=_TIME), len(self._chunks) - 1)
        last, last_time, step = self._chunks[index]
        first = self._chunks[index - 1][0] + 1 if index else 0
        return min(max(last - round((last_time - time) / step), first), last)
