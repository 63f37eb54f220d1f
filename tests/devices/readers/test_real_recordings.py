"""Every real file of the formats folder, against its manifest and against other readers."""

import csv
import re

import mne
import numpy as np
import pytest
import pyxdf

from eegaffect_devices.channels.identification import canonical_name
from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.readers import read_recording
from eegaffect_devices.readers.opening import open_recording
from support.environment import REAL_EEG

MANIFEST = REAL_EEG / "formats" / "MANIFEST.tsv"
LINES = MANIFEST.read_text(encoding="utf-8").splitlines() if MANIFEST.is_file() else []
ENTRIES = {entry["path"]: entry for entry in csv.DictReader(LINES, delimiter="\t", quoting=csv.QUOTE_NONE)}
UNUSABLE = "mind_monitor/testmusemonitor.csv"
# The separator, the lines above the samples, and the first EEG column.
TEXTS = {
    "brainflow_csv/brainflow_test_data.csv": ("\t", 0, 1),
    "brainflow_csv/daisy_comma_labelled.csv": (",", 0, 1),
    "emotiv_csv/insight_cortex_closed.csv": (",", 1, 1),
    "muse_lsl/data_2017-08-09-21.29.07.csv": (",", 1, 1),
    "muse_lsl/data_2017-09-13-15.35.26.csv": (",", 1, 1),
    "muse_lsl/eeg_pipes_muse-lsl.csv": (",", 0, 1),
    "openbci_v4/gui_sample_blinks.txt": (",", 6, 1),
    "openbci_v5/OpenBCI-RAW-2021-08-13_18-03-39.txt": (",", 5, 1),
    "openbci_v5/gui_v5_blinks.txt": (",", 5, 1),
    "openbci_v5/gui_v6_blinks.txt": (",", 5, 1),
}


def opened(real_eeg, name):
    return open_recording(real_eeg / "formats" / name, ReadingOptions())


def expected_channels(entry):
    listed = entry["eeg_channels"]
    if count := re.match(r"(?:none|not in file) \((\d+) ch", listed):
        return [f"ch{number}" for number in range(1, int(count[1]) + 1)]
    names = listed.rpartition(": ")[2].rstrip(")").split(",")
    if "bank numbers" in entry["quirks"]:
        return [f"bank-{name}" if canonical_name(name) else name for name in names]
    respelt = {"EEG F1-Ref-0": "F1", "EEG F2-Ref": "F2", "EEG F1-Ref-1": "F1_2", "FP1": "Fp1", "FP2": "Fp2"}
    return [respelt.get(name) or re.sub(r"^EEG (?=\D)", "", name) for name in names]


def values_by_another_reader(path, name, entry):
    if name in TEXTS:
        separator, skipped, first = TEXTS[name]
        columns = range(first, first + len(expected_channels(entry)))
        return np.loadtxt(path, delimiter=separator, skiprows=skipped, usecols=columns).T
    if path.suffix == ".xdf":
        streams = pyxdf.load_xdf(path)[0]
        return next(stream for stream in streams if stream["info"]["type"] == ["EEG"])["time_series"].T
    return mne.io.read_raw(path, verbose="error").get_data(entry["eeg_channels"].split(",")) * 1e6


@pytest.mark.parametrize("name", [name for name in ENTRIES if ENTRIES[name]["n_samples"] != "-" and name != UNUSABLE])
def test_channels_rate_length_and_values(real_eeg, name):
    entry, recording = ENTRIES[name], opened(real_eeg, name)
    assert list(recording.channels) == expected_channels(entry)
    assert recording.rate == float(entry["sampling_rate_hz"].split()[0])
    assert recording.samples == int(entry["n_samples"])
    whole = recording.read()
    assert whole.dtype == np.float32
    np.testing.assert_allclose(whole, values_by_another_reader(real_eeg / "formats" / name, name, entry), 2e-7, 1e-9)
    assert np.array_equal(np.hstack([chunk.samples for chunk in recording.chunks(997)]), whole)


def test_the_manifest_lists_every_file(real_eeg):
    folder = real_eeg / "formats"
    assert {file.relative_to(folder).as_posix() for file in folder.glob("*/*")} == set(ENTRIES)


@pytest.mark.parametrize("name", [name for name in ENTRIES if ENTRIES[name]["n_samples"] == "-"])
def test_a_companion_file_opens_its_recording(real_eeg, name):
    assert opened(real_eeg, name) == opened(real_eeg, name.rpartition(".")[0] + ".vhdr")


def test_one_row_a_second_is_refused_with_the_setting_to_change(real_eeg):
    with pytest.raises(InputError, match=r"no waveform.*Constant"):
        opened(real_eeg, UNUSABLE)


def test_a_rate_that_no_model_can_use_is_described_but_not_read(real_eeg):
    with pytest.raises(InputError, match=r"10 Hz.*100 to 5000"):
        read_recording(real_eeg / "formats/xdf/minimal.xdf")


@pytest.mark.parametrize("name", ["brainvision/test.vhdr", "edf/mne_test.edf"])
def test_annotations_are_where_mne_has_them(real_eeg, name):
    raw = mne.io.read_raw(real_eeg / "formats" / name, verbose="error")
    notes = zip(raw.annotations.onset, raw.annotations.description, strict=True)
    expected = [(round(onset * raw.info["sfreq"]), text) for onset, text in notes if text != "New Segment/"]
    found = [(marker.sample, marker.label) for marker in opened(real_eeg, name).markers]
    assert [marker for marker in found if not marker[1].isdigit()] == expected


@pytest.mark.parametrize("name", ["bdf/mne_test_bdf_stim_channel.bdf", "fif/test_bin_raw.fif"])
def test_triggers_are_where_mne_has_them(real_eeg, name):
    events = mne.find_events(mne.io.read_raw(real_eeg / "formats" / name, verbose="error"), verbose="error")
    found = [(marker.sample, int(marker.label)) for marker in opened(real_eeg, name).markers]
    assert len(events) > 5
    assert found == [(sample, code) for sample, _, code in events.tolist()]


def test_markers_across_a_clock_reset_are_where_pyxdf_has_them(real_eeg):
    cues, eeg = pyxdf.load_xdf(real_eeg / "formats/xdf/clock_resets.xdf", dejitter_timestamps=False)[0]
    nearest = [np.abs(eeg["time_stamps"] - time).argmin() for time in cues["time_stamps"]]
    markers = opened(real_eeg, "xdf/clock_resets.xdf").markers
    assert [marker.label for marker in markers] == [text for (text,) in cues["time_series"]]
    assert [marker.sample for marker in markers] == nearest


@pytest.mark.parametrize(
    ("name", "gaps"),
    [
        ("brainflow_csv/daisy_comma_labelled.csv", (375, 750, 1125, 1500, 1875)),
        ("muse_lsl/data_2017-09-13-15.35.26.csv", ()),
        ("openbci_v4/gui_sample_blinks.txt", ()),
    ],
)
def test_pauses_are_gaps_and_jitter_is_not(real_eeg, name, gaps):
    assert opened(real_eeg, name).gaps == gaps


def test_a_table_without_a_rate_asks_for_it_and_keeps_a_misnamed_channel(real_eeg):
    path = real_eeg / "eye-state" / "eeg-eye-state.csv"
    with pytest.raises(InputError, match="--rate"):
        read_recording(path)
    assert "--channel-map SITE:P" in read_recording(path, rate=128).warnings[0]
    assert read_recording(path, rate=128, channel_map={"P7": "P"}).channels[4:7] == ("T7", "P7", "O1")
