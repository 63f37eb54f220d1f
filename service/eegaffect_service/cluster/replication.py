"""For one connection: brings this server's store level with the broker's log, and keeps it so."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import groupby
from typing import TypeVar

from eegaffect_service.cluster import wire
from eegaffect_service.cluster.broker import Broker, Outgoing
from eegaffect_service.cluster.id_allocator import IdAllocator
from eegaffect_service.erasure.eraser import Eraser, expiry_pause_s
from eegaffect_service.feed.hub import Hub
from eegaffect_service.feed.journal import Journal
from eegaffect_service.messages.message import to_json
from eegaffect_service.sessions.timeline import SessionTimeline
from eegaffect_service.storage.outbox import OutboxEntry
from eegaffect_service.storage.store import Store

T = TypeVar("T")
_SEND_AT_ONCE = 256
_ERASURES = (wire.ERASURE, wire.WEARER_ERASURE)


@dataclass(frozen=True)
class Home:
    """The parts of this server that the log is copied from and to."""

    store: Store
    journal: Journal
    hub: Hub
    eraser: Eraser
    timeline: SessionTimeline


class Replication:
    """Runs on the link's loop.

    Attributes:
        level: Set once the log has been read to its end.
        more: Set it when the outbox has a new entry.
    """

    def __init__(self, broker: Broker, home: Home, id_allocator: IdAllocator) -> None:
        self.level = asyncio.Event()
        self.more = asyncio.Event()
        self._broker = broker
        self._home = home
        self._id_allocator = id_allocator
        self._outbox = home.store.outbox
        self._sent = 0
        self._skip_asked = 0

    async def receive(self, log_id: str, last_sequence: int) -> None:
        place = await self._on_journal(partial(self._id_allocator.join, log_id, last_sequence))
        told_at = 0.0
        async for batch in self._broker.read(place.sequence):
            for are_erasures, group in groupby(batch.records, lambda record: record.subject in _ERASURES):
                if not are_erasures:
                    await self._on_journal(partial(self._take_in, list(group)))
                    continue
                for record in group:
                    if record.sequence > place.joined_at:
                        await self._erase(record)
                    await self._on_journal(partial(self._take_in, [record]))
            if batch.level_at and batch.level_at > told_at:
                told_at = batch.level_at
                self._home.hub.note_level(told_at, self._outbox.place.room_id)
                self.level.set()
                self.more.set()

    async def send(self) -> None:
        """Only once the log has been read: what an earlier connection got into it has left the outbox by then."""
        await self.level.wait()
        while True:
            self.more.clear()
            messages = await self._on_journal(self._next_messages)
            if messages:
                await self._broker.send(messages)
            if len(messages) < _SEND_AT_ONCE:
                await self.more.wait()

    async def expire(self, days: float) -> None:
        await self.level.wait()
        while True:
            kept = await self._broker.first_since(datetime.now(UTC) - timedelta(days=days))
            await self._broker.purge(f"{wire.READING}>", min(kept, self._outbox.place.sequence + 1))
            await asyncio.sleep(expiry_pause_s(days))

    def _take_in(self, records: Sequence[wire.Record]) -> None:
        self._home.journal.emit(self._id_allocator.receive(records, replayed=not self.level.is_set()))

    def _next_messages(self) -> list[Outgoing]:
        entries = self._outbox.after(self._sent, _SEND_AT_ONCE)
        self._sent = entries[-1].number if entries else self._sent
        messages = list(map(self._outgoing, entries))
        if (skipped := self._id_allocator.skip_needed()) > self._skip_asked:
            self._skip_asked = skipped
            messages.insert(0, (wire.SKIP, to_json({"skipped": skipped}), None))
        return messages

    def _outgoing(self, entry: OutboxEntry) -> Outgoing:
        header = f"{self._outbox.place.origin}-{entry.number}"
        if entry.kind == "reading":
            return wire.reading_subject(entry.headset, entry.wearer), entry.body, header
        return wire.LOG + entry.kind, to_json({"wearer": entry.body.decode()}), header

    async def _erase(self, record: wire.Record) -> None:
        """Every server purges the broker too, so that it does not matter which of them dies half way."""
        if (erased := wire.unpack_erasure(record)) is None:
            return
        await self._broker.purge(wire.readings_of(*erased), record.sequence)
        if await self._on_journal(partial(self._outbox.find, record.number_from(self._outbox.place.origin))):
            await asyncio.to_thread(self._home.eraser.finish, *erased)
        elif 0 < await asyncio.to_thread(self._home.eraser.obey, *erased) <= self._sent:
            # Part of a backlog was on its way, and lands behind this erasure. Another has to follow it.
            await self._on_journal(partial(self._outbox.add_erasure, *erased))
            self.more.set()
        if erased[0] == "wearer":
            # A node that is gone cannot replace its last report.
            for subject, body, _ in await self._broker.last_rosters():
                if erased[1] in wire.wearers_in_roster(body):
                    await self._broker.drop_roster(subject)

    async def _on_journal(self, task: Callable[[], T]) -> T:
        return await asyncio.wrap_future(self._home.journal.submit(task))
