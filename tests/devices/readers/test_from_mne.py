"""MNE's objects give the same recording as their files."""

import mne
import numpy as np
import pytest

from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.readers import read_recording
from eegaffect_devices.readers.from_mne import recording_from_mne
from support.binary_recordings import write_brainvision, write_edf, write_eeglab
from support.vendor_tables import microvolts

RATE, LABELS, SIGNAL = 250, ["EEG F3-REF", "c4", "T3", "ECG"], microvolts(4)
ROW = np.arange(1500)
NOTES = [(1.0, 2.0, "rest"), (4.0, None, "cue"), (5.0, 0.2, "BAD_ACQ_SKIP")]
EMOTIV = [("INTERPOLATED", (ROW >= 300) & (ROW < 340)), ("MARKER", (ROW == 900) * 22), ("CQ_F3", 4 * (ROW < 700))]
FILES = {
    "a.edf": lambda path: write_edf(path, SIGNAL, LABELS, RATE, annotations=NOTES, extra=EMOTIV),
    "no unit.edf": lambda path: write_edf(path, SIGNAL, LABELS, RATE, unit=""),
    "a.bdf": lambda path: write_edf(path, SIGNAL, LABELS, RATE, extra=[("Status", 2**20 + (ROW // 10 == 50) * 3)]),
    "a.vhdr": lambda path: write_brainvision(path, SIGNAL, LABELS, RATE, [(500, "Comment,cue"), (800, "New Segment,")]),
    "a.set": lambda path: write_eeglab(path, SIGNAL, LABELS, RATE, [(501.0, "cue")]),
}


def facts(recording):
    markers = [(marker.sample, marker.label, marker.duration) for marker in recording.markers]
    return recording.channels, recording.rate, recording.gaps, recording.lost, recording.no_contact, markers


def raw_array():
    info = mne.create_info([*LABELS, "Cz"], RATE, ["eeg", "eeg", "eeg", "ecg", "misc"])
    return mne.io.RawArray(np.vstack([SIGNAL, SIGNAL[:1]]) * 1e-6, info, first_samp=1000, verbose="error")


@pytest.mark.parametrize("unit", [None, "mV"])
@pytest.mark.parametrize("name", FILES)
def test_a_raw_equals_its_file(name, unit, tmp_path):
    path = FILES[name](tmp_path / name)
    ours = read_recording(path, unit=unit)
    theirs = recording_from_mne(mne.io.read_raw(path, verbose="error"), ReadingOptions(unit=unit))
    assert facts(theirs) == facts(ours)
    np.testing.assert_allclose(theirs.read(), ours.read(), rtol=1e-6)


def test_markers_keep_their_durations_and_an_instant_has_none(tmp_path):
    edf, vision = (read_recording(FILES[name](tmp_path / name)) for name in ("a.edf", "a.vhdr"))
    assert facts(edf)[3:] == (
        {300: 0, 340: 0, 1250: 0, 1300: 0},
        (("F3", 700, 1500),),
        [(250, "rest", 500), (900, "22", 0), (1000, "cue", 0)],
    )
    assert facts(vision)[2:] == ((800,), {}, (), [(500, "Comment/cue", 0)])


def test_a_cropped_raw_with_bad_and_mistyped_channels(tmp_path):
    raw = raw_array().set_annotations(mne.Annotations([3.0], [1.0], ["task"])).crop(2)
    raw.info["bads"] = ["c4"]
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    for recording in (recording_from_mne(raw), read_recording(tmp_path / "a_raw.fif")):
        assert facts(recording) == (("F3", "C4", "T7"), RATE, (), {}, (), [(250, "task", 250)])
        assert [warning.partition(".")[0].split(": ")[1] for warning in recording.warnings] == ["c4", "Cz (misc)"]


def test_epochs_are_pieces_with_gaps_and_are_left_as_they_were(tmp_path):
    events = np.array([[1100, 0, 1], [1600, 0, 2], [2490, 0, 1]])
    epochs = mne.Epochs(raw_array(), events, {"face": 1, "house": 2}, -0.2, 0.796, baseline=None, verbose="error")
    recording = recording_from_mne(epochs)
    assert len(epochs.events) == 3
    epochs.save(tmp_path / "a-epo.fif", verbose="error")
    for read in (recording, read_recording(tmp_path / "a-epo.fif")):
        assert facts(read)[2:] == ((250,), {}, (), [(50, "face", 200), (300, "house", 200)])
        np.testing.assert_allclose(read.read(10, 400), np.hstack([SIGNAL[:3, 60:300], SIGNAL[:3, 550:700]]), rtol=1e-6)


def test_what_is_no_recording_is_refused_for_its_true_cause(tmp_path):
    evoked = mne.EvokedArray(SIGNAL * 1e-6, mne.create_info(LABELS, RATE, "eeg"))
    evoked.save(tmp_path / "a-ave.fif", verbose="error")
    mne.write_events(tmp_path / "a-eve.fif", np.array([[1, 0, 1]]))
    with pytest.raises(InputError, match="not EvokedArray"):
        recording_from_mne(evoked)
    for name, cause in (("a-ave.fif", "averages"), ("a-eve.fif", "no signal")):
        with pytest.raises(InputError, match=cause):
            read_recording(tmp_path / name)
