"""Reads an LSL marker stream, and places each marker on the EEG sample nearest to it in time."""

import time
from collections import deque
from contextlib import suppress
from typing import Any

import numpy as np

from eegaffect_devices.core.chunk import Marker
from eegaffect_devices.readers.events import code_label
from eegaffect_devices.sources.losses.timestamps import MIN_JUMP_S, Stamps
from eegaffect_devices.sources.lsl_clock import SenderClock
from eegaffect_devices.sources.lsl_directory import ANSWER_S, StreamDescription, streams_in_sight

ANY = "*"
# The service's own labels go out as markers too, and are no stimuli.
LABEL_STREAM = "eegaffect"
_HISTORY_S = 30.0
_MAX_WAITING = 4096
_MAX_LABEL_BYTES = 256
_RETRY_S = 0.5


class MarkerFollower:
    """The marker stream may start after the EEG, and may restart; the EEG never waits for it.

    Args:
        name: The stream's name, or `ANY` for the only stream of type Markers, with the EEG's host preferred.
        samples: How many of the connection's samples have gone by already.
    """

    def __init__(self, name: str, eeg: StreamDescription, rate: float, samples: int = 0) -> None:
        self._name, self._eeg, self._rate = name, eeg, rate
        self._link: tuple[Any, SenderClock] | None = None
        self._next_try = 0.0
        self._waiting: deque[tuple[float, str, SenderClock]] = deque(maxlen=_MAX_WAITING)
        self._history: Stamps = np.empty(0)
        self._samples = samples

    @property
    def is_attached(self) -> bool:
        return self._link is not None

    def attach(self) -> None:
        self._next_try = time.monotonic() + _RETRY_S
        named = [s for s in streams_in_sight(0.0) if self._fits(s) and s.uid != self._eeg.uid and not s.is_eeg]
        beside_eeg = [stream for stream in named if stream.host == self._eeg.host]
        candidates = beside_eeg or named
        if len(candidates) > 1:
            candidates = [stream for stream in candidates if stream.answers() is not False]
        if len(candidates) == 1:
            inlet = candidates[0].inlet(buffered=_MAX_WAITING // 100)
            with suppress(RuntimeError):
                inlet.open_stream(ANSWER_S)
                self._link = inlet, SenderClock(candidates[0], inlet)

    def _fits(self, stream: StreamDescription) -> bool:
        if self._name == ANY:
            return stream.type.strip().casefold() in ("markers", "marker") and stream.name != LABEL_STREAM
        return stream.name == self._name

    def collect(self) -> None:
        if self._link is None and time.monotonic() >= self._next_try:
            self.attach()
        if (link := self._link) is None:
            return
        inlet, clock = link
        try:
            values, stamps = inlet.pull_chunk(0.0, max(min(inlet.samples_available(), _MAX_WAITING), 1), as_numpy=True)
        except RuntimeError:
            self._link = None
            return
        for value, stamp in zip(values[:, 0].tolist(), stamps.tolist(), strict=True):
            # A marker stream with a regular rate sends zero, or nothing, between events.
            if value and np.isfinite(stamp):
                self._waiting.append((stamp, _label(value), clock))

    def place(self, stamps: Stamps, offset: float | None) -> tuple[Marker, ...]:
        """The markers up to the last of these new samples, whose stamps `offset` brings onto this machine's clock."""
        self._history = np.concatenate((self._history[-int(_HISTORY_S * self._rate) :], stamps))
        self._samples += len(stamps)
        placed = []
        for _ in range(len(self._waiting)):
            stamp, label, clock = waiting = self._waiting.popleft()
            own = clock.offset(stamp)
            if offset is None or own is None or (when := stamp + own - offset) > stamps[-1] + 0.5 / self._rate:
                self._waiting.append(waiting)
                continue
            nearest = int(np.abs(self._history - when).argmin())
            # Further from any sample than this, it fell in a gap or before the connection.
            if abs(self._history[nearest] - when) <= (MIN_JUMP_S / 2 if nearest else 1 / self._rate):
                placed.append(Marker(self._samples - len(self._history) + nearest, label))
        return tuple(sorted(placed, key=lambda marker: marker.sample))

    def close(self) -> None:
        self._link, self._next_try = None, np.inf


def _label(value: bytes | float) -> str:
    return value[:_MAX_LABEL_BYTES].decode(errors="replace") if isinstance(value, bytes) else code_label(value)
