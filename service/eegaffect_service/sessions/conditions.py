"""Which event held when."""

import math
import threading
from bisect import bisect_right, insort
from operator import itemgetter
from typing import NamedTuple

# Enough for a window of a minute among many markers.
_REMEMBERED = 2048
# Less than a sample, so that an event on a window's first sample is not lost to rounding.
_SLACK_S = 2e-4
_START = itemgetter(0)


class _Stretch(NamedTuple):
    start: float
    end: float
    label: str | None


class Conditions:
    """An event holds until the next one of the room or of its headset, or for its duration. Any thread may call this.

    Times are seconds since 1970. The headset "" is the whole room.
    """

    def __init__(self) -> None:
        self._by_headset: dict[str, list[_Stretch]] = {}
        self._lock = threading.Lock()

    def add(self, headset: str, label: str | None, time: float, duration_s: float | None = None) -> None:
        """A label of None only ends the condition."""
        stretch = _Stretch(time, time + duration_s if duration_s else math.inf, label)
        with self._lock:
            insort(known := self._by_headset.setdefault(headset, []), stretch, key=_START)
            del known[:-_REMEMBERED]

    def during(self, headset: str, start: float, end: float) -> str | None:
        """The label of the event that held from `start` to `end`, or None."""
        if not self._by_headset:
            return None
        latest = None
        with self._lock:
            for known in (self._by_headset.get(""), self._by_headset.get(headset)):
                if known and (count := bisect_right(known, end + _SLACK_S, key=_START)):
                    latest = known[count - 1] if latest is None else max(known[count - 1], latest, key=_START)
        if latest is None or latest.start > start + _SLACK_S or latest.end < end - _SLACK_S:
            return None
        return latest.label
