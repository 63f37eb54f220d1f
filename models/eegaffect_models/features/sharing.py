"""Lets several families of one recipe start from a single transform of the window."""

import threading
from collections.abc import Callable
from functools import wraps
from typing import Concatenate, ParamSpec, TypeVar

import numpy as np

from eegaffect_models.core.arrays import Floats

Options = ParamSpec("Options")
Result = TypeVar("Result")


def shared(transform: Callable[Concatenate[Floats, Options], Result]) -> Callable[Concatenate[Floats, Options], Result]:
    """Each thread remembers its last call. Callers must not write to the result."""
    last = threading.local()

    @wraps(transform)
    def remembering(signal: Floats, /, *options: Options.args, **named: Options.kwargs) -> Result:
        if getattr(last, "options", None) != (options, named) or not np.array_equal(last.signal, signal):
            last.result = transform(signal, *options, **named)
            last.signal, last.options = signal.copy(), (options, named)
        result: Result = last.result
        return result

    return remembering
