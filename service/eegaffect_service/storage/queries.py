"""Reads readings, measures and events. Each call is short and has its own connection, so any thread may make it."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, TypeAlias

import orjson

from eegaffect_models.core.quadrants import EMOTIONS
from eegaffect_service.config.limits import MAX_ID
from eegaffect_service.storage.schema import reading_from

RowTable: TypeAlias = Literal["readings", "measures", "events"]

_QUADRANTS = {emotion: quadrant for quadrant, emotion in EMOTIONS.items()}
_PAGE = 500


@dataclass(frozen=True)
class Selection:
    """Which rows. Ids and `until` are exclusive bounds, `since` is inclusive, and times are as in a reading.

    Attributes:
        label: Only for readings, like `model`. An emotion's name also finds its quadrant.
    """

    headsets: Sequence[str] = ()
    label: str | None = None
    model: str | None = None
    after: int | None = None
    before: int | None = None
    since: str | None = None
    until: str | None = None
    wearers: Sequence[str] = ()
    session: str | None = None

    def as_sql(self, table: RowTable) -> tuple[str, list[object]]:
        """What follows FROM, and its values."""
        sessions = [] if self.session is None else [self.session]
        owned, names = _among({"headset": self.headsets, "wearer": self.wearers, "session": sessions})
        labels = [] if self.label is None else [self.label, _QUADRANTS.get(self.label.lower(), self.label)]
        labelled, labels = _among({"label": labels})
        tests = {
            "model = ?": self.model,
            "id > ?": self.after,
            "id < ?": self.before,
            # The plus keeps SQLite off the index of times, by which it would sort the whole range for every page.
            "+time >= ?": self.since,
            "+time < ?": self.until,
        }
        used = {test: value for test, value in tests.items() if value is not None}
        tracks = f"INDEXED BY {table}_by_track WHERE track IN (SELECT key FROM tracks WHERE {' AND '.join(owned)})"
        start = f"{table} {tracks if owned else 'WHERE +track IS NOT NULL'}"
        return " AND ".join([start, *labelled, *used]), [*names, *labels, *used.values()]


@dataclass(frozen=True)
class Span:
    """The wanted readings up to id `until`, and how many ids on the way, of any headset, are not stored."""

    readings: list[bytes]
    until: int
    missing: int


def read_page(
    path: Path, selection: Selection, limit: int, *, newest_first: bool = False, table: RowTable = "readings"
) -> list[tuple[int, bytes]]:
    """Each row's id and JSON."""
    source, values = selection.as_sql(table)
    order = f"ORDER BY id {'DESC' if newest_first else 'ASC'}"
    ids = f"SELECT id FROM {source} {order} LIMIT ?"
    return _query(path, f"SELECT id, CAST(json AS BLOB) FROM {table} WHERE id IN ({ids}) {order}", [*values, limit])


def read_pages(
    path: Path, selection: Selection, limit: int = MAX_ID, *, newest_first: bool = False, table: RowTable = "readings"
) -> Iterator[list[dict[str, Any]]]:
    """The rows that are stored when this starts, however fast new ones come, a few hundred at a time."""
    present = (_query(path, f"SELECT max(id) FROM {table}", [])[0][0] or 0) + 1
    selection = replace(selection, before=present if selection.before is None else min(selection.before, present))
    while limit and (rows := read_page(path, selection, min(limit, _PAGE), newest_first=newest_first, table=table)):
        yield [orjson.loads(json) for _, json in rows]
        limit -= len(rows)
        selection = replace(selection, before=rows[-1][0]) if newest_first else replace(selection, after=rows[-1][0])


def read_span(path: Path, after: int, newest: int, headsets: Collection[str], limit: int) -> Span:
    stored = "readings NOT INDEXED CROSS JOIN tracks ON key = track"
    sql = f"SELECT id, headset, CAST(json AS BLOB) FROM {stored} WHERE id > ? AND id <= ? ORDER BY id LIMIT ?"
    rows = _query(path, sql, [after, newest, limit])
    until = rows[-1][0] if len(rows) == limit else newest
    readings = [json for _, headset, json in rows if not headsets or headset in headsets]
    return Span(readings, until, until - after - len(rows))


def read_classes(path: Path, selection: Selection) -> set[str]:
    """The classes of every model that labelled one of these readings."""
    source, values = selection.as_sql("readings")
    first = f"SELECT min(id) FROM {source} AND label IS NOT NULL GROUP BY model"
    rows = _query(path, f"SELECT json FROM readings WHERE id IN ({first})", values)
    return {name for (json,) in rows for name in orjson.loads(json)["probabilities"] or ()}


def _among(choices: dict[str, Sequence[str]]) -> tuple[list[str], list[str]]:
    tests = [f"{column} IN ({', '.join('?' * len(values))})" for column, values in choices.items() if values]
    return tests, [value for values in choices.values() for value in values]


def _query(path: Path, sql: str, values: Sequence[object]) -> list[Any]:
    with reading_from(path) as database:
        return database.execute(sql, values).fetchall()
