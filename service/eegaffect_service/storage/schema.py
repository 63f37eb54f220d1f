"""The database's layout. A change is one more step in `MIGRATIONS`, so that every older file still opens."""

import sqlite3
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
)


def open_database(path: Path) -> sqlite3.Connection:
    """The writer's connection, to a file that is created or brought up to date."""
    try:
        database = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
        _migrate(database, path)
        # A commit reaches the operating system, and so outlives this process, without waiting for the disk.
        database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA secure_delete = ON;")
        database.execute("PRAGMA journal_size_limit = 8388608")
    except sqlite3.Error as error:
        raise InputError(
            f"Cannot open {path}: {error}. Free some space, move it away, or change --data-dir."
        ) from error
    return database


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
