"""A process that does batches of tasks. It stores nothing, and the end of its standard input stops it."""

import gc
import math
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from eegaffect_models.core.steps import Task
from eegaffect_models.inference.model import Model
from eegaffect_models.inference.window_features import FeaturePipeline

# A task's first argument is sent only once if it is one of these.
_SENT_ONCE = (Model, FeaturePipeline)
# Both sides forget them this often, so that a model which has been replaced or erased is let go.
_REMEMBERED_S = 60.0
# Room for a whole batch, which then takes a single switch between the processes. Only Linux heeds it.
_PIPE_BYTES = 2**20
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1")


class ProcessFailed(Exception):
    """The process could not be started, or is of no more use."""


class TaskProcess:
    """The parent's side. One thread can send its batch while another awaits a reply, so the process need never idle.

    Attributes:
        users: For its pool to count those threads.
    """

    def __init__(self) -> None:
        try:
            try:
                self._process = _spawn(_PIPE_BYTES)
            except PermissionError:
                self._process = _spawn(-1)
        except OSError as error:
            raise ProcessFailed(f"it could not be started: {error.strerror}") from error
        self.users = 0
        self._sending, self._receiving = threading.Lock(), threading.Lock()
        self._sent: dict[int, object] = {}
        self._forget_at = 0.0
        self._asked = math.inf
        self._counted_from, self._counted_s = time.monotonic(), 0.0

    @property
    def seconds_on_batch(self) -> float:
        return max(time.monotonic() - self._asked, 0.0)

    def run(self, tasks: Sequence[Task]) -> list[Any]:
        """Each task's result, or None if it raised."""
        assert self._process.stdin
        assert self._process.stdout
        try:
            with self._sending:
                self._asked = min(self._asked, time.monotonic())
                self._process.stdin.write(self._request(tasks))
                self._process.stdin.flush()
                # Taken before the other is let go, so that replies are read in the order of their requests.
                self._receiving.acquire()
            try:
                self._asked = time.monotonic()
                results: list[Any] = pickle.load(self._process.stdout)
                self._counted_s, self._asked = self._counted_s + self.seconds_on_batch, math.inf
            except Exception:
                # The next thread must not take the rest of this reply for its own.
                self._process.stdout.close()
                raise
            finally:
                self._receiving.release()
        except Exception as error:
            has_ended = isinstance(error, OSError | EOFError)
            raise ProcessFailed("it ended or did not answer" if has_ended else repr(error)) from error
        return results

    def busy_share(self, period_s: float) -> float:
        """The share of a period that it worked, once that is over; until then 1."""
        if (elapsed := time.monotonic() - self._counted_from) < period_s:
            return 1.0
        share, self._counted_from, self._counted_s = self._counted_s / elapsed, time.monotonic(), 0.0
        return share

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        self.kill()
        # Leaving it closes the pipes and waits.
        with suppress(OSError), self._process:
            pass

    def _request(self, tasks: Sequence[Task]) -> bytes:
        if forget := time.monotonic() > self._forget_at:
            self._sent, self._forget_at = {}, time.monotonic() + _REMEMBERED_S
        new, calls = {}, []
        for task in tasks:
            key = id(task.args[0]) if task.args and isinstance(task.args[0], _SENT_ONCE) else 0
            if key and key not in self._sent:
                self._sent[key] = new[key] = task.args[0]
            calls.append((task.func, key, task.args[1:] if key else task.args))
        return pickle.dumps((forget, new, calls), pickle.HIGHEST_PROTOCOL)


def _spawn(pipe_bytes: int) -> subprocess.Popen[bytes]:
    # Apart from the terminal's process group, so that Ctrl-C reaches the server alone.
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | _ONE_THREAD,
        pipesize=pipe_bytes,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def _serve_parent() -> None:
    # Whatever a library prints must not get among the replies.
    requests, replies = os.fdopen(0, "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    known: dict[int, object] = {}
    is_first = True
    while requests.peek(1):
        forget, new, calls = pickle.load(requests)
        if forget:
            known.clear()
        known |= new
        results: list[Any] = [None] * len(calls)
        # Like tasks in a row find their code in the processor's cache.
        for index in sorted(range(len(calls)), key=lambda at: id(calls[at][0])):
            function, key, arguments = calls[index]
            with suppress(Exception):
                results[index] = function(known[key], *arguments) if key else function(*arguments)
        replies.write(pickle.dumps(results, pickle.HIGHEST_PROTOCOL))
        replies.flush()
        if is_first:
            # The compiler's tables are large and permanent.
            gc.freeze()
            is_first = False


if __name__ == "__main__":
    _serve_parent()
