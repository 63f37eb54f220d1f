"""Does the workers' tasks: in this process while the room is small, and in others once the GIL would be its limit.

A task changes nothing, so whatever another process fails to do is simply done here.
"""

import logging
import sys
import threading
import time
from collections.abc import Sequence
from operator import attrgetter
from typing import Any

from eegaffect_models.core.steps import Task
from eegaffect_service.headsets.task_process import ProcessFailed, TaskProcess

# With more, this process could not keep them supplied.
_MOST_PROCESSES = 8
# More are started when, within one period, at least this many headsets' tasks have taken this share of a core here.
_PERIOD_S, _FEWEST_HEADSETS, _BUSY_SHARE = 1.0, 8, 0.15
# A large room starts several at once, so that they are ready when its first windows are.
_HEADSETS_PER_PROCESS = 200
# A task that takes longer is being compiled, which is no lasting load.
_LONGEST_COUNTED_S = 0.02
# A process is ended when it has worked for less than this share of so many seconds.
_IDLE_SHARE, _IDLE_PERIOD_S = 0.03, 60.0
# Every thread that waits for the GIL wakes once in each interval, and a large room has many.
_SWITCH_INTERVAL_S = 0.005
_LONGEST_BATCH_S = 5.0
_PAUSE_AFTER_FAILURE_S = 10.0
log = logging.getLogger(__name__)


class ProcessPool:
    """Any number of threads may call it. `most` is by default the number of cores, or none if there is only one."""

    def __init__(self, most: int | None = None) -> None:
        self._most = most
        self._lock = threading.Lock()
        self._processes: list[TaskProcess] = []
        self._starting = 0
        self._headsets: set[int] = set()
        self._counted_from = self._counted_s = self._paused_until = self._usual_interval_s = 0.0

    @property
    def count(self) -> int:
        """Of the processes that are ready."""
        return len(self._processes)

    @property
    def threads_wanted(self) -> int:
        """One for each process, and one more with the next batch. Without any, two share the GIL well enough."""
        return max(self.count + 1, 1 if self._most == 0 else 2)

    def note_headset(self, key: int) -> None:
        """With each job, so that the headsets can be counted."""
        if self.count != self._most:
            self._headsets.add(key)

    def run(self, tasks: Sequence[Task]) -> list[Any]:
        """Each task's result, or the exception that it raised."""
        if (process := self._take()) is None:
            return self._run_here(tasks)
        try:
            results = process.run(tasks)
        except ProcessFailed as failure:
            self._end(process, failure)
            return self._run_here(tasks)
        with self._lock:
            process.users -= 1
        # A task that failed is done again here, where its exception has a traceback.
        return [_outcome(task) if result is None else result for task, result in zip(tasks, results, strict=True)]

    def end_stuck(self) -> None:
        for process in self._processes:
            if process.seconds_on_batch > _LONGEST_BATCH_S:
                process.kill()

    def end_idle(self) -> None:
        with self._lock:
            idle = [one for one in self._processes if not one.users and one.busy_share(_IDLE_PERIOD_S) < _IDLE_SHARE]
            self._keep([one for one in self._processes if one not in idle])
        for process in idle:
            process.close()

    def close(self) -> None:
        for process in self._processes:
            self._end(process)

    def _take(self) -> TaskProcess | None:
        """A busy one only if there can be no more: tasks that are done here are what shows the need for another."""
        with self._lock:
            process = min(self._processes, key=attrgetter("users"), default=None)
            if process is None or (process.users and self.count != self._most):
                return None
            process.users += 1
            return process

    def _run_here(self, tasks: Sequence[Task]) -> list[Any]:
        began = time.thread_time()
        results = [_outcome(task) for task in tasks]
        taken_s, now = time.thread_time() - began, time.monotonic()
        with self._lock:
            self._counted_s += min(taken_s, _LONGEST_COUNTED_S * len(tasks))
            if (period := now - self._counted_from) >= _PERIOD_S:
                if self._counted_s > _BUSY_SHARE * period and now > self._paused_until and not self._starting:
                    self._grow(len(self._headsets), tasks)
                self._counted_from, self._counted_s, self._headsets = now, 0.0, set()
        return results

    def _grow(self, headsets: int, examples: Sequence[Task]) -> None:
        if headsets < _FEWEST_HEADSETS:
            return
        if self._most is None:
            # It knows of a container's limit.
            from joblib import cpu_count

            self._most = min(cores, _MOST_PROCESSES) if (cores := cpu_count()) > 1 else 0
        self._starting = min(max(self.count + 1, round(headsets / _HEADSETS_PER_PROCESS)), self._most) - self.count
        for _ in range(self._starting):
            threading.Thread(target=self._start, args=[examples], name="process start", daemon=True).start()

    def _start(self, examples: Sequence[Task]) -> None:
        """The examples make it import and load what it needs before any reading waits for it."""
        process, ready = None, []
        try:
            process = TaskProcess()
            process.run(examples)
            ready.append(process)
        except ProcessFailed as failure:
            self._end(process, failure)
        finally:
            with self._lock:
                self._keep(self._processes + ready)
                self._starting -= 1

    def _end(self, process: TaskProcess | None, failure: ProcessFailed | None = None) -> None:
        with self._lock:
            self._keep([one for one in self._processes if one is not process])
            if failure and time.monotonic() > self._paused_until:
                self._paused_until = time.monotonic() + _PAUSE_AFTER_FAILURE_S
                log.warning("A scoring process failed (%s). The server does its work meanwhile.", failure)
        if process:
            process.close()

    def _keep(self, processes: list[TaskProcess]) -> None:
        if processes and not self._processes:
            self._usual_interval_s = sys.getswitchinterval()
            sys.setswitchinterval(_SWITCH_INTERVAL_S)
        elif self._processes and not processes:
            sys.setswitchinterval(self._usual_interval_s)
        self._processes = processes


def _outcome(task: Task) -> Any:
    try:
        return task()
    except Exception as error:
        return error
