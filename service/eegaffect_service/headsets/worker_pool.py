"""A few threads that advance all headsets' work, in the order in which it was asked for.

Were each headset to compute on its own thread, hundreds would wake each millisecond to ask for the GIL. A worker takes
all the jobs that wait, brings each to its next task, and has those tasks done as one batch.
"""

import math
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any

from eegaffect_models.core.steps import Steps, Task
from eegaffect_service.headsets.process_pool import ProcessPool

# A worker that makes no progress for longer is compiling or waiting for a disk, and another is started.
_LONGEST_ROUND_S = 0.25
# Counting those extra workers. More would be slow for their number alone.
_MOST_WORKERS = 16
_CHECK_EVERY_S = 0.5
_LARGEST_BATCH = 24
_BUSY_WAIT_S = 0.05


@dataclass(slots=True)
class Job:
    """`done` is held until the steps have ended."""

    steps: Steps[None]
    lock: "threading.RLock"
    done: threading.Lock
    asked: float
    error: BaseException | None = None

    @property
    def is_done(self) -> bool:
        """Until it has been waited for."""
        return not self.done.locked()


class WorkerPool:
    """`is_busy` says that the latest job had to wait for its turn, so that work which can wait should."""

    def __init__(self, processes: ProcessPool) -> None:
        self.is_busy = False
        self._processes = processes
        self._lock = threading.Lock()
        self._jobs: SimpleQueue[Job] = SimpleQueue()
        # Infinite while a worker is idle.
        self._busy_since: dict[threading.Thread, float] = {}

    @property
    def is_large(self) -> bool:
        """Whether the room is large enough to be scored in other processes."""
        return self._processes.count > 0

    def submit(self, steps: Steps[None], lock: "threading.RLock") -> Job:
        """Have a worker go through the steps while it holds the lock."""
        self._processes.note_headset(id(lock))
        job = Job(steps, lock, threading.Lock(), time.monotonic())
        job.done.acquire()
        self._queue(job)
        return job

    def wait(self, job: Job) -> None:
        """Until the job is done, once for each job. Raises what its steps raised."""
        while not job.done.acquire(timeout=_CHECK_EVERY_S):
            self._processes.end_stuck()
            self._start_worker_if_needed()
        if job.error is not None:
            raise job.error

    def _queue(self, job: Job) -> None:
        self._jobs.put(job)
        # Checked before the lock is taken too, or all headsets would queue for that.
        if self._surplus() < 0:
            self._start_worker_if_needed()

    def _queue_when_free(self, job: Job) -> None:
        with job.lock:
            job.asked = time.monotonic()
        self._queue(job)

    def _surplus(self) -> int:
        recently = time.monotonic() - _LONGEST_ROUND_S
        return sum(since > recently for since in tuple(self._busy_since.values())) - self._processes.threads_wanted

    def _start_worker_if_needed(self) -> None:
        with self._lock:
            if self._surplus() < 0 and len(self._busy_since) < _MOST_WORKERS and not self._jobs.empty():
                worker = threading.Thread(target=self._work, name="worker", daemon=True)
                self._busy_since[worker] = math.inf
                worker.start()

    def _work(self) -> None:
        me = threading.current_thread()
        while True:
            self._work_off(self._jobs.get(), me)
            with self._lock:
                self._busy_since[me] = math.inf
                if self._surplus() > 0:
                    del self._busy_since[me]
                    return

    def _work_off(self, first: Job, worker: threading.Thread) -> None:
        """New jobs join at every round, so one with a long backlog keeps nobody waiting."""
        batch: list[tuple[Job, Task]] = []
        self._busy_since[worker] = time.monotonic()
        self._begin(first, batch)
        while True:
            # One worker too many only finishes what it has, or an overloaded room would never be rid of it.
            with suppress(Empty):
                for _ in range(_LARGEST_BATCH - len(batch) if self._may_stay(worker) else 0):
                    self._begin(self._jobs.get_nowait(), batch)
            if not batch:
                return
            asked, batch = batch, []
            try:
                results = self._processes.run([task for _, task in asked])
            except Exception as error:
                results = [error] * len(asked)
            for (job, _), result in zip(asked, results, strict=True):
                _advance(job, result, batch)
            self._busy_since[worker] = time.monotonic()

    def _may_stay(self, worker: threading.Thread) -> bool:
        """The newest go first."""
        return self._surplus() <= 0 or worker in tuple(self._busy_since)[: self._processes.threads_wanted]

    def _begin(self, job: Job, batch: list[tuple[Job, Task]]) -> None:
        self.is_busy = time.monotonic() - job.asked > _BUSY_WAIT_S
        if job.lock.acquire(blocking=False):
            _advance(job, None, batch)
        else:
            # A worker must not wait for one job's lock while it holds those of others.
            threading.Thread(target=self._queue_when_free, args=[job], daemon=True).start()


def _advance(job: Job, result: Any, batch: list[tuple[Job, Task]]) -> None:
    """Give the job its last task's result, and put its next task into the batch, or else finish it."""
    try:
        batch.append((job, job.steps.throw(result) if isinstance(result, BaseException) else job.steps.send(result)))
        return
    except StopIteration:
        pass
    except BaseException as error:
        job.error = error
    job.lock.release()
    job.done.release()


process_pool = ProcessPool()
worker_pool = WorkerPool(process_pool)
