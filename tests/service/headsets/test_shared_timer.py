import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from eegaffect_service.headsets.shared_timer import SharedTimer
from support.server import wait_for


def test_no_call_comes_early_and_a_failure_reaches_its_own_caller_alone():
    timer, threads = SharedTimer(), set()

    def follow(number):
        times = [time.monotonic() + 0.01 * step for step in range(1, 5)]

        def call():
            threads.add(threading.current_thread())
            assert time.monotonic() >= times.pop(0)
            if not number:
                raise OSError("The disk has gone.")
            return times[0] if times else None

        timer.repeat(call, times[0])
        return times

    with ThreadPoolExecutor(6) as callers:
        failing, *others = [callers.submit(follow, number) for number in range(6)]
    with pytest.raises(OSError, match="disk"):
        failing.result()
    assert [one.result() for one in others] == [[]] * 5
    assert {thread.name for thread in threads} == {"shared timer"}
    wait_for(lambda: not any(thread.is_alive() for thread in threads))
    assert follow(1) == []
