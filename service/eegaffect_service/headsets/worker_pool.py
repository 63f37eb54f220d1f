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

# A job that makes no progress for longer is compiling or waiting for a disk, and another worker is started.
_LONGEST_JOB_S = 0.25
# Counting those extra workers. More would be slow for their number alone.
_MOST_WORKERS = 16
_CHECK_EVERY_S = 0.5
# About half of a window's work needs the GIL, which leaves nothing to gain from more.
_USUAL_WORKERS = 2
_BUSY_WAIT_S = 0.05


@dataclass(slots=True)
class _Job:
    work: Callable[[], None]
    done: threading.Lock
    asked: float
    error: BaseException | None = None


class WorkerPool:
    """`is_busy` says that the latest job had to wait for its turn, so that work which can wait should."""

    def __init__(self, size: int) -> None:
        self.is_busy = False
        self._size = size
        self._lock = threading.Lock()
        self._jobs: SimpleQueue[_Job] = SimpleQueue()
        # Infinite while a worker is idle.
        self._busy_since: dict[threading.Thread, float] = {}

    def run(self, work: Callable[[], None]) -> None:
        """Wait until a worker has done it, and raise what it raised."""
        job = _Job(work, threading.Lock(), time.monotonic())
        job.done.acquire()
        self._jobs.put(job)
        self._start_worker_if_needed()
        while not job.done.acquire(timeout=_CHECK_EVERY_S):
            self._start_worker_if_needed()
        if job.error is not None:
            raise job.error

    def note_progress(self) -> None:
        """From a job that is working off a backlog, which more workers would only slow down."""
        if (worker := threading.current_thread()) in self._busy_since:
            self._busy_since[worker] = time.monotonic()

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
        self._busy_since[worker] = now = time.monotonic()
        self.is_busy = now - job.asked > _BUSY_WAIT_S
        try:
            job.work()
        except BaseException as error:
            job.error = error
        job.done.release()


worker_pool = WorkerPool(min(os.cpu_count() or 1, _USUAL_WORKERS))
