"""A few threads that do all headsets' computing, in the order in which it was asked for.

Were each headset to compute on its own thread, hundreds would wake each millisecond to ask for the GIL, and every
window would start on a cold core. A worker goes from one window straight to the next.
"""

import math
import os
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from queue import SimpleQueue

# A job that lasts longer is compiling, waiting for a disk or working off a backlog, and another worker is started.
_LONGEST_JOB_S = 0.04
# Counting those extra workers. More would be slow for their number alone.
_MOST_WORKERS = 16
_CHECK_EVERY_S = 0.5
# Over half of a window's work needs the GIL, which leaves nothing to gain from more.
_USUAL_WORKERS = 2


@dataclass(slots=True)
class _Job:
    work: Callable[[], None]
    done: threading.Lock
    error: BaseException | None = None


class WorkerPool:
    def __init__(self, size: int) -> None:
        self._size = size
        self._lock = threading.Lock()
        self._jobs: SimpleQueue[_Job] = SimpleQueue()
        # Infinite while a worker is idle.
        self._busy_since: dict[threading.Thread, float] = {}

    def run(self, work: Callable[[], None]) -> None:
        """Wait until a worker has done it, and raise what it raised."""
        job = _Job(work, threading.Lock())
        job.done.acquire()
        self._jobs.put(job)
        self._start_worker_if_needed()
        patience_s = _LONGEST_JOB_S
        while not job.done.acquire(timeout=min(patience_s, _CHECK_EVERY_S)):
            self._start_worker_if_needed()
            patience_s = _CHECK_EVERY_S
        if job.error is not None:
            raise job.error

    def _available(self) -> int:
        recently = time.monotonic() - _LONGEST_JOB_S
        return sum(since > recently for since in self._busy_since.values())

    def _start_worker_if_needed(self) -> None:
        with self._lock:
            if self._available() < self._size and len(self._busy_since) < _MOST_WORKERS and not self._jobs.empty():
                worker = threading.Thread(target=self._work, name="worker", daemon=True)
                self._busy_since[worker] = math.inf
                worker.start()

    def _work(self) -> None:
        me = threading.current_thread()
        while True:
            self._do(self._jobs.get(), me)
            with self._lock:
                self._busy_since[me] = math.inf
                if self._available() > self._size:
                    del self._busy_since[me]
                    return

    def _do(self, job: _Job, worker: threading.Thread) -> None:
        self._busy_since[worker] = time.monotonic()
        try:
            job.work()
        except BaseException as error:
            job.error = error
        job.done.release()


worker_pool = WorkerPool(min(os.cpu_count() or 1, _USUAL_WORKERS))
