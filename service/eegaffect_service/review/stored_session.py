"""Reads sessions from a data folder. It takes no lock, so a server may be running there."""

import math
import sqlite3
import time
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from eegaffect_devices.core.errors import InputError
from eegaffect_service.messages.message import timestamp_of, unix_seconds
from eegaffect_service.review.curves import Grid, group_curves, wearer_curves
from eegaffect_service.review.series import SessionData
from eegaffect_service.review.summary import summarise
from eegaffect_service.storage.blocks import BIN_S
from eegaffect_service.storage.export import csv_tables
from eegaffect_service.storage.queries import Selection, read_pages
from eegaffect_service.storage.schema import APPLICATION_ID, MIGRATIONS, reading_from
from eegaffect_service.storage.sessions import NoSuchSession, describe_sessions, find_session, read_events

_FIRST_VERSION_WITH_SESSIONS = 2
_MAX_TIMELINE_EVENTS = 2000
_ALL_EVENTS = 10**9


def list_sessions(data_dir: Path) -> list[dict[str, Any]]:
    """The rows of `GET /v1/sessions`, newest first."""
    with reading_from(path := _database_in(data_dir)) as database:
        return describe_sessions(database) if _has_sessions(database, path) else []


class StoredSession:
    """One session of a data folder.

    Args:
        data_dir: A server's data folder.
        session: Its id, its name, or `last`.

    Attributes:
        row: As in `GET /v1/sessions`.

    Raises:
        InputError: The folder has no database, or no such session.

    Example:
        >>> summary = StoredSession(Path("data"), "last").summary()  # doctest: +SKIP
    """

    def __init__(self, data_dir: Path, session: str) -> None:
        self._path = _database_in(data_dir)
        with reading_from(self._path) as database:
            if not _has_sessions(database, self._path):
                raise NoSuchSession(f"No session has been held in {data_dir}. Check --data-dir.")
            self.id = find_session(database, session).session
            (self.row,) = describe_sessions(database, self.id)

    def summary(self) -> dict[str, Any]:
        """The answer of `GET /v1/sessions/ID/summary`."""
        with reading_from(self._path) as database:
            data = SessionData(database, self.id)
            people = data.people(bin_s=1)
        return self._heading(data) | summarise(people)

    def timeline(
        self,
        since: float | None = None,
        until: float | None = None,
        points: int = 600,
        *,
        wearers: Sequence[str] = (),
        headsets: Sequence[str] = (),
        group_only: bool = False,
    ) -> dict[str, Any]:
        """The answer of `GET /v1/sessions/ID/timeline`.

        Args:
            since: In seconds since 1970, like `until`. Left out, it is the session's own.
            points: The most steps of time, about.
            wearers: Whose curves and events to give, like `headsets`. The group is always everyone.
            group_only: Give nobody's name and nobody's own curves.
        """
        if since is not None and until is not None and since >= until:
            raise InputError("since has to be before until.")
        start = unix_seconds(self.row["started"]) if since is None else since
        end = (unix_seconds(self.row["ended"]) if self.row["ended"] else time.time()) if until is None else until
        start, end = (min(start, end), end) if since is None else (start, max(start, end))
        # Whole steps are loaded, whichever of the two lengths they turn out to have.
        widest = Grid.over(start, end, points, BIN_S)
        with reading_from(self._path) as database:
            data = SessionData(database, self.id, widest.start, widest.end if until is not None else math.inf)
            grid = Grid.over(start, end, points) if data.is_small else widest
            people = data.people(min(grid.step_s, BIN_S))
            if (
                until is None
                and (last := max((s.times.max() for p in people for s in p.series), default=0)) >= grid.end
            ):
                # A recording that is replayed fast runs ahead of the clock.
                grid = Grid.over(start, last + 1, points, grid.step_s)
            bounds = {"since": timestamp_of(grid.start), "until": timestamp_of(grid.end)}
            chosen = Selection(headsets, since=bounds["since"], until=bounds["until"], wearers=wearers, session=self.id)
            events, left_out = read_events(database, chosen, _MAX_TIMELINE_EVENTS)
        totals, coarse = [grid.add_up(person) for person in people], grid.for_group()
        curves = [
            person.describe() | wearer_curves(own, grid)
            for person, own in zip(people, totals, strict=True)
            if not group_only and (not wearers or person.wearer in wearers)
            if not headsets or person.headsets.intersection(headsets)
        ]
        group = group_curves(totals if coarse == grid else [coarse.add_up(person) for person in people], coarse)
        answer = self._heading(data) | bounds | grid.describe()
        answer |= {"wearers": curves, "group": group, "events": events, "events_left_out": left_out}
        return _without_names(answer) if group_only else answer

    def readings(self, wearer: str | None = None) -> Iterator[dict[str, Any]]:
        """As the feed sent them, in the order of their ids."""
        return chain.from_iterable(read_pages(self._path, self._selection(wearer)))

    def measures(self, wearer: str | None = None) -> Iterator[dict[str, Any]]:
        """One for every two seconds of each headset's signal."""
        return chain.from_iterable(read_pages(self._path, self._selection(wearer), table="measures"))

    def events(self, wearer: str | None = None, headset: str | None = None) -> list[dict[str, Any]]:
        """By time. A wearer or a headset has its own events and those of the whole room."""
        with reading_from(self._path) as database:
            return read_events(database, self._selection(wearer, headset), _ALL_EVENTS)[0]

    def tables(self) -> Iterator[tuple[str, Iterator[bytes]]]:
        """The names and contents of readings.csv, measures.csv and events.csv."""
        return csv_tables(self._path, self._selection())

    def _selection(self, wearer: str | None = None, headset: str | None = None) -> Selection:
        return Selection([headset] if headset else [], wearers=[wearer] if wearer else [], session=self.id)

    def _heading(self, data: SessionData) -> dict[str, Any]:
        return self.row | {"models": list(data.models.values()), "simulated": data.simulated}


def _without_names(timeline: dict[str, Any]) -> dict[str, Any]:
    events = [event | {"wearer": None, "headset": None, "headsets": []} for event in timeline["events"]]
    return timeline | {"headsets": [], "events": events}


def _database_in(data_dir: Path) -> Path:
    if not (path := Path(data_dir) / "readings.sqlite").is_file():
        raise InputError(f"There is no stored data in {data_dir}. Give the server's data folder with --data-dir.")
    return path


def _has_sessions(database: sqlite3.Connection, path: Path) -> bool:
    version, owner = database.execute("SELECT * FROM pragma_user_version, pragma_application_id").fetchone()
    if owner != APPLICATION_ID:
        raise InputError(f"{path} is another program's database. Check --data-dir.")
    if version > len(MIGRATIONS):
        raise InputError(f"{path} was written by a newer eegaffect. Upgrade to read it.")
    return bool(version >= _FIRST_VERSION_WITH_SESSIONS)
