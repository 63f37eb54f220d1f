"""Does the workers' tasks: in this process while the room is small, and in others once the GIL would be its limit.

A task changes nothing, so whatever another process fails to do is simply done here.
"""

import logging
import threading
import time
from collections import deque
from collections.abc import Sequence
from typing import Any

from eegaffect_models.core.steps import Task
from eegaffect_service.headsets.task_process import ProcessFailed, TaskProcess

# With more, this process could not keep them supplied.
_MOST_PROCESSES = 8
# Another process is started when, within one period, this many headsets' tasks have taken this share of a core here.
_PERIOD_S, _FEWEST_HEADSETS, _BUSY_SHARE = 0.5, 8, 0.15
# A task that takes longer is being compiled, which is no lasting load.
_LONGEST_COUNTED_S = 0.02
# A process is ended when it has worked for less than this share of so many seconds.
_IDLE_SHARE, _IDLE_PERIOD_S = 0.02, 60.0
_LONGEST_BATCH_S = 5.0
_PAUSE_AFTER_FAILURE_S = 30.0
log = logging.getLogger(__name__)


class ProcessPool:
    """Any number of threads may call it. `most` is by default the number of cores, unless there is only one."""

    def __init__(self, most: int | None = None) -> None:
        self._most = most
        self._lock = threading.Lock()
        self._processes: list[TaskProcess] = []
        self._free: deque[TaskProcess] = deque()
        self._starting = 0
        self._callers: set[int] = set()
        self._counted_from = self._counted_s = self._paused_until = 0.0

    @property
    def threads_wanted(self) -> int:
        """One for each process, and one more to show whether they are enough. Two share the GIL well enough."""
        count = len(self._processes)
        return max(count + (count != self._most), 1 if self._most == 0 else 2)

    @property
    def process_ids(self) -> list[int]:
        return [process.id for process in self._processes]

    def note_caller(self) -> None:
        """From a headset's thread. A few fast replays are no reason to start a process."""
        if len(self._callers) < _FEWEST_HEADSETS:
            self._callers.add(threading.get_ident())

    def run(self, tasks: Sequence[Task]) -> list[Any]:
        """Each task's result, or the exception that it raised."""
        try:
            process = self._free.pop()
        except IndexError:
            return self._run_here(tasks)
        try:
            results = process.run(tasks)
        except ProcessFailed as failure:
            self._end(process, failure)
            return self._run_here(tasks)
        if process.busy_share(_IDLE_PERIOD_S) < _IDLE_SHARE:
            self._end(process)
        else:
            self._free.append(process)
        # An exception is raised again here, where it has a traceback.
        return [_outcome(task) if result is None else result for task, result in zip(tasks, results, strict=True)]

    def end_stuck(self) -> None:
        for process in self._processes:
            if process.seconds_on_batch > _LONGEST_BATCH_S:
                process.kill()

    def close(self) -> None:
        """End the processes that are not at work. The others end with this one."""
        while self._free:
            self._end(self._free.pop())

    def _run_here(self, tasks: Sequence[Task]) -> list[Any]:
        began = time.monotonic()
        results = [_outcome(task) for task in tasks]
        now = time.monotonic()
        with self._lock:
            self._counted_s += min(now - began, _LONGEST_COUNTED_S * len(tasks))
            if (period := now - self._counted_from) >= _PERIOD_S:
                is_busy = self._counted_s > _BUSY_SHARE * period and len(self._callers) >= _FEWEST_HEADSETS
                if is_busy and now > self._paused_until and not self._starting:
                    self._grow(tasks)
                self._counted_from, self._counted_s, self._callers = now, 0.0, set()
        return results

    def _grow(self, examples: Sequence[Task]) -> None:
        if self._most is None:
            # It knows of a container's limit.
            from joblib import cpu_count

            self._most = min(cores, _MOST_PROCESSES) if (cores := cpu_count()) > 1 else 0
        if len(self._processes) < self._most:
            self._starting += 1
            threading.Thread(target=self._start, args=[examples], name="process start", daemon=True).start()

    def _start(self, examples: Sequence[Task]) -> None:
        """The examples make it import and load what it needs before any reading waits for it."""
        process = None
        try:
            process = TaskProcess()
            process.run(examples)
            with self._lock:
                self._processes = [*self._processes, process]
            self._free.append(process)
        except ProcessFailed as failure:
            self._end(process, failure)
        finally:
            self._starting -= 1

    def _end(self, process: TaskProcess | None, failure: ProcessFailed | None = None) -> None:
        with self._lock:
            self._processes = [each for each in self._processes if each is not process]
            if failure:
                self._paused_until = time.monotonic() + _PAUSE_AFTER_FAILURE_S
                log.warning(
                    "A scoring process failed (%s). The server does its work, and starts another later.", failure
                )
        if process:
            process.close()


def _outcome(task: Task) -> Any:
    try:
        return task()
    except Exception as error:
        return error
