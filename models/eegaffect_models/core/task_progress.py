"""Lets a long task say how far it is, from any depth, and ends it there if training was interrupted."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_listener: ContextVar[Callable[[float], None] | None] = ContextVar("listener", default=None)


def reached(share: float) -> None:
    """Say that this share of the current task, or of its current part, is done."""
    if listener := _listener.get():
        listener(share)


@contextmanager
def listening(listener: Callable[[float], None] | None) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def part(start: float, stop: float) -> Iterator[None]:
    """Within it, shares count from `start` to `stop` of the whole."""
    outer = _listener.get()
    with listening(outer and (lambda share: outer(start + share * (stop - start)))):
        yield
    reached(stop)
