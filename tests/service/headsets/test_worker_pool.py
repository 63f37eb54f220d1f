import threading
import time
from functools import partial
from types import SimpleNamespace

import pytest

from eegaffect_devices.sources import start_offsets
from eegaffect_service.headsets import worker_pool as module
from eegaffect_service.headsets.process_pool import ProcessPool
from eegaffect_service.headsets.worker_pool import WorkerPool


class RecordingPool(ProcessPool):
    """Starts no process, and notes each batch's size."""

    def __init__(self):
        super().__init__(most=0)
        self.sizes = []

    def run(self, tasks):
        self.sizes.append(len(tasks))
        return super().run(tasks)


def doing(*tasks, results=None):
    for task in tasks:
        result = yield task
        if results is not None:
            results.append(result)


def blocked(pool):
    """A job that occupies the pool's worker until the event is set."""
    started, passed = threading.Event(), threading.Event()
    job = pool.submit(doing(lambda: (started.set(), passed.wait(90))), threading.RLock())
    assert started.wait(60)
    return job, passed


def test_jobs_that_wait_are_done_in_batches_and_each_gets_its_own_results(monkeypatch):
    monkeypatch.setattr(module, "_LONGEST_ROUND_S", 1000)
    pool, results = WorkerPool(processes := RecordingPool()), [[] for _ in range(30)]
    first, passed = blocked(pool)
    jobs = [
        pool.submit(doing(partial(pow, n, 2), partial(pow, n, 3), results=own), threading.RLock())
        for n, own in enumerate(results)
    ]
    passed.set()
    for job in (first, *jobs):
        pool.wait(job)
    assert results == [[n**2, n**3] for n in range(30)]
    assert processes.sizes == [1, 24, 24, 6, 6]


def test_a_long_backlog_keeps_nobody_waiting(monkeypatch):
    monkeypatch.setattr(module, "_LONGEST_ROUND_S", 1000)
    pool, served = WorkerPool(RecordingPool()), threading.Event()

    def backlog():
        while not served.is_set():
            yield partial(time.sleep, 0.001)

    long = pool.submit(backlog(), threading.RLock())
    pool.wait(pool.submit(doing(served.set), threading.RLock()))
    pool.wait(long)
    assert served.is_set()


def test_a_failure_reaches_its_own_job_alone_and_frees_its_lock():
    pool, lock, results = WorkerPool(RecordingPool()), threading.RLock(), []
    failing, sound = (
        pool.submit(doing(lambda: 1 / 0), lock),
        pool.submit(doing(int, results=results), threading.RLock()),
    )
    with pytest.raises(ZeroDivisionError):
        pool.wait(failing)
    pool.wait(sound)
    assert (results, lock.acquire(blocking=False)) == ([0], True)


def test_a_job_that_hangs_keeps_nobody_out():
    pool = WorkerPool(RecordingPool())
    hanging, passed = blocked(pool)
    pool.wait(pool.submit(doing(passed.set), threading.RLock()))
    pool.wait(hanging)
    assert passed.is_set()


def test_a_job_whose_headset_is_paused_waits_while_others_go_on(monkeypatch):
    monkeypatch.setattr(module, "_LONGEST_ROUND_S", 1000)
    pool, lock, order = WorkerPool(RecordingPool()), threading.RLock(), []
    with lock:
        paused = pool.submit(doing(lambda: "paused", results=order), lock)
        pool.wait(pool.submit(doing(lambda: "other", results=order), threading.RLock()))
    pool.wait(paused)
    assert order == ["other", "paused"]


def test_sources_that_start_together_are_spread_over_a_hop_and_a_lone_one_does_not_wait(monkeypatch):
    waits = []
    clock = SimpleNamespace(monotonic=lambda: 100.0, sleep=waits.append)
    monkeypatch.setattr(start_offsets, "time", clock)
    starts = start_offsets._StartOffsets()
    for _ in range(30):
        starts.wait_for_start_offset()
    clock.monotonic = lambda: 105.0
    starts.wait_for_start_offset()
    *together, alone = waits
    assert together[0] == alone == 0
    assert len({round(wait / 0.01) for wait in together}) == 30
    assert max(together) < 0.5
