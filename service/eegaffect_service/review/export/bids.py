"""A session's raw recordings in the Brain Imaging Data Structure (BIDS), which MNE-BIDS, EEGLAB and FieldTrip read."""

import hashlib
import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from importlib.metadata import version
from typing import Any

from eegaffect_devices.core.recording import Recording
from eegaffect_devices.readers import read_recording
from eegaffect_devices.readers.annotation_text import GAP
from eegaffect_devices.readers.edf_header import Header, read_header
from eegaffect_devices.writers.bdf_encoding import RECORD_COUNT_AT, field
from eegaffect_service.review.export.tables import Files
from eegaffect_service.storage.recordings import StoredRecording

DESCRIPTION, PARTICIPANTS = "dataset_description.json", "participants.tsv"
_PIECE_BYTES = 2**20
_EVENT_COLUMNS = {
    "trial_type": {"Description": f"The text of the marker or event. {GAP} is a place where signal was lost."},
    "sample": {"Description": "The sample at which it began, counted from 0."},
}
_README = """EEG that was recorded with eegaffect, in microvolts and unfiltered.

Each subject is a wearer's pseudonym, or a headset whose wearer was not named. A run ends where a headset was
disconnected or handed on. Samples that were lost are left out, and {gap} marks each place. The last record of
a file is filled up with its last sample, for less than a second.
"""


def bids_files(session: Mapping[str, Any], recordings: Iterable[StoredRecording]) -> Files:
    """The files of a data set with one session."""
    made_by = [{"Name": "eegaffect", "Version": version("eegaffect")}]
    yield (
        DESCRIPTION,
        _json({"Name": session["name"], "BIDSVersion": "1.9.0", "DatasetType": "raw", "GeneratedBy": made_by}),
    )
    task, visit = _letters(session["name"]) or "session", f"ses-{_letters(session['session'])}"
    runs: Counter[str] = Counter()
    scans = defaultdict(list)
    for stored in recordings:
        subject = _subject(stored)
        runs[subject] += 1
        stem = f"eeg/{subject}_{visit}_task-{task}_run-{runs[subject]:02}"
        scans[subject].append((f"{stem}_eeg.bdf", stored.started))
        yield from ((f"{subject}/{visit}/{stem}_{name}", content) for name, content in _run(stored, task, session))
    for subject, rows in scans.items():
        yield f"{subject}/{visit}/{subject}_{visit}_scans.tsv", _tsv(("filename", "acq_time"), *rows)
    yield PARTICIPANTS, _tsv(("participant_id",), *((subject,) for subject in sorted(runs)))
    yield "README", iter([_README.format(gap=GAP).encode()])


def _run(stored: StoredRecording, task: str, session: Mapping[str, Any]) -> Files:
    # The header is read last, so that a file that is still growing holds every marker's sample.
    recording, header = read_recording(stored.path), read_header(stored.path)
    labels = [signal.label for signal in header.signals if not signal.is_annotations]
    yield "eeg.bdf", _whole_records(header)
    yield "channels.tsv", _tsv(("name", "type", "units"), *((label, "EEG", "µV") for label in labels))
    yield "events.tsv", _tsv(("onset", "duration", "trial_type", "sample"), *_events(recording))
    yield "events.json", _json(_EVENT_COLUMNS)
    sidecar = {
        "TaskName": task,
        "TaskDescription": session["name"] + ". The signal is simulated." * stored.simulated,
        "SamplingFrequency": recording.rate,
        "EEGChannelCount": len(labels),
        "RecordingDuration": round(header.records * header.record_s, 6),
        "RecordingType": "discontinuous" if recording.gaps else "continuous",
        **dict.fromkeys(("EEGReference", "PowerLineFrequency", "SoftwareFilters"), "n/a"),
    }
    yield "eeg.json", _json(sidecar)


def _events(recording: Recording) -> Iterator[tuple[object, ...]]:
    events = [(marker.sample, marker.duration, marker.label) for marker in recording.markers]
    for sample, duration, label in sorted([*events, *((at, 0, GAP) for at in recording.gaps)], key=lambda one: one[0]):
        yield f"{sample / recording.rate:.6f}", f"{duration / recording.rate:.6f}", label, sample


def _whole_records(header: Header) -> Iterator[bytes]:
    """The file as far as `header` counts, though a server may be adding to it."""
    with header.path.open("rb") as file:
        head = bytearray(file.read(256 * (len(header.signals) + 1)))
        head[RECORD_COUNT_AT : RECORD_COUNT_AT + 8] = field(header.records, 8)
        yield bytes(head)
        left = header.records * header.record_bytes
        while left and (piece := file.read(min(left, _PIECE_BYTES))):
            left -= len(piece)
            yield piece


def _subject(stored: StoredRecording) -> str:
    """BIDS allows only letters and digits, so any other name gets a digest that keeps it apart from similar ones."""
    if stored.wearer and stored.wearer == _letters(stored.wearer):
        return f"sub-{stored.wearer}"
    # With no wearer, nothing says that two sessions of one headset are one person's.
    name, identity = stored.wearer or f"headset{stored.headset}", stored.wearer or f"{stored.session} {stored.headset}"
    return f"sub-{_letters(name)}x{hashlib.sha256(identity.encode()).hexdigest()[:8]}"


def _letters(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]", "", text)[:24]


def _tsv(*rows: Iterable[object]) -> Iterator[bytes]:
    for row in rows:
        yield ("\t".join(re.sub(r"[^\S ]", " ", str(cell)) for cell in row) + "\n").encode(errors="replace")


def _json(value: object) -> Iterator[bytes]:
    yield json.dumps(value, indent=2).encode() + b"\n"
