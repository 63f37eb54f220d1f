"""For one connection: shares sessions, events and measures through the broker.

They have a stream of their own, since the log of readings is counted for ids and so cannot lose anything else.
A server stores its own at once, and passes over them when they come back.
"""

import asyncio
import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import groupby
from typing import TypeVar

from eegaffect_service.cluster import wire
from eegaffect_service.cluster.broker import Broker, Outgoing
from eegaffect_service.cluster.replication import Home
from eegaffect_service.erasure.eraser import expiry_pause_s
from eegaffect_service.storage.session_outbox import Unsent

T = TypeVar("T")
_SEND_AT_ONCE = 256
log = logging.getLogger(__name__)


class SessionReplication:
    """Runs on the link's loop.

    Args:
        log_is_level: Set once the log of readings has been read. Its erasures come before anything here.

    Attributes:
        level: Set once the stream has been read to its end.
        more: Set it when there is more to send.
    """

    def __init__(self, broker: Broker, home: Home, log_is_level: asyncio.Event) -> None:
        self.level = asyncio.Event()
        self.more = asyncio.Event()
        self.is_sending = False
        self._broker = broker
        self._home = home
        self._timeline = home.timeline
        self._log_is_level = log_is_level
        self._outbox = home.store.session_outbox
        self._origin = home.store.outbox.place.origin

    async def receive(self, stream_id: str, last_sequence: int) -> None:
        await self._on_journal(partial(self._join, stream_id, last_sequence))
        await self._log_is_level.wait()
        async for batch in self._broker.read(self._outbox.place.sequence, wire.SESSION_STREAM):
            for subject, group in groupby(batch.records, _kind):
                await self._take_in(subject, list(group))
            if batch.records:
                await self._on_journal(partial(self._note_read, batch.records[-1].sequence))
            if batch.level_at:
                self.level.set()

    async def send(self) -> None:
        """Only once the stream has been read, so that nothing goes out that has been erased meanwhile."""
        await self.level.wait()
        await self._on_journal(self._repeat_running_session)
        while True:
            self.more.clear()
            self.is_sending = True
            if batch := await self._on_journal(partial(self._outbox.next_batch, _SEND_AT_ONCE)):
                await self._broker.send(list(map(self._outgoing, batch)))
                await self._on_journal(partial(self._outbox.mark_sent, batch))
            else:
                self.is_sending = False
                await self.more.wait()

    async def expire(self, days: float) -> None:
        await self.level.wait()
        while True:
            kept = await self._broker.first_since(datetime.now(UTC) - timedelta(days=days), wire.SESSION_STREAM)
            before = min(kept, self._outbox.place.sequence + 1)
            await self._broker.purge(f"{wire.SESSION_DATA}>", before, wire.SESSION_STREAM)
            if await self._broker.purge(wire.SESSION, before, wire.SESSION_STREAM):
                await self._on_journal(self._repeat_running_session)
            await asyncio.sleep(expiry_pause_s(days))

    async def _take_in(self, subject: str, records: Sequence[wire.Record]) -> None:
        if subject == wire.SESSION_ERASURE:
            for record in records:
                await self._erase(record)
            return
        theirs = [record for record in records if not record.number_from(self._origin)]
        if subject == wire.SESSION and (sessions := _readable(wire.unpack_session, theirs)):
            await asyncio.to_thread(self._timeline.receive_sessions, sessions)
        elif subject == wire.SESSION_DATA and (messages := _readable(wire.unpack_session_data, theirs)):
            for message in messages:
                message.replayed = not self.level.is_set()
            await asyncio.to_thread(self._timeline.receive_data, messages)

    async def _erase(self, record: wire.Record) -> None:
        if record.sequence > self._outbox.place.joined_at and (erased := wire.unpack_erasure(record)):
            await self._broker.purge(wire.session_data_of(*erased), record.sequence, wire.SESSION_STREAM)
            own = record.number_from(self._origin) > 0
            await asyncio.to_thread(self._home.eraser.obey_for_session_data, *erased, own_notice=own)

    def _join(self, stream_id: str, last_sequence: int) -> None:
        place = self._outbox.place
        if place.log != stream_id:
            place = place._replace(log=stream_id, joined_at=last_sequence, sequence=0)
        joined_at, sequence = min(place.joined_at, last_sequence), min(place.sequence, last_sequence)
        self._outbox.move_to(place._replace(joined_at=joined_at, sequence=sequence))

    def _note_read(self, sequence: int) -> None:
        # What the disk has not taken yet is read again after a restart.
        if not self._home.store.is_behind:
            self._outbox.move_to(self._outbox.place._replace(sequence=sequence))

    def _repeat_running_session(self) -> None:
        """It may have been started without the broker, or the broker may have lost it."""
        if running := self._timeline.running:
            self._outbox.add_notice("session", running._asdict())

    def _outgoing(self, unsent: Unsent) -> Outgoing:
        subjects = {"session": wire.SESSION, "erasure": wire.SESSION_ERASURE}
        subject = subjects.get(unsent.kind) or wire.session_data_subject(unsent.headset, unsent.wearer)
        return subject, unsent.body, f"{self._origin}-{wire.unique_number(unsent.kind, unsent.number, unsent.body)}"

    async def _on_journal(self, task: Callable[[], T]) -> T:
        def run() -> T:
            with self._home.store.changing("write to", wait_s=0.1):
                return task()

        return await asyncio.wrap_future(self._home.journal.submit(run))


def _kind(record: wire.Record) -> str:
    return wire.SESSION_DATA if record.subject.startswith(wire.SESSION_DATA) else record.subject


def _readable(unpack: Callable[[bytes], T], records: Sequence[wire.Record]) -> list[T]:
    found = []
    for record in records:
        with suppress(ValueError):
            found.append(unpack(record.body))
    if len(found) < len(records):
        log.warning("%d messages about sessions cannot be read, and were left out.", len(records) - len(found))
    return found
