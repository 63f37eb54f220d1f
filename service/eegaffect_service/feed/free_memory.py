"""Gives freed memory back to the system.

glibc keeps what slow clients' backlogs once took, so without this a server stays as large as its worst minute made it.
"""

import ctypes
import platform


def release_free_memory() -> None:
    """It runs outside the GIL, and does nothing without glibc."""
    if platform.system() == "Linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(ctypes.c_size_t(0))
