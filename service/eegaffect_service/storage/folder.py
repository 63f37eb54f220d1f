"""A data folder, which one server holds at a time."""

import hashlib
import logging
import re
import shutil
import sqlite3
from contextlib import suppress
from pathlib import Path

from eegaffect_devices.core.errors import InputError

# Long enough for a server that is closing to let go.
_WAIT_FOR_NAMED_S = 3.0
log = logging.getLogger(__name__)


def wearer_digest(name: str) -> str:
    """Stands for a headset's name where that cannot be written, or must not stay."""
    return hashlib.sha256(name.encode()).hexdigest()[:32]


class FolderInUse(InputError):
    pass


class DataFolder:
    def __init__(self, path: Path, wait_s: float = _WAIT_FOR_NAMED_S) -> None:
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.path = path.resolve()
        self.database = self.path / "readings.sqlite"
        self.headsets = self.path / "headsets"
        self._lock = _lock(self.path, wait_s)

    @classmethod
    def shared(cls, default: Path, port: int) -> "DataFolder":
        """A default folder, or where another server holds it, one inside it that stays with this port."""
        own = default / f"port-{port}"
        if not own.exists():
            with suppress(FolderInUse):
                return cls(default, wait_s=0.3)
            log.warning("Another server holds %s, so the one on port %d has a folder of its own.", default, port)
        return cls(own)

    def of_headset(self, name: str) -> Path:
        """The home of every file about this headset's wearer. Whoever writes there creates it."""
        # The digest tells apart names that differ only in case, or in what a file name cannot hold.
        return self.headsets / f"{re.sub(r'[^A-Za-z0-9_-]', '_', name)[:40]}-{wearer_digest(name)[:10]}"

    def recordings_of(self, name: str) -> Path:
        return self.of_headset(name) / "recordings"

    def erase(self, name: str) -> int:
        """Delete the headset's folder, and count the files that were in it."""
        if not (folder := self.of_headset(name)).exists():
            return 0
        files = sum(not entry.is_dir() for entry in folder.rglob("*"))
        shutil.rmtree(folder)
        return files

    def erase_by_digest(self, wearer: str) -> None:
        for folder in self.headsets.glob(f"*-{wearer[:10]}"):
            shutil.rmtree(folder)

    def delete_recordings(self, *, before: float, keep: set[Path]) -> None:
        for recording in set(self.headsets.glob("*/recordings/*")) - keep:
            with suppress(FileNotFoundError):
                if recording.stat().st_mtime < before:
                    recording.unlink()

    def close(self) -> None:
        self._lock.close()


def _lock(folder: Path, wait_s: float) -> sqlite3.Connection:
    """SQLite's file lock works on every system, and ends with its process however that ends."""
    try:
        lock = sqlite3.connect(folder / "server.lock", timeout=wait_s, isolation_level=None, check_same_thread=False)
        lock.execute("PRAGMA journal_mode = MEMORY")
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        if error.sqlite_errorname == "SQLITE_BUSY":
            raise FolderInUse(f"Another eegaffect server is using {folder}. Stop it, or change --data-dir.") from error
        raise InputError(f"Cannot write to {folder}: {error}. Check its permissions, or change --data-dir.") from error
    return lock
