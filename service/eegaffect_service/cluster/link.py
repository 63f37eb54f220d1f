"""Keeps a server connected to the broker, on a thread of its own, and tries again for ever."""

import asyncio
import hashlib
import logging
import math
import random
import socket
import threading
import time
from collections.abc import Collection, Coroutine, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from nats.errors import Error as NatsError
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from eegaffect_service.cluster.address import Address, Refused
from eegaffect_service.cluster.broker import Broker, BrokerError
from eegaffect_service.cluster.id_allocator import IdAllocator
from eegaffect_service.cluster.presence import Presence
from eegaffect_service.cluster.replication import Home, Replication
from eegaffect_service.cluster.session_replication import SessionReplication
from eegaffect_service.headsets.model_catalog import ModelCatalog
from eegaffect_service.headsets.room import Room
from eegaffect_service.storage.deletion import Deletion
from eegaffect_service.storage.store import StorageError

_FIRST_RETRY_S, _SLOWEST_RETRY_S = 0.25, 2.0
_REVIEW_S = 0.2
# A link that keeps failing logs each line once a minute. After a steady connection, all is news again.
_REPEAT_AFTER_S, _STEADY_S = 60.0, 5.0
_WAIT_AT_START_S, _WAIT_TO_BE_LEVEL_S, _WAIT_AT_CLOSE_S = 6.0, 2.0, 1.0
# It goes into /healthz, which is public, so the cause and the address are for the log alone.
_PROBLEM = "The broker is out of reach. This server's readings are kept, and go to the room once it is back."
log = logging.getLogger(__name__)


