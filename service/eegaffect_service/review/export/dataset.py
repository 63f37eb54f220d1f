"""A stored session as training data: each wearer is a subject, and the events divide their recordings into trials."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.core.chunk import Marker
from eegaffect_devices.core.quoting import shown
from eegaffect_devices.core.recording import Recording
from eegaffect_devices.readers import read_recording
from eegaffect_models.datasets.marked_recordings import Sitting, divided_by_markers
from eegaffect_models.datasets.signal_files import HeldSignal
from eegaffect_models.datasets.trials import Dataset
from eegaffect_service.review.export.lookup import FoundSession
from eegaffect_service.storage.recordings import StoredRecording


def session_dataset(session: FoundSession, options: ReadingOptions) -> Dataset:
    """Its features are not cached, since erasing a wearer would miss them there."""
    sittings, name = [], shown(session.row["name"])
    for stored in session.recordings():
        recording = read_recording(stored.path, **vars(options))
        recording = _with_standing_event(recording, stored, session.events(headset=stored.headset))
        subject = stored.wearer or f"headset {stored.headset}"
        sittings.append(Sitting(HeldSignal(recording), f"{shown(subject)} from {stored.started[11:19]}", subject))
    dataset = divided_by_markers(name, sittings, f"The session {name} has no events to take the classes from.")
    # Files that a reconnect divided are still one sitting.
    trials, runs = (tuple(replace(one, session=session.id) for one in own) for own in (dataset.trials, dataset.runs))
    return replace(dataset, trials=trials, runs=runs)


def _with_standing_event(
    recording: Recording, stored: StoredRecording, events: Sequence[Mapping[str, Any]]
) -> Recording:
    """A file that a reconnect or a handover began in mid-task lacks the event that started the task."""
    began = stored.time_of(0)
    earlier = [event for event in events if event["unix_s"] < began]
    if not earlier or any(marker.sample == 0 for marker in recording.markers):
        return recording
    last, duration = earlier[-1], 0
    if last["duration_s"] and (duration := round((last["unix_s"] + last["duration_s"] - began) * recording.rate)) <= 1:
        return recording
    return replace(recording, markers=(Marker(0, last["label"], duration), *recording.markers))
