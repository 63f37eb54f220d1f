"""Channels that travel with the EEG at its rate: event codes, flags for made-up samples, and contact quality."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from eegaffect_devices.core.recording import Recording
from eegaffect_devices.readers.contact import ContactScan, Values
from eegaffect_devices.readers.events import Events, RunFinder, TriggerLine

_SCAN_VALUES = 2**20


def scan_side_channels(
    read: Callable[[list[int], int, int], Values],
    labels: Sequence[str],
    triggers: Mapping[int, TriggerLine],
    events: Events,
    recording: Recording,
    sources: Sequence[int],
) -> None:
    """Add what they say to `events`.

    Args:
        read: Gives samples `start` to `stop` of some of the file's channels, as stored, shaped (channels, samples).
        labels: Of all the file's channels.
        triggers: The lines of event codes, by position.
        sources: Where in the file each channel of the recording is.
    """
    contact, made_up = ContactScan(labels), RunFinder()
    flags = [at for at, label in enumerate(labels) if label.lower() == "interpolated"][:1]
    columns = sorted({*triggers, *flags, *contact.columns})
    step = max(_SCAN_VALUES // len(labels), 1)
    for start in range(0, recording.samples if columns else 0, step):
        rows = dict(zip(columns, read(columns, start, min(start + step, recording.samples)), strict=True))
        for at, line in triggers.items():
            line.add(rows[at], start)
        for at in flags:
            made_up.add(np.asarray(rows[at] > 0.5), start)
        for at in contact.columns:
            contact.add(at, rows[at], start)
    for line in triggers.values():
        line.report(events)
    for start, stop in made_up.runs:
        events.filler(start, stop)
    contact.report(events, recording, sources)
