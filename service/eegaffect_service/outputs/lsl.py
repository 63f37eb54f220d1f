"""Readings on LSL, where LabRecorder lines them up with the EEG: labels as markers, and probabilities as numbers."""

import logging
import math
import socket
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from eegaffect_devices.sources.lsl_directory import load_pylsl
from eegaffect_devices.sources.lsl_markers import LABEL_STREAM
from eegaffect_service.messages.message import Message

CHANNELS = ("label", "headset", "reading")
NUMERIC_TYPE = "Probabilities"
# Each outlet takes several threads and sockets.
MAX_NUMERIC_STREAMS = 64
_AXES = ("valence", "arousal")
log = logging.getLogger(__name__)


class LabelOutlet:
    """One sample per reading, stamped with the time of its window's last EEG sample."""

    def __init__(self, port: int) -> None:
        self._outlet = _open(LABEL_STREAM, "Markers", CHANNELS, "string", str(port))

    def send(self, batch: Sequence[Message]) -> None:
        for message in batch:
            if message.type == "reading":
                sample = [message.fields["label"] or "", message.headset, message.json.decode()]
                self._outlet.push_sample(sample, _lsl_time(message))


class _NumericStream(NamedTuple):
    outlet: Any
    classes: tuple[str, ...]
    axes: tuple[str, ...]


class ProbabilityOutlets:
    """A stream for each headset, with a channel for each class and axis of its model. A withheld reading is NaN.

    A stream appears with the headset's first label, and is replaced when its model has other classes.
    """

    def __init__(self, port: int) -> None:
        self._port = port
        self._streams: dict[str, _NumericStream] = {}
        self._has_warned = False

    def send(self, batch: Sequence[Message]) -> None:
        for message in batch:
            if message.type == "status" and message.fields.get("removed"):
                self._streams.pop(message.headset, None)
            elif message.type == "reading" and (stream := self._stream_for(message)):
                fields = message.fields
                values = [*map((fields["probabilities"] or {}).get, stream.classes), *map(fields.get, stream.axes)]
                stream.outlet.push_sample([math.nan if one is None else one for one in values], _lsl_time(message))

    def _stream_for(self, reading: Message) -> _NumericStream | None:
        headset, stream = reading.headset, self._streams.get(reading.headset)
        classes = tuple(reading.fields["probabilities"] or ())
        if not classes or (stream and stream.classes == classes):
            return stream
        if stream is None and len(self._streams) >= MAX_NUMERIC_STREAMS:
            if not self._has_warned:
                log.warning("Only %d headsets get a numeric LSL stream; the marker stream has all.", len(self._streams))
            self._has_warned = True
            return None
        axes = tuple(axis for axis in _AXES if reading.fields[axis] is not None)
        channels = (*(f"p_{name}" for name in classes), *axes)
        identity = "-".join((str(self._port), headset, *classes))
        outlet = _open(f"{LABEL_STREAM}-{headset}", NUMERIC_TYPE, channels, "float32", identity)
        self._streams[headset] = _NumericStream(outlet, classes, axes)
        return self._streams[headset]


def _open(name: str, kind: str, channels: Sequence[str], sample_format: str, identity: str) -> Any:
    pylsl = load_pylsl()
    # The same after a restart, so that a recorder picks the stream up again. It goes into a query between apostrophes.
    source_id = f"eegaffect-{socket.gethostname()}-{identity}".replace("'", "_")
    info = pylsl.StreamInfo(name, kind, len(channels), 0, sample_format, source_id)
    info.set_channel_labels(list(channels))
    return pylsl.StreamOutlet(info)


def _lsl_time(reading: Message) -> float:
    age_s = time.monotonic() - reading.arrived if reading.arrived else 0.0
    return reading.lsl_time or float(load_pylsl().local_clock()) - age_s
