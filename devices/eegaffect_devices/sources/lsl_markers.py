"""Places the markers of LSL marker streams on the EEG samples that are nearest to them in time."""

import socket
import time
from collections import deque

import numpy as np

from eegaffect_devices.core.chunk import Marker
from eegaffect_devices.sources.losses.timestamps import MIN_JUMP_S, Stamps
from eegaffect_devices.sources.lsl_clock import PLAUSIBLE_S, lsl_now, unix_minus_lsl
from eegaffect_devices.sources.lsl_directory import ANSWER_S
from eegaffect_devices.sources.lsl_marker_choice import LABEL_STREAM, MarkerChoice, MarkerWish
from eegaffect_devices.sources.lsl_marker_streams import MAX_KEPT, MarkerReader, StreamMarker, marker_streams

__all__ = ["LABEL_STREAM", "MarkerFollower"]

_HISTORY_S = 30.0
_SEARCH_S = 1.5
_OTHER_CLOCK = (
    "The markers and the EEG are stamped with unrelated clocks, so markers cannot be placed exactly. "
    "Stamp both with LSL's local_clock()."
)


class MarkerFollower:
    """One for each source, through all its connections. Marker streams may come and go; the EEG never waits for them.

    Args:
        names: See `MarkerWish`.

    Attributes:
        are_stimuli: Markers come from one stream only, and one that cannot be placed exactly is dropped.
        is_optional: The EEG has markers of its own, so it is no fault if there is no marker stream.
    """

    def __init__(self, names: str | None) -> None:
        self.names = names
        self.are_stimuli = self.is_optional = False
        self._host = socket.gethostname()
        self._since: float | None = None
        self._choice = MarkerChoice((), ())
        self._counts: dict[MarkerReader, int] = {}
        self._waiting: deque[StreamMarker] = deque(maxlen=MAX_KEPT)
        self._history: deque[Stamps] = deque()
        self._rate, self._samples, self._remembered = 1.0, 0, 0
        self._is_on_other_clock = False

    @property
    def warnings(self) -> tuple[str, ...]:
        is_quiet = self.is_optional and self.names is None
        return (() if is_quiet else self._choice.warnings) + ((_OTHER_CLOCK,) if self._is_on_other_clock else ())

    def connect(self, rate: float, host: str | None = None) -> None:
        """Call before the EEG is subscribed to, because a sender may start both streams at that moment."""
        self._rate, self._host = rate, host or self._host
        self._history, self._samples, self._remembered = deque(), 0, 0
        self._since = self._since or time.monotonic()
        is_awaited = self.names is not None or (self.are_stimuli and not self.is_optional)
        deadline = time.monotonic() + _SEARCH_S * is_awaited
        self._collect(afresh=True)
        while not self._wait_for_subscriptions() and time.monotonic() < deadline:
            time.sleep(0.1)
            self._collect(afresh=True)

    def place(self, stamps: Stamps, offset: float | None) -> tuple[Marker, ...]:
        """The markers up to the last of these new samples, whose stamps `offset` brings onto our LSL clock."""
        self._remember(stamps)
        self._collect()
        if not self._waiting or offset is None:
            return ()
        history, placed = np.concatenate(self._history) + offset, []
        for _ in range(len(self._waiting)):
            marker = self._waiting.popleft()
            self._is_on_other_clock = not abs(marker.lsl_time - history[-1]) < PLAUSIBLE_S
            if not self._is_on_other_clock and marker.lsl_time > history[-1] + 0.5 / self._rate:
                self._waiting.append(marker)
            elif (at := self._nearest(marker, history)) is not None:
                sample = self._samples - len(history) + at
                placed.append(Marker(sample, marker.label, time=marker.time, stream=marker.stream))
        return tuple(sorted(placed, key=lambda marker: (marker.sample, marker.time)))

    def place_in_unix_time(self, stamps: Stamps) -> tuple[Marker, ...]:
        """As `place`, for a source that is not on LSL."""
        return self.place(stamps, -unix_minus_lsl())

    def _wait_for_subscriptions(self) -> bool:
        """Returns whether there is a stream to read, and none has failed."""
        readers, deadline = self._choice.readers, time.monotonic() + ANSWER_S
        for reader in readers:
            reader.settled.wait(max(deadline - time.monotonic(), 0))
        return bool(readers) and all(reader.ended is None for reader in readers)

    def _nearest(self, marker: StreamMarker, history: Stamps) -> int | None:
        if self._is_on_other_clock:
            age_s = lsl_now() + unix_minus_lsl() - marker.time
            return None if self.are_stimuli else max(len(history) - 1 - round(max(age_s, 0) * self._rate), 0)
        nearest = int(np.nan_to_num(np.abs(history - marker.lsl_time), nan=np.inf).argmin())
        # Further from any sample than this, it fell in a gap or before the connection.
        if abs(history[nearest] - marker.lsl_time) <= (MIN_JUMP_S / 2 if nearest else 1 / self._rate):
            return nearest
        return None if self.are_stimuli else int((history >= marker.lsl_time).argmax())

    def _remember(self, stamps: Stamps) -> None:
        self._history.append(stamps.copy())
        self._samples += len(stamps)
        self._remembered += len(stamps)
        while self._remembered - len(self._history[0]) - len(stamps) >= _HISTORY_S * self._rate:
            self._remembered -= len(self._history.popleft())

    def _collect(self, *, afresh: bool = False) -> None:
        wish = MarkerWish(self.names, self._host, self.are_stimuli)
        self._choice = marker_streams.shared(wish, wish.choose, afresh=afresh)
        # A stream that has just ended may have sent a last marker.
        counts = dict.fromkeys(self._choice.readers, 0) | self._counts
        for reader, count in counts.items():
            if reader.count != count:
                new, counts[reader] = reader.after(count)
                self._waiting.extend(marker for marker in new if marker.received >= (self._since or 0.0))
        if dropped := [reader for reader in counts if reader not in self._choice.readers]:
            # If one of them is chosen again, its markers so far are not to be repeated.
            self._since = time.monotonic() if any(reader.ended is None for reader in dropped) else self._since
        self._counts = {reader: counts[reader] for reader in self._choice.readers}
