"""The database's layout. A change is one more step in `MIGRATIONS`, so that every older file still opens."""

import logging
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from eegaffect_devices.core.errors import InputError

APPLICATION_ID = int.from_bytes(b"EEGA")
MIGRATIONS = (
    # AUTOINCREMENT makes SQLite remember the highest id, also after that row is deleted.
    # `outbox` and `place` stay empty without a broker; storage/outbox.py explains them.
    """
    CREATE TABLE readings (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        headset TEXT NOT NULL,
        time TEXT NOT NULL,
        label TEXT,
        model TEXT,
        json TEXT NOT NULL
    );
    CREATE INDEX readings_by_headset ON readings (headset);
    CREATE INDEX readings_by_time ON readings (time);
    CREATE TABLE outbox (
        number INTEGER PRIMARY KEY,
        kind TEXT NOT NULL,
        headset TEXT NOT NULL,
        time TEXT NOT NULL,
        body BLOB NOT NULL,
        shown_as INTEGER NOT NULL
    );
    CREATE TABLE place (
        origin TEXT PRIMARY KEY,
        log TEXT NOT NULL,
        joined_at INTEGER NOT NULL,
        sequence INTEGER NOT NULL,
        notices INTEGER NOT NULL,
        skipped INTEGER NOT NULL
    ) WITHOUT ROWID;
    """,
    # Rows that belong to somebody refer to a track (storage/tracks.py), so that no index holds a name. They are erased
    # by setting every column but the id to NULL (storage/append_only.py). `_move_readings` finishes this step.
    """
    ALTER TABLE readings RENAME TO readings_v1;
    DROP INDEX readings_by_headset;
    DROP INDEX readings_by_time;
    CREATE TABLE tracks (
        key INTEGER PRIMARY KEY AUTOINCREMENT,
        headset TEXT NOT NULL,
        wearer TEXT,
        session TEXT,
        details TEXT NOT NULL DEFAULT '{}',
        readings_binned INTEGER NOT NULL DEFAULT 0,
        measures_binned INTEGER NOT NULL DEFAULT 0
    );
    CREATE INDEX tracks_by_session ON tracks (session);
    CREATE TABLE readings (
        id INTEGER PRIMARY KEY AUTOINCREMENT, track INTEGER, time TEXT, label TEXT, model TEXT, json TEXT
    );
    CREATE INDEX readings_by_track ON readings (track) WHERE track IS NOT NULL;
    CREATE INDEX readings_by_time ON readings (time) WHERE time IS NOT NULL;
    CREATE TABLE measures (id INTEGER PRIMARY KEY, track INTEGER, time TEXT, to_send INTEGER, json TEXT);
    CREATE INDEX measures_by_track ON measures (track) WHERE track IS NOT NULL;
    CREATE INDEX measures_by_time ON measures (time) WHERE time IS NOT NULL;
    CREATE TABLE events (id INTEGER PRIMARY KEY, track INTEGER, time TEXT, to_send INTEGER, json TEXT);
    CREATE INDEX events_by_track ON events (track, time) WHERE track IS NOT NULL;
    CREATE INDEX events_by_time ON events (time) WHERE time IS NOT NULL;
    CREATE TABLE blocks (
        id INTEGER PRIMARY KEY,
        track INTEGER,
        time TEXT,
        merged INTEGER,
        first_id INTEGER,
        last_id INTEGER,
        start_s REAL,
        end_s REAL,
        header TEXT,
        bins BLOB
    );
    CREATE INDEX blocks_by_track ON blocks (track, merged) WHERE track IS NOT NULL;
    CREATE INDEX blocks_by_time ON blocks (time) WHERE time IS NOT NULL;
    CREATE TABLE sessions (session TEXT PRIMARY KEY, name TEXT NOT NULL, started TEXT NOT NULL, ended TEXT);
    ALTER TABLE outbox ADD COLUMN wearer TEXT;
    CREATE TABLE session_outbox (number INTEGER PRIMARY KEY AUTOINCREMENT, kind TEXT NOT NULL, body BLOB NOT NULL);
    CREATE TABLE session_place (
        only INTEGER PRIMARY KEY CHECK (only = 1),
        log TEXT NOT NULL,
        joined_at INTEGER NOT NULL,
        sequence INTEGER NOT NULL,
        events_sent INTEGER NOT NULL,
        measures_sent INTEGER NOT NULL
    );
    INSERT INTO sqlite_sequence SELECT 'readings', seq FROM sqlite_sequence WHERE name = 'readings_v1';
    """,
)
_MOVE_AT_ONCE = 20_000
log = logging.getLogger(__name__)


