"""One thread that makes many others' timed calls, several at each waking.

It halves the switches between threads in a large room of replayed or simulated headsets.
"""

import heapq
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from itertools import count
from typing import TypeAlias

# Returns when it is to be called again, on the monotonic clock, or None if it is not.
Call: TypeAlias = Callable[[], float | None]

_TICK_S = 0.01


class SharedTimer:
    """A call comes up to a hundredth of a second late, and must not block."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._calls: list[tuple[float, int, Call, Future[None]]] = []
        self._order = count()
        self._is_running = False

    def repeat(self, call: Call, first: float) -> None:
        """Wait until the call wants no more, and raise what it raised."""
        ended: Future[None] = Future()
        with self._lock:
            heapq.heappush(self._calls, (first, next(self._order), call, ended))
            if not self._is_running:
                threading.Thread(target=self._run, name="shared timer", daemon=True).start()
                self._is_running = True
        ended.result()

    def _run(self) -> None:
        while True:
            time.sleep(_TICK_S)
            now, due = time.monotonic(), []
            with self._lock:
                if not self._calls:
                    self._is_running = False
                    return
                while self._calls and self._calls[0][0] <= now:
                    due.append(heapq.heappop(self._calls))
            for _, order, call, ended in due:
                try:
                    again = call()
                except Exception as error:
                    ended.set_exception(error)
                    continue
                if again is None:
                    ended.set_result(None)
                else:
                    with self._lock:
                        heapq.heappush(self._calls, (again, order, call, ended))


shared_timer = SharedTimer()
