"""The one way in: every message passes through here, in order, and a reading is stored before anybody sees it."""

import logging
import math
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from queue import Empty, SimpleQueue
from typing import TypeAlias, TypeVar

from eegaffect_service.messages.message import Message
from eegaffect_service.storage.store import Store

Sink: TypeAlias = Callable[[Sequence[Message]], None]
_Entry: TypeAlias = Message | Callable[[], None]
T = TypeVar("T")

_MAX_WAITING = 20_000
_MAX_BATCH = 256
_BUSY_PER_S = 400
_REST_S_PER_RATE, _LONGEST_REST_S = 2e-5, 0.02
log = logging.getLogger(__name__)


class Journal:
    """Owns the thread that writes to the store. Whatever gathers during one commit shares the next.

    Args:
        sinks: Each is called on that thread with every batch, once it is stored, and must not block.

    Attributes:
        admit: Numbers and stores a batch's readings, and returns what may go out now. A broker's link replaces it.
    """

    def __init__(self, store: Store, sinks: Sequence[Sink]) -> None:
        self.admit: Callable[[Sequence[Message]], list[Message]] = self._number_and_store
        self._store = store
        self._sinks = sinks
        self._waiting: SimpleQueue[_Entry] = SimpleQueue()
        self._running = True
        self._per_second = self._counted_at = 0.0
        self._thread = threading.Thread(target=self._run, name="journal", daemon=True)
        self._thread.start()

    def publish(self, message: Message) -> None:
        """From any thread but the event loop's: it waits while the journal is far behind."""
        # The bound is kept here, since a queue with a bound of its own takes a lock for every message.
        while self._waiting.qsize() >= _MAX_WAITING and self._running:
            time.sleep(_LONGEST_REST_S)
        self._waiting.put(message)

    def offer(self, message: Message) -> None:
        """For a message that the next one makes up for: it is dropped while the journal is far behind."""
        if self._waiting.qsize() < _MAX_WAITING // 2:
            self._waiting.put(message)

    def call(self, task: Callable[[], T]) -> T:
        """Wait for the result of `submit`."""
        return self.submit(task).result()

    def submit(self, task: Callable[[], T]) -> Future[T]:
        """Run `task` on the journal's thread, after all that was published before."""
        outcome: Future[T] = Future()

        def run() -> None:
            try:
                if outcome.set_running_or_notify_cancel():
                    outcome.set_result(task())
            except Exception as error:
                outcome.set_exception(error)

        self._waiting.put(run)
        return outcome

    def emit(self, batch: Sequence[Message]) -> None:
        """On the journal's thread: hand stored messages to the sinks."""
        for sink in self._sinks if batch else ():
            try:
                sink(batch)
            except Exception:
                log.exception("An output failed; the others go on.")

    def close(self) -> None:
        self._waiting.put(self._stop)
        self._thread.join()

    def _stop(self) -> None:
        self._running = False

    def _run(self) -> None:
        while self._running:
            batch, task = self._gather()
            if batch:
                self._record(batch)
            if task:
                task()
            else:
                self._rest_if_busy(len(batch))

    def _rest_if_busy(self, count: int) -> None:
        """Let messages gather: a commit and a write for each would take a quarter of a full room's CPU."""
        now = time.monotonic()
        self._per_second = self._per_second * math.exp(self._counted_at - now) + count
        self._counted_at = now
        if self._per_second > _BUSY_PER_S and count < _MAX_BATCH:
            time.sleep(min(self._per_second * _REST_S_PER_RATE, _LONGEST_REST_S))

    def _gather(self) -> tuple[list[Message], Callable[[], None] | None]:
        batch: list[Message] = []
        try:
            while len(batch) < _MAX_BATCH:
                if not isinstance(entry := self._waiting.get(block=not batch), Message):
                    return batch, entry
                batch.append(entry)
        except Empty:
            pass
        return batch, None

    def _record(self, batch: list[Message]) -> None:
        try:
            batch = list(filter(_can_be_sent, batch))
            self._store.hold_session_data(batch)
            self.emit(self.admit(batch))
        except Exception:
            log.exception("Some messages could not be recorded; the next ones will be tried.")

    def _number_and_store(self, batch: Sequence[Message]) -> list[Message]:
        readings = [message for message in batch if message.type == "reading"]
        for reading in readings:
            reading.number(self._store.next_id())
        self._store.add(readings)
        return list(batch)


def _can_be_sent(message: Message) -> bool:
    try:
        message.serialise()
    except TypeError:
        log.exception("A %s of %s cannot be written as JSON.", message.type, message.headset)
        return False
    return True
