"""Runs a BrainFlow session in a process of its own.

BrainFlow has one lock for all the boards in a process, and a driver can hang or crash. The parent sends requests to the
child's standard input and gets one reply to each; the end of that input, however the parent ended, stops the child.
"""

import os
import pickle
import queue
import re
import signal
import subprocess
import sys
import threading
from collections import deque
from contextlib import suppress
from typing import IO, Any

import numpy as np

from eegaffect_devices.channels.boards import load_brainflow
from eegaffect_devices.core.quoting import shown
from eegaffect_devices.sources.base import SourceUnavailable
from eegaffect_devices.sources.board_session import BoardSession, BoardSettings, Table

_START_S = 60.0
_REPLY_S = 0.25
# A Bluetooth board can take 7 s to let go.
_RELEASE_S = 8.0
_LOG_PREFIX = re.compile(r"^(\[[^]]*\]\s*)+")
_NO_DBUS = " On Linux, Bluetooth boards need the libdbus-1 library."


class BoardProcess:
    """The parent's side. It has the methods of BoardSession."""

    def __init__(self, settings: BoardSettings) -> None:
        self._settings = settings
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._log: deque[str] = deque(maxlen=3)
        self._is_asking = self._is_streaming = False
        # Apart from the terminal's process group, so that Ctrl-C reaches the parent alone, which releases the board.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self.pid: int | None = self._process.pid
        self._log_reader = threading.Thread(target=self._read_log, args=(self._process.stderr,), daemon=True)
        self._log_reader.start()
        threading.Thread(target=_forward, args=(self._process.stdout, self._replies), daemon=True).start()

    def start(self) -> None:
        if self._ask(self._settings, _START_S + int(self._settings.parameters.get("timeout", 0))) is None:
            raise SourceUnavailable(f"The board did not start in time.{self._cause()}")
        self._is_streaming = True

    def pull(self, wanted: int, timeout: float) -> Table:
        table: Table | None = self._ask((wanted, timeout), timeout + _REPLY_S)
        return np.empty((0, 0)) if table is None else table

    def stop(self) -> None:
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.close()
        try:
            self._process.wait(_RELEASE_S if self._is_streaming else 1.0)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def _ask(self, request: object, timeout: float) -> Any:
        """None if the reply is late. The next call then waits for that reply instead of asking again."""
        assert self._process.stdin
        if not self._is_asking:
            # If the child has ended, the replies say so.
            with suppress(OSError, ValueError):
                _send(self._process.stdin, request)
        try:
            reply = self._replies.get(timeout=timeout)
        except queue.Empty:
            self._is_asking = True
            return None
        self._is_asking = False
        if reply is None or isinstance(reply, SourceUnavailable):
            self._log_reader.join(1.0)
            raise SourceUnavailable(f"{reply or 'The process of the board ended.'}{self._cause()}")
        return reply

    def _read_log(self, log: IO[bytes]) -> None:
        with log:
            for line in log:
                text = _LOG_PREFIX.sub("", line.decode(errors="replace")).strip()
                if text and text not in self._log:
                    self._log.append(shown(text, 200))

    def _cause(self) -> str:
        """BrainFlow's errors are general codes; its log says what went wrong."""
        log = "; ".join(self._log.copy())
        return f" Its log says: {log.rstrip('.')}.{_NO_DBUS if 'dbus' in log.lower() else ''}" if log else ""


def _send(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _forward(pipe: IO[bytes], messages: queue.SimpleQueue[Any]) -> None:
    """None marks the end."""
    with pipe, suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            messages.put(pickle.load(pipe))
    messages.put(None)


def _follow_parent(pipe: IO[bytes], requests: queue.SimpleQueue[Any]) -> None:
    _forward(pipe, requests)
    threading.Event().wait(_RELEASE_S)
    # The driver is stuck, and nobody may be left to end this process.
    os._exit(1)


def _replace_standard_input() -> None:
    """The C runtime of Windows also updates the process's standard handle when descriptor 0 is replaced."""
    nothing = os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)


def _serve_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Drivers print to standard output, so that goes to the log, and the replies go to a copy of it.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    # On Windows, a library that looks at standard input while it loads waits for any read of it to end. Drivers load
    # their libraries late, so the requests move to a copy, and nothing else can reach them.
    pipe = os.fdopen(os.dup(0), "rb")
    _replace_standard_input()
    load_brainflow()
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_follow_parent, args=(pipe, requests), daemon=True).start()
    if (settings := requests.get()) is None:
        return
    session = BoardSession(settings)
    try:
        session.start()
        _send(replies, True)
        while (request := requests.get()) is not None:
            _send(replies, session.pull(*request))
    except SourceUnavailable as error:
        _send(replies, error)
    finally:
        session.stop()


if __name__ == "__main__":
    _serve_parent()
