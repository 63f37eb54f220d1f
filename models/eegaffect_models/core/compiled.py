"""How inner loops are compiled: once per installation, and so that they release the GIL.

numba's cache notices changes to a kernel's own file only, so a kernel that calls into other files is a
`kernel_of_folder`.
"""

from collections.abc import Callable
from functools import cache, partial
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast, overload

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


@overload
def kernel_of_folder(function: Function) -> Function: ...
@overload
def kernel_of_folder(*, releases_gil: bool) -> Callable[[Function], Function]: ...
def kernel_of_folder(function: Any = None, *, releases_gil: bool = True) -> Any:
    """A kernel that calls subroutines in other files of its folder, and is compiled again when any of those changes."""
    if function is None:
        return partial(kernel_of_folder, releases_gil=releases_gil)
    # numba names a function's cache files after it.
    function.__qualname__ += f"_{_digest(Path(function.__code__.co_filename).parent)}"
    return (kernel if releases_gil else brief_kernel)(function)


@cache
def _digest(folder: Path) -> str:
    return sha256(b"".join(source.read_bytes() for source in sorted(folder.glob("*.py")))).hexdigest()[:8]


def subroutine(function: Function) -> Function:
    """A compiled function that only kernels call. It has no Python wrapper, which shortens the first compilation."""
    return cast(Function, numba.njit(fastmath=_REORDERED, no_cpython_wrapper=True, **_OPTIONS)(function))
