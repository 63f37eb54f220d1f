"""Writes to the database of readings. Only the journal's thread calls these methods."""

import logging
import sqlite3
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from eegaffect_service.messages.message import Message
from eegaffect_service.storage.outbox import Outbox
from eegaffect_service.storage.schema import open_database

_MAX_UNSTORED = 10_000
_RETRY_S = 1.0
_DELETE_AT_ONCE = 2000
log = logging.getLogger(__name__)


class StorageError(Exception):
    """The disk did not do what was asked. The message is shown to the user."""


class Store:
    """Numbers readings and keeps them. When the disk fails, it says so in `problem` and keeps trying."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.problem: str | None = None
        self.lost = 0
        self._database = open_database(path)
        self._wait_for_locks(0.1)
        self.outbox = Outbox(self._database)
        self._unstored: deque[Message] = deque(maxlen=_MAX_UNSTORED)
        self._retry_at = 0.0
        # Overwriting a file in place needs no free space, so ids that could not be stored are still never reused.
        self._mark = path.with_name("last-id")
        # Ids that came from a broker are not marked, since it gives the same readings the same ones again.
        self.last_id = self._last_own_id = max(self._highest_stored(), self._read_mark())
        self._write_mark("r+b" if self._mark.exists() else "wb")

    def next_id(self) -> int:
        self.last_id = self._last_own_id = self.last_id + 1
        return self.last_id

    def add(self, readings: Sequence[Message]) -> None:
        """Commit these, together with the outbox's changes."""
        self.lost += max(len(self._unstored) + len(readings) - _MAX_UNSTORED, 0)
        self._unstored += readings
        if (self._unstored or self.outbox.has_changed) and time.monotonic() >= self._retry_at:
            self.flush()
        if self._unstored:
            self.outbox.shed()
            self._write_mark("r+b")

    def flush(self) -> None:
        """Commit what has not been stored yet."""
        rows = [
            (m.id, m.headset, m.fields["time"], m.fields["label"], m.fields["model"], m.json.decode())
            for m in self._unstored
        ]
        try:
            with self._database:
                self._database.execute("BEGIN")
                self._database.executemany("INSERT INTO readings VALUES (?, ?, ?, ?, ?, ?)", rows)
                self.outbox.write()
        except sqlite3.Error as error:
            self._retry_at = time.monotonic() + _RETRY_S
            self._report(f"Readings are not being stored: {error}. Check the free space on the data folder's disk.")
        else:
            self._unstored.clear()
            self.outbox.mark_written()
            self._report(None)

    def delete_some_of(self, headset: str, up_to: int) -> int:
        """Delete a few of the headset's readings, and count them. Small steps let live readings pass in between."""
        held = len(self._unstored)
        self._unstored = deque((m for m in self._unstored if m.headset != headset or m.id > up_to), _MAX_UNSTORED)
        # Whatever is in the outbox now was made after the erasure.
        newer = "SELECT shown_as FROM outbox WHERE headset = ?1"
        chosen = f"SELECT id FROM readings WHERE headset = ?1 AND id <= ?2 AND id NOT IN ({newer}) LIMIT ?3"
        return held - len(self._unstored) + self._delete(chosen, headset, up_to, _DELETE_AT_ONCE)

    def delete_some_before(self, moment: str) -> int:
        if deleted := self._delete("SELECT id FROM readings WHERE time < ? LIMIT ?", moment, _DELETE_AT_ONCE):
            return deleted
        if self.outbox.size:
            with self._maintenance():
                self._commit_outbox()
                self.outbox.drop_before(moment)
        return 0

    def drop_unsent(self, headset: str) -> int:
        """Take the headset's readings out of the outbox. Returns what `Outbox.drop_headset` does."""
        with self._maintenance():
            self._commit_outbox()
            return self.outbox.drop_headset(headset)

    def headsets(self) -> set[str]:
        """Every name under which a reading is kept."""
        with self._maintenance():
            rows = self._database.execute("SELECT DISTINCT headset FROM readings").fetchall()
        held = {m.headset for m in self._unstored} | {entry.headset for entry in self.outbox.unshown.values()}
        return held | {name for (name,) in rows}

    def scrub(self) -> None:
        """Leave no trace of deleted rows, which SQLite keeps in its log and in the slack of pages that it rebuilt."""
        with self._maintenance():
            self._empty_the_log()
            self._database.execute("VACUUM")
            self._empty_the_log()

    def close(self) -> None:
        if self._unstored or self.outbox.has_changed:
            self.flush()
        self._database.close()

    def _commit_outbox(self) -> None:
        if self.outbox.has_changed:
            self.flush()
        if self.outbox.has_changed:
            raise sqlite3.OperationalError("it cannot be written")

    def _delete(self, chosen: str, *values: object) -> int:
        with self._maintenance():
            return self._database.execute(f"DELETE FROM readings WHERE id IN ({chosen})", values).rowcount

    def _empty_the_log(self) -> None:
        if self._database.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]:
            raise sqlite3.OperationalError("another program is reading it")

    @contextmanager
    def _maintenance(self) -> Iterator[None]:
        self._wait_for_locks(3.0)
        try:
            yield
        except sqlite3.Error as error:
            raise StorageError(f"Cannot finish deleting from the database: {error}. Mend that and retry.") from error
        finally:
            self._wait_for_locks(0.1)

    def _wait_for_locks(self, seconds: float) -> None:
        self._database.execute(f"PRAGMA busy_timeout = {round(seconds * 1000)}")

    def _report(self, problem: str | None) -> None:
        if problem != self.problem:
            log.log(logging.ERROR if problem else logging.INFO, problem or "Readings are being stored again.")
            self.problem = problem

    def _highest_stored(self) -> int:
        row = self._database.execute("SELECT seq FROM sqlite_sequence WHERE name = 'readings'").fetchone()
        return int(row[0]) if row else 0

    def _read_mark(self) -> int:
        try:
            return int(self._mark.read_bytes())
        except (OSError, ValueError):
            return 0

    def _write_mark(self, mode: str) -> None:
        with suppress(OSError), self._mark.open(mode) as file:
            file.write(b"%020d\n" % self._last_own_id)
