"""Subscribes to each LSL marker stream once, however many headsets take markers from it."""

import atexit
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Hashable
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from eegaffect_devices.readers.events import code_label
from eegaffect_devices.sources.lsl_clock import PLAUSIBLE_S, SenderClock, lsl_now, unix_minus_lsl
from eegaffect_devices.sources.lsl_directory import ANSWER_S, StreamDescription, described_channels

MAX_KEPT = 4096
_MAX_LABEL_BYTES = 256
_WAIT_S = 0.25
_CLOCK_PROBE_S = 2.0
_RETRY_S = 2.0
_CHOOSE_EVERY_S = 0.25
# Long enough for a headset to reconnect, and then to get the markers that it missed.
_UNUSED_S = 30.0

Choice = TypeVar("Choice")


class StreamMarker(NamedTuple):
    """`lsl_time` is its stamp on this machine's LSL clock, `time` is in Unix seconds, and `received` is monotonic."""

    label: str
    stream: str
    lsl_time: float
    time: float
    received: float


class MarkerReader:
    """Takes each marker as it comes, on a thread of its own: liblsl discards what an inlet holds when the outlet ends.

    Attributes:
        count: How many markers have come.
        settled: Is set once the subscription has been made or has failed.
        ended: When the stream was lost, on the monotonic clock; None until then.
        used: When a headset last wanted the stream.
    """

    def __init__(self, stream: StreamDescription) -> None:
        self.stream = stream
        self.count = 0
        self.settled = threading.Event()
        self.ended: float | None = None
        self.used = time.monotonic()
        self._kept: deque[StreamMarker] = deque(maxlen=MAX_KEPT)
        self._lock = threading.Lock()
        self._previous: tuple[object, float] = (None, 0.0)
        self.thread = threading.Thread(target=self._run, name="lsl markers", daemon=True)
        self.thread.start()

    def after(self, count: int) -> tuple[list[StreamMarker], int]:
        """The markers that came after the first `count`, as far as they are kept, and the present count."""
        with self._lock:
            return list(islice(reversed(self._kept), self.count - count))[::-1], self.count

    def _run(self) -> None:
        try:
            if self.stream.answers():
                self._read(self.stream.inlet(buffered=MAX_KEPT // 100))
        except RuntimeError:
            pass
        finally:
            self.ended = time.monotonic()
            self.settled.set()

    def _read(self, inlet: Any) -> None:
        labels = [label for label, _ in described_channels(inlet.info(ANSWER_S))] if self.stream.channels > 1 else []
        # Emotiv's marker streams hold a time on either side of the value.
        column = labels.index("MarkerValue") if "MarkerValue" in labels[: self.stream.channels] else 0
        clock = SenderClock(self.stream, inlet)
        inlet.open_stream(ANSWER_S)
        self.settled.set()
        clock.offset(0.0, _CLOCK_PROBE_S)
        while time.monotonic() - self.used < _UNUSED_S:
            waiting = min(inlet.samples_available(), MAX_KEPT)
            values, stamps = inlet.pull_chunk(0.0 if waiting else _WAIT_S, max(waiting, 1), as_numpy=True)
            for value, stamp in zip(values[:, column].tolist(), stamps.tolist(), strict=True):
                self._add(value, stamp, clock)
            if self.stream.rate * _WAIT_S > 10 and waiting:
                time.sleep(0.02)

    def _add(self, value: bytes | float, stamp: float, clock: SenderClock) -> None:
        # A stream with a regular rate sends zero, or nothing, between events, and may hold a code for many samples.
        (before, then), self._previous = self._previous, (value, stamp)
        is_held = self.stream.rate > 0 and value == before and (stamp - then) * self.stream.rate < 1.5
        if not value or not math.isfinite(stamp) or (isinstance(value, float) and math.isnan(value)) or is_held:
            return
        label = value[:_MAX_LABEL_BYTES].decode(errors="replace") if isinstance(value, bytes) else code_label(value)
        now, offset = lsl_now(), clock.offset(stamp)
        lsl_time = now if offset is None else stamp + offset
        sent = (lsl_time if abs(lsl_time - now) < PLAUSIBLE_S else now) + unix_minus_lsl()
        with self._lock:
            self._kept.append(StreamMarker(label, self.stream.name, lsl_time, sent, time.monotonic()))
            self.count += 1


class _MarkerStreams:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._readers: dict[str, MarkerReader] = {}
        self._choices: dict[Hashable, tuple[float, Any]] = {}

    def reader(self, stream: StreamDescription) -> MarkerReader:
        """The stream's reader, which is started if need be. Ask again within some seconds to keep it running."""
        with self._lock:
            now, reader = time.monotonic(), self._readers.get(stream.uid)
            if reader is None or (reader.ended is not None and now - reader.ended > _RETRY_S):
                self._readers = {
                    uid: each for uid, each in self._readers.items() if not each.ended or now - each.ended < _RETRY_S
                }
                reader = self._readers[stream.uid] = MarkerReader(stream)
            reader.used = now
            return reader

    def shared(self, key: Hashable, choose: Callable[[], Choice], *, afresh: bool = False) -> Choice:
        """What `choose` gave lately under this key, so that a room of headsets goes through the streams only once."""
        choice: Choice
        now = time.monotonic()
        if not afresh and (earlier := self._choices.get(key)):
            made, choice = earlier
            if now - made < _CHOOSE_EVERY_S:
                return choice
            # The other headsets go on with the old choice meanwhile, and never wait.
            self._choices[key] = now, choice
        choice = choose()
        with self._lock:
            self._choices = {each: kept for each, kept in list(self._choices.items()) if now - kept[0] < _UNUSED_S}
            self._choices[key] = now, choice
        return choice

    def stop(self) -> None:
        """A thread must not be inside liblsl when the process unloads it."""
        readers = list(self._readers.values())
        for reader in readers:
            reader.used = -math.inf
        for reader in readers:
            reader.thread.join(2 * _WAIT_S)


marker_streams = _MarkerStreams()
atexit.register(marker_streams.stop)
