"""Replaces, renames and deletes files, waiting a moment when Windows refuses because one is open.

A virus scanner, a search indexer or a sync client holds a new file for a fraction of a second. These functions may
sleep, so call them in a thread and not on the event loop.
"""

import os
import shutil
import stat
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

Result = TypeVar("Result")

WAIT_S = 2.0
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.01, 0.25
# Windows' codes for: access denied, sharing violation, lock violation, and a folder whose deleted files are still open.
_IN_USE = {5, 32, 33, 145}


def replace(source: Path, target: Path, *, wait_s: float = WAIT_S) -> None:
    """Move a file or folder to `target` in one step, in place of any file there.

    Raises:
        OSError: It was still refused after `wait_s` seconds, or failed for another reason. Nothing was changed.
    """
    retry(lambda: source.replace(target), wait_s)


def rename(source: Path, target: Path, *, wait_s: float = WAIT_S) -> None:
    """Like `replace`, but raises FileExistsError, on every system, if `target` is another file or folder."""
    if os.path.lexists(target) and not (target.exists() and source.samefile(target)):
        raise FileExistsError(17, "File exists", str(target))
    retry(lambda: source.rename(target), wait_s)


def delete(path: Path, *, wait_s: float = WAIT_S) -> None:
    """Delete a file, a link, or a folder with all that it holds. One that is missing already is no error.

    Raises:
        OSError: Something was still in use after `wait_s` seconds. The rest of a folder has been deleted.
    """
    retry(lambda: _delete_once(path), wait_s)


def discard(path: Path, *, wait_s: float = WAIT_S) -> None:
    """Delete a temporary file or folder if that can be done, and never raise."""
    with suppress(OSError):
        delete(path, wait_s=wait_s)


def is_in_use(error: OSError) -> bool:
    """Whether the error may mean only that another program has the file open."""
    return isinstance(error, PermissionError) or getattr(error, "winerror", None) in _IN_USE


def _delete_once(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
        if path.exists():
            # Only what was refused is left: go through it again, this time for the error.
            for entry in list(path.iterdir()):
                _delete_once(entry)
            path.rmdir()
        return
    try:
        path.unlink(missing_ok=True)
    except PermissionError:
        if sys.platform == "win32":
            # Windows also refuses to delete a read-only file.
            with suppress(OSError):
                path.chmod(stat.S_IWRITE)
        raise


def retry(action: Callable[[], Result], wait_s: float = WAIT_S) -> Result:
    """Call `action`, such as opening a file, until it is no longer refused or `wait_s` seconds have passed."""
    deadline, pause = time.monotonic() + wait_s, _FIRST_PAUSE_S
    while True:
        try:
            return action()
        except OSError as error:
            if not is_in_use(error) or time.monotonic() + pause > deadline:
                raise
            time.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE_S)
