"""Which sessions, events and measures a server has yet to send to the broker, and how far it has read the others'.

Events and measures are sent from their own tables, so that no copy of them has to be erased. Changes to sessions and
erasures wait in a table of notices, and go first.
"""

import sqlite3
from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias

from eegaffect_service.messages.message import to_json

NoticeKind: TypeAlias = Literal["session", "erasure"]


class SessionPlace(NamedTuple):
    """The first three are as in `LogPosition`. The others are the last ids that the broker has taken."""

    log: str = ""
    joined_at: int = 0
    sequence: int = 0
    events_sent: int = 0
    measures_sent: int = 0


class Unsent(NamedTuple):
    """`number` counts within its kind. A notice has no headset and no wearer."""

    kind: Literal["session", "erasure", "events", "measures"]
    number: int
    body: bytes
    headset: str = ""
    wearer: str | None = None


class SessionOutbox:
    """Only the journal's thread calls these methods.

    Attributes:
        on_more: Called when there is more to send. None on a server without a broker, which keeps its data to itself.
    """

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        row = database.execute("SELECT * FROM session_place").fetchone()
        self.place = SessionPlace(*row[1:]) if row else SessionPlace()
        self.on_more: Callable[[], None] | None = None

    def add_notice(self, kind: NoticeKind, fields: object) -> None:
        self._database.execute("INSERT INTO session_outbox VALUES (NULL, ?, ?)", [kind, to_json(fields)])
        if self.on_more:
            self.on_more()

    def move_to(self, place: SessionPlace) -> None:
        self._database.execute("REPLACE INTO session_place VALUES (1, ?, ?, ?, ?, ?)", place)
        self.place = place

    def next_batch(self, limit: int) -> list[Unsent]:
        rows = self._database.execute("SELECT kind, number, body FROM session_outbox ORDER BY number LIMIT ?", [limit])
        found = [Unsent(*row) for row in rows]
        for table, sent in (("events", self.place.events_sent), ("measures", self.place.measures_sent)):
            columns = f"'{table}', id, CAST(json AS BLOB), headset, wearer"
            chosen = f"SELECT {columns} FROM {table} CROSS JOIN tracks ON key = track WHERE id > ? AND to_send"
            rows = self._database.execute(f"{chosen} ORDER BY id LIMIT ?", [sent, limit - len(found)])
            found += [Unsent(*row) for row in rows]
        return found

    def mark_sent(self, batch: list[Unsent]) -> None:
        notices = [(each.number,) for each in batch if each.kind in ("session", "erasure")]
        self._database.executemany("DELETE FROM session_outbox WHERE number = ?", notices)
        last = {each.kind: each.number for each in batch}
        events, measures = last.get("events", self.place.events_sent), last.get("measures", self.place.measures_sent)
        self.move_to(self.place._replace(events_sent=events, measures_sent=measures))
