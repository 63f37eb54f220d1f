"""Keeps sources that start together from completing their windows in the same instant, for as long as they run."""

import threading
import time

# Far longer than a window takes to score, and no divisor of the span.
_SPACING_S = 0.0161
_SPAN_S = 0.5


class _StartOffsets:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._first = self._latest = -float("inf")
        self._count = 0

    def wait_for_start_offset(self) -> None:
        """Call just before the first sample is asked for. A source that starts alone does not wait."""
        with self._lock:
            now = time.monotonic()
            self._first, self._count = (now, 0) if now - self._latest > _SPAN_S else (self._first, self._count + 1)
            self._latest = now
            turn = self._first + self._count * _SPACING_S % _SPAN_S
        # One that is late for its turn takes the same moment of the next span.
        time.sleep((turn - now) % _SPAN_S)


wait_for_start_offset = _StartOffsets().wait_for_start_offset
