"""Whose a stored row is. A track is one headset, on one wearer or nobody known, in one session or none."""

import sqlite3
from typing import Any, Literal, NamedTuple, TypeAlias

import orjson

from eegaffect_service.messages.message import Message, to_json
from eegaffect_service.storage.append_only import TABLES

OwnerKind: TypeAlias = Literal["headset", "wearer"]
# The headset, which is empty for the room's own events, the wearer and the session.
TrackName: TypeAlias = tuple[str, str | None, str | None]

_MAX_CACHED = 20_000


class Owner(NamedTuple):
    """Whom data can be erased for. A headset owns only what was stored with no wearer."""

    kind: OwnerKind
    name: str

    @property
    def test(self) -> str:
        """SQL for a table with the columns `headset` and `wearer`, which takes the name as its first value."""
        return "wearer = ?1" if self.kind == "wearer" else "headset = ?1 AND wearer IS NULL"

    @classmethod
    def of(cls, headset: str, wearer: str | None) -> "Owner":
        return cls("headset", headset) if wearer is None else cls("wearer", wearer)

    def owns(self, message: Message) -> bool:
        return self == Owner.of(message.headset, message.fields.get("wearer"))


class Tracks:
    """Only the journal's thread calls these methods.

    Attributes:
        erasures: Goes up whenever tracks may have lost their details.
    """

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self._keys: dict[TrackName, int] = {}
        self.erasures = 0

    def key_of(self, message: Message) -> int:
        """Adds the track if it is new. Call `clear_cache` if the transaction fails."""
        name = message.headset, message.fields.get("wearer"), message.fields.get("session")
        return self._keys.get(name) or self._find_or_add(name)

    def clear_cache(self) -> None:
        self._keys.clear()

    def owners(self) -> set[Owner]:
        return {Owner.of(*row) for row in self._database.execute("SELECT DISTINCT headset, wearer FROM tracks")}

    def describe(self, name: TrackName, model: dict[str, Any] | None, *, simulated: bool) -> bool:
        """Keep a model's summary with the track, and whether its signal was simulated. False if there is no track."""
        if (key := self._find(name)) is None:
            return False
        (stored,) = self._database.execute("SELECT details FROM tracks WHERE key = ?", [key]).fetchone()
        details = orjson.loads(stored)
        models = details.get("models", {}) | ({model["id"]: model} if model else {})
        details = {"models": models, "simulated": simulated or details.get("simulated", False)}
        self._database.execute("UPDATE tracks SET details = ? WHERE key = ?", [to_json(details).decode(), key])
        return True

    def drop_empty(self) -> None:
        unused = (f"NOT EXISTS (SELECT 1 FROM {table} WHERE track = key)" for table in TABLES)
        if self._database.execute(f"DELETE FROM tracks WHERE {' AND '.join(unused)}").rowcount:
            self.clear_cache()

    def _find(self, name: TrackName) -> int | None:
        found = "SELECT max(key) FROM tracks WHERE headset = ? AND wearer IS ? AND session IS ?"
        key: int | None = self._database.execute(found, name).fetchone()[0]
        return key

    def _find_or_add(self, name: TrackName) -> int:
        if len(self._keys) >= _MAX_CACHED:
            self.clear_cache()
        add = "INSERT INTO tracks (headset, wearer, session) VALUES (?, ?, ?)"
        key = self._keys[name] = self._find(name) or self._database.execute(add, name).lastrowid or 0
        return key
