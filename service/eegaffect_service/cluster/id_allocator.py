"""Numbers readings in a room of many machines. Only the journal's thread calls these methods.

A reading's id is its place in the broker's log, so every server gives it the same one. A node's own readings wait in
the outbox until they come back from there. When that takes too long, the node gives them its next ids itself, and
passes over them when they do come. Until the last of them has, it lists the same readings as the others in another
order, each marked `local_id`; after that both counts are equal again. Where they are not, because readings that took
ids here never reached the log, the node asks the room to skip as many.
"""

import logging
import math
import time
from collections.abc import Callable, Sequence
from itertools import takewhile

from eegaffect_service.cluster import wire
from eegaffect_service.messages.message import Message
from eegaffect_service.storage.outbox import LogPosition, OutboxEntry
from eegaffect_service.storage.store import Store

# How long a reading waits for its id from a broker that is connected.
PATIENCE_S = 3.0
# The largest whole number that a browser holds exactly.
_MAX_SKIPPED = 2**53
log = logging.getLogger(__name__)


class IdAllocator:
    """Each method that returns messages has stored them, and they are then for the feed.

    Args:
        on_more: Called when there is more to send.
    """

    def __init__(self, store: Store, on_more: Callable[[], None]) -> None:
        self.connected = False
        self._store = store
        self._outbox = store.outbox
        self._on_more = on_more

    def admit(self, batch: Sequence[Message]) -> list[Message]:
        """Take in what this server's headsets say."""
        passing = [message for message in batch if message.type != "reading"]
        if len(passing) == len(batch):
            self._store.add([])
            return passing
        for message in batch:
            if message.type == "reading":
                self._outbox.add_reading(message)
        shown = self.show_overdue()
        self._on_more()
        return passing + shown

    def show_overdue(self) -> list[Message]:
        made_by = time.monotonic() - PATIENCE_S if self.connected else math.inf
        return self._show(list(takewhile(lambda entry: entry.since <= made_by, self._outbox.unshown.values())))

    def keep_here(self, name: str) -> list[Message]:
        """Stop waiting for the broker to number this headset's readings, which are not going to be sent."""
        return self._show([entry for entry in self._outbox.unshown.values() if entry.headset == name])

    def receive(self, records: Sequence[wire.Record], *, replayed: bool) -> list[Message]:
        """Take in the next messages of the log. An erasure among them must have been carried out."""
        readings = []
        for record in records:
            if record.sequence > self._outbox.place.sequence and (reading := self._receive(record)):
                reading.replayed = replayed
                readings.append(reading)
        self._store.add(readings)
        return readings

    def join(self, log_id: str, last_sequence: int) -> LogPosition:
        """Returns the place to read on from."""
        place = self._outbox.place
        if place.log != log_id:
            if place.log:
                log.warning("The broker has a new log. What this server had not read of the old one is lost to it.")
            place = LogPosition(place.origin, log_id, joined_at=last_sequence)
        elif last_sequence < place.sequence:
            log.warning("The broker has lost the last %d messages of its log.", place.sequence - last_sequence)
            place = place._replace(sequence=last_sequence, joined_at=min(place.joined_at, last_sequence))
        self._outbox.place = place
        self._store.add([])
        return place

    def skip_needed(self) -> int:
        """How many ids the room has to have skipped for its count to meet this server's; 0 if it does already."""
        place = self._outbox.place
        ahead = self._store.last_id - self._outbox.shown - place.room_id
        return place.skipped + ahead if ahead > 0 else 0

    def _receive(self, record: wire.Record) -> Message | None:
        outbox = self._outbox
        own = outbox.take(number) if (number := record.number_from(outbox.place.origin)) else None
        outbox.place = outbox.place._replace(sequence=record.sequence)
        if not record.subject.startswith(wire.READING):
            asked = wire.notice_field(record.body, "skipped") if record.subject == wire.SKIP else None
            skipped = max(outbox.place.skipped, asked if isinstance(asked, int) and asked < _MAX_SKIPPED else 0)
            outbox.place = outbox.place._replace(notices=outbox.place.notices + 1, skipped=skipped)
            return None
        if own and own.shown_as:
            return None
        try:
            reading = own.message if own and own.message else wire.unpack_reading(record.body)
        except ValueError:
            log.warning("Message %d of the broker's log is not a reading, and was left out.", record.sequence)
            return None
        room_id = outbox.place.room_id
        given = self._store.last_id = max(room_id, self._store.last_id + 1)
        reading.number(given, local=given != room_id or outbox.shown > 0)
        return reading

    def _show(self, entries: Sequence[OutboxEntry]) -> list[Message]:
        readings = []
        for entry in entries:
            reading = entry.message or wire.unpack_reading(entry.body)
            reading.number(self._store.next_id(), local=True)
            self._outbox.show(entry, reading.id)
            readings.append(reading)
        self._store.add(readings)
        return readings
