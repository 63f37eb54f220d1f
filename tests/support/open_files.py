"""Simulates how Windows refuses to replace, rename or delete a file that another program has open."""

import errno
import math
import os
from contextlib import contextmanager
from unittest import mock


@contextmanager
def refusing(call, *, times=math.inf, error=None):
    """Make `os.replace`, `os.rename` or `os.unlink` fail so many times. Gives the list of refused paths."""
    real, refused = getattr(os, call), []

    def attempt(path, *arguments, **options):
        if len(refused) >= times:
            return real(path, *arguments, **options)
        refused.append(path)
        raise error or PermissionError(errno.EACCES, "The file is being used by another process", str(path))

    with mock.patch.object(os, call, attempt):
        yield refused