class Link(Collector):
    """Creating one hands the numbering of readings to its id allocator.

    Attributes:
        problem: None while the broker is connected.
    """

    def __init__(
        self, address: Address, home: Home, room: Room, catalog: ModelCatalog, retention_days: float | None
    ) -> None:
        self.problem: str | None = _PROBLEM
        self._address = address
        self._home = home
        self._room = room
        self._retention_days = retention_days
        # With the host's name, so that machines cloned from one disk still differ.
        key = hashlib.sha256(f"{home.store.outbox.place.origin} {socket.gethostname()}".encode()).hexdigest()[:16]
        self._presence = Presence(key, room, catalog, home.journal.offer, self._give_way)
        self._id_allocator = IdAllocator(home.store, self.wake)
        room.listeners.append(self._presence.note)
        home.journal.admit = self._id_allocator.admit
        home.hub.note_level(-math.inf, 0)
        self._thread = threading.Thread(target=lambda: asyncio.run(self._run()), name="broker", daemon=True)
        self._loop: asyncio.AbstractEventLoop | None = None
        self._replication: Replication | None = None
        self._sessions: SessionReplication | None = None
        home.store.session_outbox.on_more = lambda: self._wake(self._sessions)
        self._planned: Collection[str] = ()
        self._tried = threading.Event()
        self._closing = threading.Event()
        self._said: dict[str, float] = {}
        self._refusal: Refused | None = None

    def start(self, planned: Collection[str]) -> None:
        """Returns once the room is known, or the broker has been found absent. `planned` are names about to be used."""
        self._planned = planned
        self._thread.start()
        self._tried.wait(_WAIT_AT_START_S)
        if self._refusal:
            raise self._refusal
        deadline = time.monotonic() + _WAIT_TO_BE_LEVEL_S
        while (sessions := self._sessions) and not sessions.level.is_set() and time.monotonic() < deadline:
            time.sleep(0.01)

    def close(self) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join()

    def wake(self) -> None:
        """From any thread, when the outbox has a new entry."""
        self._wake(self._replication)

    def _wake(self, replication: Replication | SessionReplication | None) -> None:
        if self._loop and replication and not replication.more.is_set():
            with suppress(RuntimeError):  # The loop has just closed.
                self._loop.call_soon_threadsafe(replication.more.set)

    def collect(self) -> Iterator[Metric]:
        yield GaugeMetricFamily("eegaffect_broker_ok", "0 while the broker is out of reach.", not self.problem)
        yield GaugeMetricFamily("eegaffect_unsent", "Messages that wait for the broker.", self._home.store.outbox.size)

    async def _run(self) -> None:
        self._loop = asyncio.get_running_loop()
        await _until_first_ends(self._keep_connected(), self._review())

    async def _review(self) -> None:
        journal, id_allocator, outbox = self._home.journal, self._id_allocator, self._home.store.outbox
        overdue = None
        while not self._closing.is_set():
            self._room.remote.review(connected=not self.problem or not self._tried.is_set())
            if outbox.unshown and self._tried.is_set() and (overdue is None or overdue.done()):
                overdue = journal.submit(lambda: journal.emit(id_allocator.show_overdue()))
            await asyncio.sleep(_REVIEW_S)
        deadline = time.monotonic() + _WAIT_AT_CLOSE_S
        while (
            (outbox.size or (self._sessions and self._sessions.is_sending))
            and not self.problem
            and time.monotonic() < deadline
        ):
            await asyncio.sleep(0.01)

    async def _keep_connected(self) -> None:
        retry_s = _FIRST_RETRY_S
        while not self._closing.is_set():
            broker, began = Broker(), time.monotonic()
            try:
                await self._serve(broker)
            except Exception as error:
                if not self.problem and time.monotonic() - began > _STEADY_S:
                    self._said.clear()
                self._note_failure(error)
            finally:
                if self._closing.is_set() and not self.problem:
                    with suppress(NatsError, OSError):
                        await self._presence.report(broker, stopped=True)
                self._replication, self._id_allocator.connected, self.problem = None, False, _PROBLEM
                self._sessions = None
                self._tried.set()
                await broker.close()
            brief = time.monotonic() - began < _SLOWEST_RETRY_S
            retry_s = min(retry_s * 2, _SLOWEST_RETRY_S) if brief else _FIRST_RETRY_S
            await asyncio.sleep(retry_s * random.uniform(0.5, 1.0))

    async def _serve(self, broker: Broker) -> None:
        await broker.connect(self._address, self._room.node or "")
        await _until_first_ends(self._work(broker), broker.watch())

    async def _work(self, broker: Broker) -> None:
        log_id, last_sequence = await broker.open_log()
        session_stream = await broker.open_sessions()
        await self._presence.arrive(broker, self._planned)
        replication = self._replication = Replication(broker, self._home, self._id_allocator)
        sessions = self._sessions = SessionReplication(broker, self._home, replication.level)
        self._id_allocator.connected, self.problem, self._planned = True, None, ()
        self._tried.set()
        jobs = [self._presence.run(broker), replication.receive(log_id, last_sequence), replication.send()]
        jobs += [sessions.receive(*session_stream), sessions.send()]
        if self._retention_days:
            jobs += [replication.expire(self._retention_days), sessions.expire(self._retention_days)]
        self._say(logging.INFO, f"Connected to the broker at {self._address.url}, as the node {self._room.node}.")
        await _until_first_ends(*jobs)

    def _note_failure(self, error: Exception) -> None:
        if isinstance(error, Refused) and not self._tried.is_set():
            self._refusal = error
        cause = "no answer" if isinstance(error, TimeoutError) else str(error).removeprefix("nats: ").rstrip(".")
        foreseen = isinstance(error, OSError | NatsError | BrokerError | Refused | StorageError)
        text = f"No link to the broker at {self._address.url}: {cause}. Readings are kept here, and it is tried again."
        if not self._refusal:
            self._say(logging.WARNING, text, None if foreseen else error)

    def _say(self, level: int, text: str, error: Exception | None = None) -> None:
        now = time.monotonic()
        self._said = {said: at for said, at in self._said.items() if now - at < _REPEAT_AFTER_S}
        if text not in self._said:
            self._said[text] = now
            log.log(level, text, exc_info=error)

    def _give_way(self, name: str) -> None:
        if self._room.yield_name(name):
            self._home.journal.submit(partial(self._keep_here, name))

    def _keep_here(self, name: str) -> None:
        self._home.journal.emit(self._id_allocator.keep_here(name))
        Deletion(self._home.store).drop_unsent("headset = ?", name)


async def _until_first_ends(*jobs: Coroutine[Any, Any, object]) -> None:
    """Run these together, and end as the first of them does."""
    tasks = list(map(asyncio.create_task, jobs))
    try:
        (await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED))[0].pop().result()
    finally:
        # Again and again, since nats-py swallows a cancellation here and there.
        while running := [task for task in tasks if task.cancel()]:
            await asyncio.wait(running, timeout=0.5)
        for task in tasks:
            if not task.cancelled():
                task.exception()
