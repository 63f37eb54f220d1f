"""What LSL streams and BrainFlow boards share: waiting for samples, and checking them on the way in."""

import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING

from eegaffect_devices.channels.identification import ChannelPlan, identify_channels
from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.core.chunk import MAX_RATE_HZ, MIN_RATE_HZ, Chunk
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import listed
from eegaffect_devices.sources.base import Source, SourceEnded, SourceUnavailable, StreamInfo
from eegaffect_devices.sources.losses.assembler import Assembler
from eegaffect_devices.sources.losses.batch import Batch
from eegaffect_devices.sources.losses.timestamps import Stamps

if TYPE_CHECKING:
    from eegaffect_devices.sources.lsl_markers import MarkerFollower

# A wait inside a native library cannot be interrupted, so this bounds how long a close or a Ctrl-C goes unnoticed.
_LONGEST_WAIT_S = 1.0
_WAIT_WHILE_HOLDING_S = 0.05
# EmotivPRO can send 256 samples at a time, which are 2 s.
_LONGEST_BURST_S = 2.5


class Connection(ABC):
    """One unbroken link to a device."""

    def __init__(self, info: StreamInfo, assembler: Assembler) -> None:
        self.info = info
        self._assembler = assembler
        self.usual_pause_s = self._heard = 0.0
        self._end: SourceUnavailable | SourceEnded | None = None

    @abstractmethod
    def _pull(self, wanted: int, timeout: float) -> Batch | None:
        """All that has arrived, as soon as that is `wanted` samples or after `timeout` seconds."""

    def read(self, wanted: int, timeout: float) -> list[Chunk]:
        self._gather(wanted, timeout)
        if self._end and not self._assembler.ready:
            raise type(self._end)(*self._end.args)
        return [self._finish(chunk, stamps) for chunk, stamps in self._assembler.take()]

    def close(self) -> None:
        """Another thread may be reading."""
        self._end = SourceUnavailable("The source is closed.")

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._assembler.warnings

    @abstractmethod
    def _finish(self, chunk: Chunk, stamps: Stamps) -> Chunk:
        """The chunk with its times, and with the markers that came apart from the signal."""

    def _gather(self, wanted: int, timeout: float) -> None:
        assembler, now = self._assembler, time.monotonic()
        deadline = now + timeout
        while not self._end:
            longest = _WAIT_WHILE_HOLDING_S if assembler.is_holding else _LONGEST_WAIT_S
            missing = wanted - assembler.ready
            try:
                batch = self._pull(max(missing, 1), min(max(deadline - now, 0.0), longest) if missing > 0 else 0.0)
            except (SourceUnavailable, SourceEnded) as end:
                # Its traceback would keep the device's handles alive.
                self._end = type(end)(*end.args)
                assembler.flush(now)
                return
            now = time.monotonic()
            if batch:
                self._note_pause(len(batch), now)
            assembler.add(batch, now)
            if assembler.ready >= wanted or now >= deadline:
                return

    def _note_pause(self, samples: int, now: float) -> None:
        """A silence is the sender's habit only as far as the samples that end it fill it."""
        pause_s = min(samples / self.info.rate, now - self._heard, _LONGEST_BURST_S)
        self.usual_pause_s, self._heard = max(pause_s, 0.9 * self.usual_pause_s), now


class DeviceSource(Source):
    """A source that makes a new Connection each time that it is opened."""

    is_device = True
    _connection: Connection | None = None
    _markers: "MarkerFollower | None" = None

    @property
    def warnings(self) -> tuple[str, ...]:
        if (connection := self._connection) is None:
            return ()
        return connection.warnings + (self._markers.warnings if self._markers else ())

    @property
    def usual_pause_s(self) -> float:
        return connection.usual_pause_s if (connection := self._connection) else 0.0

    @abstractmethod
    def _connect(self) -> Connection: ...

    def open(self) -> StreamInfo:
        self.close()
        if self._markers:
            self._markers.are_stimuli = self.needs_markers
        connection = self._connection = self._connect()
        return connection.info

    def read(self, wanted: int, timeout: float) -> list[Chunk]:
        if (connection := self._connection) is None:
            raise SourceUnavailable("The source is closed.")
        if self._markers:
            self._markers.are_stimuli = self.needs_markers
        return connection.read(wanted, timeout)

    def close(self) -> None:
        connection, self._connection = self._connection, None
        if connection:
            connection.close()


def checked_rate(declared: float, reading: ReadingOptions, device: str) -> float:
    rate = reading.rate or declared
    if not rate:
        raise InputError(f"{device} declares no regular rate. If it has one, give it with the option rate=.")
    if not MIN_RATE_HZ <= rate <= MAX_RATE_HZ:
        raise InputError(
            f"{device} is said to run at {rate:g} Hz, and EEG from {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz can be used. "
            "Set the device to such a rate, and give the option rate= if it still declares another."
        )
    return rate


def checked_channels(labels: Sequence[str], reading: ReadingOptions, device: str) -> ChannelPlan:
    plan = identify_channels(labels, reading)
    if not plan.names:
        among = f" among {listed(labels)}. If some are EEG, name them with channel_names=" if labels else ""
        raise InputError(f"{device} has no EEG channels{among}. `eegaffect devices` lists the alternatives.")
    return plan
