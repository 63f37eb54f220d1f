"""Errors from other libraries' parsers, which may be missing, and fail on a damaged file with any exception."""

import errno
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import shown


def require(package: str, what: str) -> None:
    """Refuse a file that is `what`, unless an optional package is installed."""
    if not find_spec(package):
        raise InputError(f"It is {what}, which needs one more package: pip install {package}")


@contextmanager
def blaming_the_file(kind: str, *, may_be_sound: bool = False) -> Iterator[None]:
    """Turn whatever a library raises while it reads `kind` of file into an InputError, and silence its warnings.

    With `may_be_sound`, the library is known to refuse some undamaged files, so the message does not speak of damage.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EACCES):
            raise
        reason = shown(" ".join(str(error).split()) or type(error).__name__, 200)
        if isinstance(error, FileNotFoundError) or "Split raw file detected" in reason:
            advice = "Keep the files of a recording in one folder, under the names that they were saved with."
        elif isinstance(error, ImportError):
            advice = "Install the package that it names."
        elif may_be_sound or isinstance(error, NotImplementedError):
            advice = "If the program that made it opens it, export it from there as EDF. If not, copy it again."
        else:
            advice = "It may be damaged or truncated: copy or export it again."
        raise InputError(f"It cannot be read as {kind} ({reason}). {advice}") from error
