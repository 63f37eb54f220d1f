"""How inner loops are compiled: once per installation, and so that they release the GIL.

numba's cache notices changes to a kernel's own file only, so a kernel never calls one from another file.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_REORDERED = {"reassoc", "contract", "nsz", "arcp"}


def kernel(function: Function) -> Function:
    """A compiled function that Python calls."""
    return cast(Function, numba.njit(cache=True, fastmath=_REORDERED, **_OPTIONS)(function))


def brief_kernel(function: Function) -> Function:
    """A kernel that keeps the GIL: among many headsets' threads, handing it over costs more than the kernel takes."""
    return cast(Function, numba.njit(cache=True, fastmath=_REORDERED, **_OPTIONS | {"nogil": False})(function))


def subroutine(function: Function) -> Function:
    """A compiled function that only kernels call. It has no Python wrapper, which shortens the first compilation."""
    return cast(Function, numba.njit(fastmath=_REORDERED, no_cpython_wrapper=True, **_OPTIONS)(function))