class StorageError(Exception):
    """The disk did not do what was asked. The message is shown to the user."""


def open_database(path: Path) -> sqlite3.Connection:
    """The writer's connection, to a file that is created or brought up to date."""
    try:
        with ExitStack() as on_failure:
            database = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
            on_failure.callback(database.close)
            database.execute("PRAGMA secure_delete = ON")
            _migrate(database, path)
            # A commit reaches the operating system, and so outlives this process, without waiting for the disk.
            database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;")
            database.execute("PRAGMA journal_size_limit = 8388608")
            _move_readings(database)
            on_failure.pop_all()
    except sqlite3.Error as error:
        raise InputError(
            f"Cannot open {path}: {error}. Free some space, move it away, or change --data-dir."
        ) from error
    return database


@contextmanager
def reading_from(path: Path) -> Iterator[sqlite3.Connection]:
    """A connection for any thread, which sees one state of the database. Keep it short: erasing waits for it."""
    try:
        with closing(sqlite3.connect(path, isolation_level=None)) as database:
            database.executescript("PRAGMA query_only = ON; BEGIN;")
            yield database
    except sqlite3.Error as error:
        raise StorageError(f"Cannot read the database: {error}. Check the data folder's disk.") from error


def write_back_log(path: Path) -> None:
    """From any thread: wait for the disk to take what is in the write-ahead log, so that the writer need not."""
    with suppress(sqlite3.Error), closing(sqlite3.connect(path, timeout=0)) as database:
        database.execute("PRAGMA wal_checkpoint(PASSIVE)")


def _migrate(database: sqlite3.Connection, path: Path) -> None:
    version, owner, tables = database.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_user_version, pragma_application_id"
    ).fetchone()
    if tables and owner != APPLICATION_ID:
        raise InputError(f"{path} is another program's database. Move it away, or change --data-dir.")
    if version > len(MIGRATIONS):
        raise InputError(f"{path} was written by a newer eegaffect. Upgrade, or change --data-dir.")
    for number, script in enumerate(MIGRATIONS[version:], start=version + 1):
        stamp = f"PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {number};"
        database.executescript(f"BEGIN; {script} {stamp} COMMIT;")


def _move_readings(database: sqlite3.Connection) -> None:
    """Bring over version 1's readings, with no wearer. In steps, so that it needs little space and can be resumed."""
    if not database.execute("SELECT 1 FROM sqlite_master WHERE name = 'readings_v1'").fetchone():
        return
    step_end = "SELECT max(id) FROM (SELECT id FROM readings_v1 ORDER BY id LIMIT ?)"
    if database.execute("SELECT 1 FROM readings_v1 LIMIT 1 OFFSET ?", [_MOVE_AT_ONCE]).fetchone():
        log.warning("Bringing the database up to date. This happens once, and takes a while for a large one.")
    while last := database.execute(step_end, [_MOVE_AT_ONCE]).fetchone()[0]:
        database.executescript(f"""
            BEGIN;
            INSERT INTO tracks (headset) SELECT headset FROM readings_v1 WHERE id <= {last}
                EXCEPT SELECT headset FROM tracks;
            INSERT INTO readings SELECT id, key, time, label, model, json FROM readings_v1 CROSS JOIN tracks
                USING (headset) WHERE id <= {last} ORDER BY id;
            DELETE FROM readings_v1 WHERE id <= {last};
            COMMIT;
        """)
    database.execute("DROP TABLE readings_v1")
