"""Sessions and events in the database."""

import sqlite3
from collections.abc import Iterable
from typing import Any, NamedTuple

import orjson

from eegaffect_devices.core.errors import InputError
from eegaffect_service.storage.queries import Selection

# Headsets that follow one marker stream each put a marker on their nearest sample.
SAME_MARKER_S = 0.025
_MAX_EVENT_ROWS = 40_000


class NoSuchSession(InputError):
    pass


class Session(NamedTuple):
    """A named stretch of the room's time. Times are as in a reading, and `ended` is None while it runs."""

    session: str
    name: str
    started: str
    ended: str | None = None


def save_session(database: sqlite3.Connection, session: Session) -> None:
    """Add or end a session. Whatever the order of the changes, every server of a room comes to the same list.

    The earliest end holds, and a session ends when the next one starts.
    """
    earliest = "ended = min(coalesce(ended, excluded.ended), coalesce(excluded.ended, ended))"
    database.execute(f"INSERT INTO sessions VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE SET {earliest}", session)
    by_start = "SELECT session, ended, lead(started) OVER (ORDER BY started, session) AS following FROM sessions"
    overrun = f"SELECT following, session FROM ({by_start}) WHERE following < coalesce(ended, 'never')"
    database.executemany("UPDATE sessions SET ended = ? WHERE session = ?", database.execute(overrun).fetchall())


def newest_session(database: sqlite3.Connection) -> Session | None:
    row = database.execute("SELECT * FROM sessions ORDER BY started DESC, session DESC").fetchone()
    return Session(*row) if row else None


def find_session(database: sqlite3.Connection, text: str) -> Session:
    """By its id, else the newest of that name, else the newest of all for `last`."""
    best = "ORDER BY session = ?1 DESC, name = ?1 DESC, started DESC"
    row = database.execute(f"SELECT * FROM sessions WHERE ?1 IN (session, name, 'last') {best}", [text]).fetchone()
    if row is None:
        raise NoSuchSession(f"There is no session {text!r}. GET /v1/sessions and the review page list them.")
    return Session(*row)


def describe_sessions(database: sqlite3.Connection, only: str | None = None) -> list[dict[str, Any]]:
    """Sessions with their wearers and headsets, newest first."""
    test, values = ("session = ?", [only]) if only else ("session IS NOT NULL", [])
    people: dict[str, list[tuple[str, str | None]]] = {}
    for session, *names in database.execute(f"SELECT session, headset, wearer FROM tracks WHERE {test}", values):
        people.setdefault(session, []).append((names[0], names[1]))
    rows = database.execute(f"SELECT * FROM sessions WHERE {test} ORDER BY started DESC, session DESC", values)
    return [
        Session(*row)._asdict()
        | {"wearers": sorted({wearer for _, wearer in people.get(row[0], ()) if wearer})}
        | {"headsets": sorted({headset for headset, _ in people.get(row[0], ()) if headset})}
        for row in rows
    ]


def read_events(database: sqlite3.Connection, selection: Selection, limit: int) -> tuple[list[dict[str, Any]], int]:
    """The first events by time, with each marker once, and how many stored rows are left out.

    A selection of headsets or wearers also gets the events of the whole room.
    """
    tracks, names = "TRUE", list[str]()
    for column, chosen in (("headset", selection.headsets), ("wearer", selection.wearers)):
        if chosen:
            tracks += f" AND (headset = '' OR {column} IN ({', '.join('?' * len(chosen))}))"
            names += chosen
    if selection.session is not None:
        tracks, names = f"{tracks} AND session = ?", [*names, selection.session]
    source = f"events WHERE track IN (SELECT key FROM tracks WHERE {tracks}) AND time >= ? AND time < ?"
    values = [*names, selection.since or "", selection.until or "never"]
    copies = database.execute(f"SELECT count(DISTINCT headset) FROM tracks WHERE {tracks}", names).fetchone()[0]
    most = min((limit + 1) * copies, max(limit, _MAX_EVENT_ROWS))
    rows = database.execute(f"SELECT json FROM {source} ORDER BY time LIMIT ?", [*values, most])
    events, used = _merge_markers((orjson.loads(json) for (json,) in rows), limit)
    total: int = database.execute(f"SELECT count(*) FROM {source}", values).fetchone()[0]
    return events, total - used


def latest_events(database: sqlite3.Connection, since: str) -> list[dict[str, Any]]:
    """The last event of each track, which is all that the present conditions depend on."""
    last = "SELECT id FROM events WHERE track = key AND time >= ? ORDER BY time DESC, id DESC LIMIT 1"
    rows = database.execute(f"SELECT json FROM events WHERE id IN (SELECT ({last}) FROM tracks)", [since])
    return [orjson.loads(json) for (json,) in rows]


def _merge_markers(stored: Iterable[dict[str, Any]], limit: int) -> tuple[list[dict[str, Any]], int]:
    events: list[dict[str, Any]] = []
    recent: dict[str, list[dict[str, Any]]] = {}
    used = 0
    for event in stored:
        near = recent.setdefault(event["label"], []) if event["source"] == "marker" else []
        near[:] = [each for each in near if event["unix_s"] - each["unix_s"] <= SAME_MARKER_S]
        if first := next((each for each in near if event["headset"] not in each["headsets"]), None):
            first["headsets"].append(event["headset"])
        elif len(events) == limit:
            break
        else:
            event["headsets"] = [event["headset"]] if event["headset"] else []
            events.append(event)
            near.append(event)
        used += 1
    return sorted(events, key=lambda event: event["unix_s"]), used
