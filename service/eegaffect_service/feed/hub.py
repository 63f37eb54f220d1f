"""Sends each message to the clients that want it. Everything here runs on the event loop, but for `deliver`."""

import asyncio
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress

from eegaffect_service.feed.subscriber import Interest, Subscriber, frame, gap_frame
from eegaffect_service.messages.message import Message

RECENT_READINGS = 4096
# Quality reports and traces may wait this long for company, since a write to every client is the main cost.
_LINGER_S = 0.1
_MAX_BATCHES_IN_FLIGHT = 64


class Hub:
    """The live end of the feed.

    Attributes:
        last_id: The newest reading that was sent.
        recent: The readings up to that one, from which a client that catches up steps onto the live feed.
        statuses: Each headset's latest status.
        traced: The headsets whose traces somebody wants. Read from any thread.
        level: With a broker, a recent time on the loop's clock and an id that the room had not passed by then.
    """

    def __init__(self, last_id: int, observe_latency: Callable[[float], None]) -> None:
        self.last_id = last_id
        self.recent: deque[Message] = deque(maxlen=RECENT_READINGS)
        self.statuses: dict[str, Message] = {}
        self.traced: frozenset[str] = frozenset()
        self.level: tuple[float, int] | None = None
        self.clients = 0
        self.slow_gaps = 0
        self._observe_latency = observe_latency
        self._audiences: dict[Interest, set[Subscriber]] = {}
        self._unsent: list[Message] = []
        self._timer: asyncio.TimerHandle | None = None
        self._loop: asyncio.AbstractEventLoop | None = None
        self._in_flight = threading.Semaphore(_MAX_BATCHES_IN_FLIGHT)

    def attach(self, loop: asyncio.AbstractEventLoop | None) -> None:
        self._loop = loop

    def deliver(self, batch: Sequence[Message]) -> None:
        """The journal's sink. It waits only while the event loop itself is behind, and never for a client."""
        while loop := self._loop:
            if self._in_flight.acquire(timeout=0.2):
                with suppress(RuntimeError):  # The loop has just closed.
                    loop.call_soon_threadsafe(self._accept, batch)
                return

    def forget_recent(self) -> None:
        """From the journal's thread, after readings were deleted."""
        if loop := self._loop:
            loop.call_soon_threadsafe(self.recent.clear)

    def note_level(self, moment: float, room_id: int) -> None:
        """From any thread."""
        self.level = moment, room_id

    def may_reach(self, reading_id: int, since: float) -> bool:
        """Whether a reading that a client had seen by then can still be on its way here from the broker."""
        level = self.level
        return level is not None and (level[0] <= since or reading_id <= level[1])

    def join(self, subscriber: Subscriber) -> None:
        """Start the live feed for a client that has had every reading up to `last_id`."""
        self._flush()
        self._write_statuses(subscriber)
        self._audiences.setdefault(subscriber.interest, set()).add(subscriber)
        self._note_traced()

    def leave(self, subscriber: Subscriber) -> None:
        audience = self._audiences.get(subscriber.interest, set())
        audience.discard(subscriber)
        if not audience:
            self._audiences.pop(subscriber.interest, None)
        self._note_traced()

    def revive(self, subscriber: Subscriber) -> None:
        """Tell a slow client that has read its backlog what it missed, and take it back."""
        if subscriber.slow and subscriber.is_drained:
            subscriber.write_gap("slow", self.last_id, subscriber.missed)
            subscriber.slow, subscriber.missed = False, 0
            self._write_statuses(subscriber)

    def _write_statuses(self, subscriber: Subscriber) -> None:
        subscriber.write(b"".join(frame(m.json) for m in self.statuses.values() if subscriber.interest.includes(m)))

    def _note_traced(self) -> None:
        self.traced = frozenset().union(*(each.headsets for each in self._audiences if "trace" in each.types))

    def _accept(self, batch: Sequence[Message]) -> None:
        self._in_flight.release()
        expected = self.last_id + 1
        for message in batch:
            if message.id > expected:
                self._skip_to(message.id - 1)
            expected = message.id + 1 if message.id else expected
            self._unsent.append(message)
        if any(message.type not in ("signal", "trace") for message in batch):
            self._flush()
        elif self._timer is None:
            self._timer = asyncio.get_running_loop().call_later(_LINGER_S, self._flush)

    def _skip_to(self, until: int) -> None:
        """The broker no longer had the readings up to this one."""
        self._flush()
        for interest, audience in self._audiences.items():
            for subscriber in audience if "reading" in interest.types else ():
                self._offer(subscriber, gap_frame("not_stored", self.last_id, until, until - self.last_id), 0)
        self.recent.clear()
        self.last_id = until

    def _flush(self) -> None:
        if self._timer:
            self._timer.cancel()
        batch, self._unsent, self._timer = self._unsent, [], None
        framed = [(message, frame(message.json)) for message in batch] if self._audiences else []
        for interest, audience in self._audiences.items():
            if wanted := [pair for pair in framed if interest.includes(pair[0])]:
                frames, readings = b"".join(data for _, data in wanted), sum(m.id > 0 for m, _ in wanted)
                for subscriber in audience:
                    self._offer(subscriber, frames, readings)
        self._remember(batch)

    def _offer(self, subscriber: Subscriber, frames: bytes, readings: int) -> None:
        if not subscriber.slow and subscriber.is_full:
            subscriber.slow, subscriber.position = True, self.last_id
            self.slow_gaps += 1
        if subscriber.slow:
            subscriber.missed += readings
        else:
            subscriber.write(frames)

    def _remember(self, sent: list[Message]) -> None:
        now = time.monotonic()
        for message in sent:
            if message.id:
                self.last_id = message.id
                self.recent.append(message)
                if message.arrived is not None:
                    self._observe_latency(now - message.arrived)
            elif message.type == "status" and message.fields.get("removed"):
                self.statuses.pop(message.headset, None)
            elif message.type == "status":
                self.statuses[message.headset] = message
