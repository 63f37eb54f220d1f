"""Labels as an LSL marker stream, which LabRecorder lines up with the EEG."""

import socket
import time
from collections.abc import Sequence

from eegaffect_devices.sources.lsl_directory import load_pylsl
from eegaffect_devices.sources.lsl_markers import LABEL_STREAM
from eegaffect_service.messages.message import Message

CHANNELS = ("label", "headset", "reading")


class LabelOutlet:
    """One sample per reading, stamped with the time of its window's last EEG sample."""

    def __init__(self, port: int) -> None:
        self._pylsl = load_pylsl()
        # The same after a restart, so that a recorder picks the stream up again.
        source_id = f"eegaffect-{socket.gethostname()}-{port}"
        info = self._pylsl.StreamInfo(LABEL_STREAM, "Markers", len(CHANNELS), 0, "string", source_id)
        info.set_channel_labels(list(CHANNELS))
        self._outlet = self._pylsl.StreamOutlet(info)

    def send(self, batch: Sequence[Message]) -> None:
        for message in batch:
            if message.type == "reading":
                sample = [message.fields["label"] or "", message.headset, message.json.decode()]
                self._outlet.push_sample(sample, message.lsl_time or self._on_lsl_clock(message.arrived))

    def _on_lsl_clock(self, arrived: float | None) -> float:
        return float(self._pylsl.local_clock()) - (time.monotonic() - arrived if arrived else 0.0)
