"""Writes to the database. Only the journal's thread calls these methods."""

import logging
import sqlite3
import time
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from eegaffect_service.messages.message import Message, to_json, unix_seconds
from eegaffect_service.storage.bins import MEASURE_SECTIONS
from eegaffect_service.storage.blocks import Blocks
from eegaffect_service.storage.outbox import Outbox
from eegaffect_service.storage.schema import StorageError, open_database
from eegaffect_service.storage.session_outbox import SessionOutbox
from eegaffect_service.storage.tracks import Owner, Tracks

__all__ = ["StorageError", "Store"]

_MAX_UNSTORED = 10_000
_RETRY_S = 1.0
# Signals come twice a second and describe two seconds, so this keeps those that do not overlap.
_MEASURES_APART_S = 1.75
_MEASURES_FIELDS = ("wearer", "session", "condition", "signal_time", "window_s", *MEASURE_SECTIONS)
log = logging.getLogger(__name__)


class Store:
    """Numbers readings, and keeps them with events and measures. When the disk fails, it keeps trying.

    Attributes:
        problem: Why nothing is being stored, or None.
        lost: How many readings were never stored.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.problem: str | None = None
        self.lost = 0
        self._database = open_database(path)
        self._wait_for_locks(0.1)
        self.outbox = Outbox(self._database)
        self.session_outbox = SessionOutbox(self._database)
        self.tracks = Tracks(self._database)
        self.blocks = Blocks(self._database)
        self._unstored: deque[Message] = deque(maxlen=_MAX_UNSTORED)
        self._session_data: deque[Message] = deque(maxlen=_MAX_UNSTORED)
        self._measured_at: dict[str, tuple[str, float]] = {}
        self._retry_at = 0.0
        # Overwriting a file in place needs no free space, so ids that could not be stored are still never reused.
        self._mark = path.with_name("last-id")
        # Ids that came from a broker are not marked, since it gives the same readings the same ones again.
        self.last_id = self._last_own_id = max(self._highest_stored(), self._read_mark())
        self._write_mark("r+b" if self._mark.exists() else "wb")

    @property
    def is_behind(self) -> bool:
        """Whether something waits for a commit."""
        return bool(self._unstored or self._session_data) or self.outbox.has_changed

    def next_id(self) -> int:
        self.last_id = self._last_own_id = self.last_id + 1
        return self.last_id

    def hold_session_data(self, batch: Iterable[Message]) -> None:
        """Pick out the events, and the measures of this server's signals in a session, for the next `add`."""
        for message in batch:
            if message.type == "event":
                self._session_data.append(message)
            elif message.type == "signal" and not message.remote and self._is_measure_due(message):
                fields = {key: message.fields.get(key) for key in _MEASURES_FIELDS}
                json = to_json({"headset": message.headset, **fields})
                self._session_data.append(Message("signal", message.headset, fields, json=json))

    def add_remote(self, messages: Sequence[Message]) -> None:
        """Commit other servers' events and measures. Those that are stored already are passed over."""
        self._session_data += messages
        self.add([])

    def add(self, readings: Sequence[Message]) -> None:
        """Commit these, together with all else that waits."""
        self.lost += max(len(self._unstored) + len(readings) - _MAX_UNSTORED, 0)
        self._unstored += readings
        if self.is_behind and time.monotonic() >= self._retry_at:
            self.flush()
        if self._unstored:
            self.outbox.shed()
            self._write_mark("r+b")

    def flush(self) -> None:
        """Commit what has not been stored yet."""
        try:
            with self._database:
                self._database.execute("BEGIN")
                self._write_readings()
                for message in self._session_data:
                    self._write_session_data(message)
                self.outbox.write()
        except sqlite3.Error as error:
            self.tracks.clear_cache()
            self._retry_at = time.monotonic() + _RETRY_S
            self._report(f"Readings are not being stored: {error}. Check the free space on the data folder's disk.")
        else:
            if (tell := self.session_outbox.on_more) and not all(message.remote for message in self._session_data):
                tell()
            self._unstored.clear()
            self._session_data.clear()
            self.outbox.mark_written()
            self._report(None)

    def owners(self) -> set[Owner]:
        """Every wearer and headset of which something is kept."""
        waiting = [Owner.of(m.headset, m.fields.get("wearer")) for m in (*self._unstored, *self._session_data)]
        waiting += [Owner.of(entry.headset, entry.wearer) for entry in self.outbox.unshown.values()]
        with self.changing("read"):
            return {*waiting, *self.tracks.owners()}

    def drop_unstored(self, owner: Owner, up_to: int) -> int:
        """Forget what waits in memory for a failing disk. Counts the readings, which go up to the id `up_to`."""
        held = len(self._unstored)
        self._unstored = deque((m for m in self._unstored if not owner.owns(m) or m.id > up_to), _MAX_UNSTORED)
        self._session_data = deque((m for m in self._session_data if not owner.owns(m)), _MAX_UNSTORED)
        return held - len(self._unstored)

    def commit_outbox(self) -> None:
        """Inside `changing`, before the outbox's table is used directly."""
        if self.outbox.has_changed:
            self.flush()
        if self.outbox.has_changed:
            raise sqlite3.OperationalError("it cannot be written")

    @contextmanager
    def changing(self, what: str, *, wait_s: float = 3.0) -> Iterator[sqlite3.Connection]:
        """The connection, for a change that is tried only once. `what` completes "Cannot ... the database"."""
        self._wait_for_locks(wait_s)
        try:
            yield self._database
        except sqlite3.Error as error:
            raise StorageError(f"Cannot {what} the database: {error}. Fix that and try again.") from error
        finally:
            self._wait_for_locks(0.1)

    def close(self) -> None:
        if self.is_behind:
            self.flush()
        self._database.close()

    def _write_readings(self) -> None:
        readings, key_of = self._unstored, self.tracks.key_of
        rows = [(m.id, key_of(m), m.fields["time"], m.fields["label"], m.fields["model"], m.json) for m in readings]
        self._database.executemany("INSERT INTO readings VALUES (?, ?, ?, ?, ?, CAST(? AS TEXT))", rows)
        if in_session := [row[1] for row, m in zip(rows, readings, strict=True) if m.fields.get("session")]:
            self.blocks.count_new("readings", in_session)

    def _write_session_data(self, message: Message) -> None:
        table, time_field = ("events", "time") if message.type == "event" else ("measures", "signal_time")
        track, moment, json = self.tracks.key_of(message), message.fields[time_field], message.json.decode()
        same = f"SELECT 1 FROM {table} WHERE time = ? AND json = ?"
        if message.remote and self._database.execute(same, [moment, json]).fetchone():
            return
        to_send = not message.remote and self.session_outbox.on_more is not None
        self._database.execute(f"INSERT INTO {table} VALUES (NULL, ?, ?, ?, ?)", [track, moment, to_send, json])
        if table == "measures":
            self.blocks.count_new("measures", [track])

    def _is_measure_due(self, signal: Message) -> bool:
        if not (session := signal.fields.get("session")) or not signal.fields.get("signal_time"):
            self._measured_at.pop(signal.headset, None)
            return False
        now, last = unix_seconds(signal.fields["signal_time"]), self._measured_at.get(signal.headset)
        if last and last[0] == session and 0 <= now - last[1] < _MEASURES_APART_S:
            return False
        self._measured_at[signal.headset] = session, now
        return True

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
