"""MAHNOB-HCI: a folder for each clip that someone watched, with a session.xml and a BDF file."""

from dataclasses import replace
from pathlib import Path

from defusedxml import ElementTree

from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import listed, shown
from eegaffect_devices.core.recording import Recording
from eegaffect_devices.readers.foreign_errors import blaming_the_file
from eegaffect_models.datasets.checks import naming, rated
from eegaffect_models.datasets.folder import Folder
from eegaffect_models.datasets.labels import NINE_POINTS, labelled
from eegaffect_models.datasets.signal_files import recording_file
from eegaffect_models.datasets.trials import BASELINE, Dataset

_PADDING_S = 30


def load(folder: Folder, options: ReadingOptions) -> Dataset | None:
    sessions = folder.named(r"session\.xml")
    if not sessions:
        return None
    recordings = {file.parent: file for file, _ in folder.named(r".*\.bdf")}
    trials, unrated, unrecorded = [], 0, []
    for description, _ in sessions:
        facts, file = _facts(description), recordings.get(description.parent)
        if facts is None:
            unrated += 1
        elif file is None:
            unrecorded.append(description.parent.name)
        else:
            subject, valence, arousal = facts
            signal, name = recording_file(file, options), f"session {file.parent.name} ({file.name})"
            trials.append(labelled(signal.trial(f"{name}, baseline", subject, _before_clip), BASELINE))
            trials.append(rated(signal.trial(name, subject, _clip), NINE_POINTS, valence, arousal))
    notes = [f"Sessions left out for having no ratings: {unrated}."] * bool(unrated)
    notes += [f"Sessions left out for having no BDF file: {listed(unrecorded)}."] * bool(unrecorded)
    return Dataset("MAHNOB-HCI", tuple(trials), notes=tuple(notes))


def _facts(description: Path) -> tuple[str, float, float] | None:
    """The subject, valence and arousal; None for a session without ratings."""
    with naming(description), blaming_the_file("a session of MAHNOB-HCI"):
        session = ElementTree.fromstring(description.read_bytes())
        if not (session.get("feltVlnc") and session.get("feltArsl")):
            return None
        subject = session.find("{*}subject")
        if subject is None or not subject.get("id"):
            raise InputError("It names no subject. Download the session again.")
        return shown(subject.attrib["id"]), float(session.attrib["feltVlnc"]), float(session.attrib["feltArsl"])


def _bounds(recording: Recording) -> tuple[int, int, tuple[str, ...]]:
    """Pulses on the Status channel mark the clip's start and end."""
    pulses = [marker.sample for marker in recording.markers]
    if later := [sample for sample in pulses[1:] if sample - pulses[0] > recording.rate]:
        return pulses[0], later[0], ()
    padding = round(_PADDING_S * recording.rate)
    return padding, recording.samples - padding, (f"No pulses mark the clip, so {_PADDING_S} s are cut from each end.",)


def _clip(recording: Recording) -> Recording:
    start, stop, warnings = _bounds(recording)
    return replace(recording.crop(start, stop), warnings=(*recording.warnings, *warnings))


def _before_clip(recording: Recording) -> Recording:
    return recording.crop(0, _bounds(recording)[0])
