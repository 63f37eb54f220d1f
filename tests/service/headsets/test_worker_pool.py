import threading
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from eegaffect_devices.sources import start_offsets
from eegaffect_service.headsets import worker_pool as module
from eegaffect_service.headsets.worker_pool import WorkerPool


def test_every_job_is_done_and_by_no_more_workers_than_the_crew_has(monkeypatch):
    monkeypatch.setattr(module, "_LONGEST_JOB_S", 1000)
    worker_pool, workers = WorkerPool(2), []

    def work():
        time.sleep(0.001)
        workers.append(threading.current_thread())

    with ThreadPoolExecutor(20) as headsets:
        list(headsets.map(worker_pool.run, [work] * 200))
    assert len(workers) == 200
    assert len(set(workers)) <= 2


def test_a_failure_reaches_whoever_asked_and_the_crew_goes_on():
    worker_pool, done = WorkerPool(1), threading.Event()
    with pytest.raises(ZeroDivisionError):
        worker_pool.run(lambda: 1 / 0)
    worker_pool.run(done.set)
    assert done.is_set()


def test_a_job_that_hangs_keeps_nobody_out():
    worker_pool, started, passed = WorkerPool(1), threading.Event(), threading.Event()
    with ThreadPoolExecutor(2) as headsets:
        headsets.submit(worker_pool.run, lambda: (started.set(), passed.wait(90)))
        assert started.wait(60)
        headsets.submit(worker_pool.run, passed.set)
        assert passed.wait(60)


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
