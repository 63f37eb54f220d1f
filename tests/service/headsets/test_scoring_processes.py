"""A large room's arithmetic is done in other processes, which may fail without any reading being the worse for it."""

import os
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import psutil
import pytest

from eegaffect_models import load_model, score_recording
from eegaffect_service.headsets import process_pool as module
from eegaffect_service.headsets import task_process
from eegaffect_service.headsets.process_pool import ProcessPool
from support.server import Server, wait_for

WHERE = partial(os.getpid)


def scoring_processes(parent):
    return [child for child in parent.children() if task_process.__name__ in " ".join(command_of(child))]


def command_of(process):
    try:
        return process.cmdline()
    except psutil.Error:
        return []


@pytest.fixture
def pool(monkeypatch):
    """With its one process ready."""
    for name, value in (("_FEWEST_HEADSETS", 1), ("_BUSY_SHARE", -1), ("_PERIOD_S", 0)):
        monkeypatch.setattr(module, name, value)
    pool, interval = ProcessPool(most=1), sys.getswitchinterval()
    pool.note_headset(1)
    assert pool.run([WHERE]) == [os.getpid()]
    wait_for(lambda: pool.count)
    yield pool
    pool.close()
    assert sys.getswitchinterval() == pytest.approx(interval, abs=2e-6)


def test_threads_that_share_a_process_each_get_their_own_results(pool, monkeypatch):
    monkeypatch.setattr(task_process, "_REMEMBERED_S", 0)
    models = [load_model("starter").for_channels([site]) for site in ("Fz", "Cz", "Pz")]

    def ask(number):
        # Some are larger than the pipes.
        text = bytes([number]) * (3_000_000 if number % 10 == 0 else 10)
        results = pool.run([partial(bytes, text), partial(getattr, models[number % 3], "id"), partial(print), WHERE])
        return results[0] == text and results[1] == models[number % 3].id and results[3] != os.getpid()

    with ThreadPoolExecutor(4) as threads:
        assert all(threads.map(ask, range(60)))


def test_a_task_that_raises_gives_its_exception_and_the_process_goes_on(pool):
    error, where = pool.run([partial(divmod, 1, 0), WHERE])
    assert (type(error), error.__traceback__ is None, where == os.getpid()) == (ZeroDivisionError, False, False)


def test_what_cannot_be_sent_is_done_here(pool, caplog):
    assert pool.run([partial(callable, threading.Lock()), WHERE]) == [False, os.getpid()]
    assert "pickle" in caplog.text


@pytest.mark.parametrize("fault", ["kill", "suspend"])
def test_a_process_that_dies_or_hangs_is_given_up_and_replaced_after_a_pause(pool, fault, monkeypatch, caplog):
    monkeypatch.setattr(module, "_LONGEST_BATCH_S", 0.1)
    monkeypatch.setattr(module, "_PAUSE_AFTER_FAILURE_S", 0.2)
    process = psutil.Process(pool.run([WHERE])[0])
    getattr(process, fault)()
    with ThreadPoolExecutor(2) as threads:
        batches = [threads.submit(pool.run, [partial(bytes, bytes(size)), WHERE]) for size in (1, 3_000_000)]
        wait_for(lambda: pool.end_stuck() or all(batch.done() for batch in batches))
    assert [batch.result()[1] for batch in batches] == [os.getpid()] * 2
    assert (process.is_running(), "scoring process failed" in caplog.text) == (False, True)
    wait_for(lambda: pool.note_headset(1) or pool.run([WHERE]) != [os.getpid()])


def test_an_idle_process_is_ended(pool, monkeypatch):
    process = psutil.Process(pool.run([WHERE])[0])
    pool.end_idle()
    assert pool.count == 1
    monkeypatch.setattr(module, "_IDLE_PERIOD_S", 0.05)
    wait_for(lambda: pool.end_idle() or not pool.count)
    assert not process.is_running()


def test_a_few_busy_headsets_start_none(monkeypatch):
    monkeypatch.setattr(module, "_BUSY_SHARE", -1)
    monkeypatch.setattr(module, "_PERIOD_S", 0)
    monkeypatch.setattr(module, "TaskProcess", lambda: started.append(time.monotonic()))
    pool, started = ProcessPool(most=1), []
    pool.note_headset(1)
    pool.run([WHERE])
    assert (pool._starting, started) == (0, [])


@pytest.mark.skipif(os.cpu_count() < 2 or sys.platform == "darwin", reason="It needs two cores, and counts of I/O.")
def test_a_busy_rooms_readings_equal_those_of_score_through_a_killed_process_and_none_outlives_it(real_eeg, tmp_path):
    path = real_eeg / "fusion" / "s01_1.edf"
    sources = [part for n in range(12) for part in ("--source", f"desk-{n}=file:{path}?speed=30&loop=true")]
    with Server(*sources, "--model", "starter", "--baseline-s", 20, data_dir=tmp_path) as server:
        parent = psutil.Process(server.process.pid)
        # Its replies show that it is at work.
        first = wait_for(lambda: [one for one in scoring_processes(parent) if one.io_counters().write_count > 200])[0]
        first.kill()
        wait_for(lambda: "scoring process failed" in server.log)
        count = server.headsets()["desk-0"]["readings"]
        wait_for(lambda: server.headsets()["desk-0"]["readings"] > count + 10)
        readings, others = server.readings(limit=10_000), scoring_processes(parent)
        server.kill()
        wait_for(lambda: not any(command_of(one) for one in others))
    expected = {one.end_s: one.fields() for one in score_recording(load_model("starter"), path, baseline_s=20)}
    first_lap = [reading for reading in readings if reading["window"]["end_s"] <= max(expected)]
    assert len(first_lap) > 500
    for reading in first_lap:
        fields = expected[reading["window"]["end_s"]]
        assert {key: reading[key] for key in fields} == fields
    assert "Traceback" not in server.log
