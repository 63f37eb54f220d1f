"""What a server has yet to get onto the broker, and how far it has read the broker's log.

Changes are held in memory until the store's next commit, so they share its transaction and outlast a full disk.
"""

import secrets
import sqlite3
from dataclasses import dataclass, field
from operator import attrgetter
from time import monotonic, time_ns
from typing import Literal, NamedTuple

from eegaffect_service.messages.message import Message
from eegaffect_service.storage.tracks import OwnerKind

_MAX_UNWRITTEN = 10_000
_COLUMNS = "number, kind, headset, time, body, shown_as, wearer"
_AS_ROW = attrgetter(*_COLUMNS.split(", "))


class LogPosition(NamedTuple):
    """A data folder's place in the broker's log.

    Attributes:
        origin: Tells this folder's messages from the others'.
        log: Which log this is about; empty until a broker has been reached.
        joined_at: The log's last sequence number when it was first reached.
        sequence: The last one that has been read.
        notices: How many of the messages up to there were not readings, and so took no id.
        skipped: How many ids the room has agreed to leave out.
    """

    origin: str
    log: str = ""
    joined_at: int = 0
    sequence: int = 0
    notices: int = 0
    skipped: int = 0

    @property
    def room_id(self) -> int:
        """The id of the last reading up to this place, on which every server agrees."""
        return self.sequence - self.notices + self.skipped


@dataclass(slots=True)
class OutboxEntry:
    """A message for the broker. It stays in the outbox until it has been read back from the log.

    Attributes:
        shown_as: The id that a reading was given here because the broker was too long in numbering it, or 0.
        message: The reading as it was made, unless that was before a restart.
    """

    number: int
    kind: Literal["reading", "erasure", "wearer_erasure"]
    headset: str
    time: str
    body: bytes
    shown_as: int = 0
    wearer: str | None = None
    message: Message | None = None
    since: float = field(default_factory=monotonic)


class Outbox:
    """Only the journal's thread calls these methods.

    Attributes:
        unshown: The readings that have no id yet, oldest first.
        size: How many entries there are.
        shown: How many of them have an id.
    """

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        row = database.execute("SELECT * FROM place").fetchone()
        self.place = LogPosition(*row) if row else LogPosition(secrets.token_hex(8))
        self._written_place = self.place
        self._unwritten: dict[int, OutboxEntry | None] = {}
        waiting = self._select("kind = 'reading' AND NOT shown_as ORDER BY number")
        self.unshown = {entry.number: entry for entry in waiting}
        self._recount()
        # From the clock, so that no number is used twice even where the outbox has been emptied or restored.
        highest = database.execute("SELECT max(number) FROM outbox").fetchone()[0]
        self._last_number: int = max(highest or 0, time_ns() // 1000)

    @property
    def has_changed(self) -> bool:
        return bool(self._unwritten) or self.place != self._written_place

    def add_reading(self, message: Message) -> None:
        entry = OutboxEntry(self._next_number(), "reading", message.headset, message.fields["time"], message.json)
        entry.wearer, entry.message = message.fields.get("wearer"), message
        self.unshown[entry.number] = entry
        self._add(entry)

    def add_erasure(self, kind: OwnerKind, digest: str) -> int:
        notice: Literal["erasure", "wearer_erasure"] = "wearer_erasure" if kind == "wearer" else "erasure"
        self._add(entry := OutboxEntry(self._next_number(), notice, "", "", digest.encode()))
        return entry.number

    def show(self, entry: OutboxEntry, reading_id: int) -> None:
        del self.unshown[entry.number]
        entry.shown_as, entry.message = reading_id, None
        self._unwritten[entry.number] = entry
        self.shown += 1

    def find(self, number: int) -> OutboxEntry | None:
        if number in self._unwritten:
            return self._unwritten[number]
        return self.unshown.get(number) or next(iter(self._select("number = ?", number)), None)

    def take(self, number: int) -> OutboxEntry | None:
        if entry := self.find(number):
            self.unshown.pop(number, None)
            self._unwritten[number] = None
            self.size -= 1
            self.shown -= entry.shown_as > 0
        return entry

    def after(self, number: int, limit: int) -> list[OutboxEntry]:
        written = self._select("number > ? ORDER BY number LIMIT ?", number, limit + len(self._unwritten))
        merged = {entry.number: entry for entry in written} | self._unwritten
        return [entry for key in sorted(merged) if key > number and (entry := merged[key])][:limit]

    def drop(self, test: str, name: str) -> int:
        """Drop the readings that pass an SQL test of `name`. Commit before this.

        Returns the number of the first of them that had been shown, or 0.
        """
        first = f"SELECT min(number) FROM outbox WHERE {test} AND shown_as"
        number: int | None = self._database.execute(first, [name]).fetchone()[0]
        self._drop(test, name)
        return number or 0

    def drop_before(self, moment: str) -> None:
        """Commit before this."""
        self._drop("time < ?", moment)

    def write(self) -> None:
        """Inside the store's transaction. Call `mark_written` once that is committed."""
        gone = [(number,) for number, entry in self._unwritten.items() if entry is None]
        kept = [_AS_ROW(entry) for entry in self._unwritten.values() if entry]
        if gone:
            self._database.executemany("DELETE FROM outbox WHERE number = ?", gone)
        if kept:
            self._database.executemany("REPLACE INTO outbox VALUES (?, ?, ?, ?, ?, ?, ?)", kept)
        if self.has_changed:
            self._database.execute("REPLACE INTO place VALUES (?, ?, ?, ?, ?, ?)", self.place)

    def mark_written(self) -> None:
        self._unwritten.clear()
        self._written_place = self.place

    def shed(self) -> None:
        """While the disk fails: keep memory bounded, at the cost of the oldest readings that were never written."""
        if len(self._unwritten) > 2 * _MAX_UNWRITTEN:
            for number, entry in sorted(self._unwritten.items())[:-_MAX_UNWRITTEN]:
                if entry and entry.shown_as:
                    self.take(number)
                if self._unwritten[number] is None and not self._select("number = ?", number):
                    del self._unwritten[number]

    def _next_number(self) -> int:
        self._last_number += 1
        return self._last_number

    def _add(self, entry: OutboxEntry) -> None:
        self._unwritten[entry.number] = entry
        self.size += 1

    def _drop(self, test: str, value: str) -> None:
        if self._database.execute(f"DELETE FROM outbox WHERE kind = 'reading' AND {test}", [value]).rowcount:
            self.unshown = {key: entry for key, entry in self.unshown.items() if self._select("number = ?", key)}
            self._recount()

    def _recount(self) -> None:
        counts = self._database.execute("SELECT count(*), count(nullif(shown_as, 0)) FROM outbox").fetchone()
        self.size: int = counts[0]
        self.shown: int = counts[1]

    def _select(self, test: str, *values: object) -> list[OutboxEntry]:
        return [
            OutboxEntry(*row) for row in self._database.execute(f"SELECT {_COLUMNS} FROM outbox WHERE {test}", values)
        ]
