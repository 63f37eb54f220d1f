"""Scores one connection's chunks as they come, and skips windows only when it cannot keep up."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from eegaffect_devices.core.chunk import Chunk, Marker
from eegaffect_models.core.steps import Steps
from eegaffect_models.inference.scorer import Scorer, scoring_steps

_LATE_S = 1.5
_HOPELESS_S = 20.0


class Scored(NamedTuple):
    """A reading's fields, and when its window's last sample arrived, on the monotonic and the LSL clock.

    `start` and `stop` are the window's ends, in samples of the connection.
    """

    fields: dict[str, Any]
    arrived: float
    lsl_time: float | None
    start: int
    stop: int


def is_behind(*, late_s: float, worked_s: float, scored_s: float) -> bool:
    """Whether to give up on a backlog that is `late_s` old, after `worked_s` of work got through `scored_s` of it.

    A burst, or a fast replay, is old too by the time that its last window is reached, but is worked off at many times
    the speed of the signal. An overloaded machine is not.
    """
    return late_s > _HOPELESS_S or (late_s > _LATE_S and worked_s > scored_s / 2)


class LiveScorer:
    """Feeds a Scorer that may have joined its connection late, at sample `first`."""

    def __init__(self, scorer: Scorer, rate: float, first: int, clock: Callable[[], float] = time.monotonic) -> None:
        self.scorer = scorer
        self._rate = rate
        self._first = first
        self._clock = clock
        self._pushed = 0
        self._has_scored = self._has_labelled = False

    def score(self, chunk: Chunk, publish: Callable[[Scored], None]) -> Steps[None]:
        """Goes window by window, so that each reading leaves at once and lateness is seen in time."""
        markers = tuple(replace(m, sample=m.sample - self._first) for m in chunk.markers if m.sample >= self._first)
        started = self._clock()
        since = arrived = started if chunk.arrived is None else chunk.arrived
        origin, end, done = self._pushed, self._pushed + chunk.length, 0
        while True:
            now = self._clock()
            behind = is_behind(late_s=now - since, worked_s=now - started, scored_s=done / self._rate)
            skipping = behind and self._has_scored and (done > 0 or now - since > _HOPELESS_S)
            stop = chunk.length if skipping else self._next_stop(done, chunk.length)
            piece = chunk
            if chunk.markers or stop - done < chunk.length:
                piece = chunk.part(done, stop, _between(markers, origin, done, stop, chunk.length))
            predictions = yield from scoring_steps(self.scorer, piece, newest_only=skipping)
            self._pushed, done = origin + stop, stop
            for prediction in predictions:
                lsl_time = chunk.lsl_time and chunk.lsl_time - (end - prediction.stop) / self._rate
                ends = self._first + prediction.start, self._first + prediction.stop
                publish(Scored(prediction.fields(), arrived, lsl_time, *ends))
            if predictions and not self._has_labelled:
                # The first window, and the first that is not withheld, may have waited for the compiler.
                self._has_labelled = any(prediction.label for prediction in predictions)
                if self._has_labelled or not self._has_scored:
                    started = since = self._clock()
                self._has_scored = True
            if done == chunk.length:
                return

    def _next_stop(self, done: int, length: int) -> int:
        stop = done + max(self.scorer.samples_until_window, 1)
        # A few samples more are not worth a push of their own.
        return length if length - stop < self._rate / 10 else stop


def _between(markers: tuple[Marker, ...], origin: int, start: int, stop: int, length: int) -> tuple[Marker, ...]:
    """A marker that points outside the chunk goes with the nearest piece."""
    low, high = origin + start if start else -math.inf, origin + stop if stop < length else math.inf
    return tuple(marker for marker in markers if low <= marker.sample < high)
