"""A data folder, which one server holds at a time."""

import errno
import hashlib
import logging
import re
import sqlite3
from contextlib import suppress
from pathlib import Path

from eegaffect_devices.core import files
from eegaffect_devices.core.errors import InputError

# Long enough for a server that is closing to let go.
_WAIT_FOR_NAMED_S = 3.0
log = logging.getLogger(__name__)


def wearer_digest(name: str) -> str:
    """Stands for a wearer's or a headset's name where that cannot be written, or must not stay."""
    return hashlib.sha256(name.encode()).hexdigest()[:32]


class FolderInUse(InputError):
    pass


class DataFolder:
    """Every file about a person lies in one folder: their own, or their headset's if no wearer was named."""

    def __init__(self, path: Path, wait_s: float = _WAIT_FOR_NAMED_S) -> None:
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.path = path.resolve()
        self.database = self.path / "readings.sqlite"
        self.headsets = self.path / "headsets"
        self.wearers = self.path / "wearers"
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
        """The folder for what this headset stores while it has no wearer. Whoever writes there creates it."""
        return self.headsets / _folder_name(name)

    def of_wearer(self, name: str) -> Path:
        return self.wearers / _folder_name(name)

    def owner_of(self, path: Path) -> Path | None:
        """The folder of the wearer or headset that holds this resolved path, if one does."""
        return next((folder for folder in path.parents if folder.parent in (self.headsets, self.wearers)), None)

    def find(self, pattern: str) -> list[Path]:
        """What matches the pattern in the folder of any headset or wearer."""
        return [*self.headsets.glob(f"*/{pattern}"), *self.wearers.glob(f"*/{pattern}")]

    def erase(self, name: str) -> int:
        """Delete the headset's folder, and count the files that were in it."""
        return delete_folder(self.of_headset(name))

    def erase_by_digest(self, wearer: str) -> None:
        for folder in self.headsets.glob(f"*-{wearer[:10]}"):
            files.delete(folder)

    def delete_recordings(self, *, before: float, keep: set[Path]) -> None:
        """Delete old recordings and baselines. A file that another program has open is left for the next call."""
        for path in (*self.find("recordings/*"), *self.find("baselines/*")):
            with suppress(FileNotFoundError):
                if path.with_suffix(".bdf") not in keep and path.stat().st_mtime < before:
                    files.discard(path, wait_s=0)

    def close(self) -> None:
        self._lock.close()


def delete_folder(folder: Path) -> int:
    """Returns how many files were in it."""
    count = sum(not entry.is_dir() for entry in folder.rglob("*"))
    try:
        files.delete(folder)
    except OSError as error:
        if not files.is_in_use(error):
            raise
        raise OSError(f"{error.filename} is in use or protected. Close what has it open, and try again.") from error
    return count


def in_plain_words(error: OSError) -> str:
    """A sentence on what went wrong with the data folder, and one on what to do."""
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return "The data folder's disk is full. Free some space, and try again."
    if error.strerror:
        where = f" ({error.filename})" if error.filename else ""
        return f"A file could not be used: {error.strerror}{where}. Check the disk and its permissions, and try again."
    return str(error)


def _folder_name(name: str) -> str:
    # The digest tells apart names that differ only in case, or in what a file name cannot hold.
    return f"{re.sub(r'[^A-Za-z0-9_-]', '_', name)[:40]}-{wearer_digest(name)[:10]}"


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
