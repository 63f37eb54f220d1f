"""Files with the traits of real ones that were misread or refused, and others of each kind."""

import json
import re

import mne
import numpy as np
import pytest

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.readers import read_recording
from support.binary_recordings import XDF_START, xdf_header, xdf_samples, xdf_stream
from support.vendor_tables import CROWN, INDEX, MUSE, ROWS, START_S, mark, microvolts, rows, saved

FOUR = ("F3", "F4", "C3", "C4")
CAP = ("Z2", "L1", "L2", "F3", "LL4", "R1", "F4", "RR4", "O2", "RA1", "RB2", "C4", "RC1", "RD1")
# Channels, rate, samples, gaps, markers, and a part of each warning.
CASES = {
    "enobio_nanovolts.easy": (("Fp1", "Fp2", *FOUR, "O1", "O2"), 500, 1000, 0, ["3"], []),
    "names_under_numbered_comment.csv": (FOUR, 300, 600, 0, [], ["EEG: X1"]),
    "edf_unit_odd_on_one.edf": (FOUR, 128, 512, 0, [], [".V of C3"]),
    "equidistant_cap_names.edf": (CAP, 128, 256, 0, [], ["Kept as EEG"]),
    "xdf_markers_other_clock.xdf": (MUSE, 256, 1024, 0, [], ["3 of the 3 markers.*clocks differ"]),
    "expy_marker_column_unnamed.csv": (MUSE, 256, 768, 0, ["1", "2"], []),
    "muse_player_osc_rows.csv": (MUSE, 256, 768, 0, [], ["those of a Muse", "244 ./muse/acc"]),
    "ganglion_wifi_drops.txt": (("ch1", "ch2", "ch3", "ch4"), 1600, 2910, 0, [], ["10-20", "bridged.*290"]),
    "edf_version_is_a_date.edf": (FOUR, 128, 512, 0, [], []),
    "edf_blank_start_date.edf": (FOUR, 128, 512, 0, [], []),
    "trials-epo.fif": (FOUR, 128, 1280, 4, ["1"] * 5, ["5 epochs", "4 gaps"]),
    "openvibe_epochs.csv": (("F3", "C4"), 128, 1280, 9, [], ["9 gaps"]),
    "openvibe_two_events_in_row.csv": (("F3", "C4"), 128, 512, 0, ["768", "769", "770"], []),
    "marker_in_cp1251.csv": (FOUR, 250, 300, 0, ["радость".encode("cp1251").decode("cp1252")], ["as UTF-8"]),
}
TWO = microvolts(2)


def markers(recording):
    return [(marker.sample, marker.label, marker.duration) for marker in recording.markers]


@pytest.mark.parametrize("name", CASES)
def test_each_case(real_eeg, name):
    found = read_recording(real_eeg / "hard-cases" / name)
    *facts, warnings = CASES[name]
    assert [found.channels, found.rate, found.samples, len(found.gaps), [m.label for m in found.markers]] == facts
    assert len(found.warnings) == len(warnings)
    assert all(map(re.search, warnings, found.warnings))
    assert 1 < np.median(found.read().std(axis=1)) < 30


def test_two_streams_of_one_name_are_chosen_by_number(real_eeg):
    path = real_eeg / "hard-cases/xdf_same_name_same_host.xdf"
    with pytest.raises(InputError, match="Muse#1, Muse#2"):
        read_recording(path, board="Muse")
    first, second, by_number = (read_recording(path, board=name).read() for name in ("Muse#1", "Muse#2", "2"))
    assert np.array_equal(second, by_number)
    assert not np.array_equal(first, second)


def test_xdf_markers_that_are_numbers(tmp_path):
    stamps = 5000 + INDEX / 250
    held = xdf_stream(2, "lpt", np.array([(INDEX // 10 == 70) * 9]), ["code"], 250, kind="Trigger")
    emotiv = xdf_header(3, "emotiv", "Markers", 0, ["MarkerTime", "MarkerValue", "CurrentTime"])
    emotiv += xdf_samples(3, stamps[[900]], [[1.7e9], [22], [1.7e9]])
    (tmp_path / "a.xdf").write_bytes(XDF_START + xdf_stream(1, "amp", TWO, ["F3", "C4"], 250) + held + emotiv)
    assert markers(read_recording(tmp_path / "a.xdf")) == [(700, "9", 0), (900, "22", 0)]


@pytest.mark.parametrize("name", ["a.easy", "a.txt"])
def test_an_enobio_file_with_motion_and_without_its_info_file(name, tmp_path):
    nanovolts = (microvolts(8) * 1000 + 15e6).astype(int)
    path = saved(
        tmp_path, rows(*nanovolts, 9810, 12, -40, mark(3), 1_600_000_000_000 + 2 * INDEX, separator="\t"), name
    )
    recording = read_recording(path)
    assert (recording.rate, markers(recording), ".info" in recording.warnings[0]) == (500, [(700, "3", 0)], True)
    np.testing.assert_allclose(recording.read(), nanovolts / 1000, atol=0.001)


def test_nanovolts_in_any_table_are_reported(tmp_path):
    path = saved(tmp_path, ["F3,C4", *rows(*TWO * 200 + 15e6)])
    assert "--unit nV" in read_recording(path, rate=250).warnings[0]


@pytest.mark.parametrize(
    ("above", "expected"),
    [
        (["# montage: Fp1,Fp2,O1,O2", "time,F3,C4"], ("F3", "C4")),
        (["# ch1,ch2,ch3", "time,left,right"], ("left", "right")),
        (["Number:,ch1,ch2", "time,F3,C4", "s,uV,uV"], ("F3", "C4")),
        (["A title, with a comma", "# time,F3,C4"], ("F3", "C4")),
        (["# Channels: F3,C4"], ("F3", "C4")),
    ],
)
def test_the_header_comes_before_a_comment(above, expected, tmp_path):
    recording = read_recording(saved(tmp_path, [*above, *rows(INDEX / 250, *TWO)]))
    assert (recording.channels, recording.rate) == (expected, 250)
    assert np.array_equal(recording.read(), TWO)


@pytest.mark.parametrize("start", [0, 600, 5000])
@pytest.mark.parametrize("otherwise", [",0", ""])
def test_markers_in_a_column_without_a_name(start, otherwise, tmp_path):
    lines = rows(np.arange(6000) / 250, *microvolts(2, 6000))
    lines = [line + (",2" if at == 5990 else otherwise * (at >= start)) for at, line in enumerate(lines)]
    recording = read_recording(saved(tmp_path, ["time,F3,C4", *lines]))
    assert (markers(recording), recording.warnings) == ([(5990, "2", 0)], ())


def test_another_column_without_a_name_is_reported(tmp_path):
    recording = read_recording(saved(tmp_path, ["time,F3,C4", *rows(INDEX / 250, *microvolts(3))]))
    assert "no name: column 4" in recording.warnings[0]


def test_the_durations_of_markers_in_tables(tmp_path):
    blocks = rows(*TWO, np.where(INDEX < 600, "rest", "task"))
    recording = read_recording(saved(tmp_path, ["F3,C4,marker", *blocks]), rate=250)
    assert markers(recording) == [(0, "rest", 600), (600, "task", 900)]
    lines = rows(INDEX / 250, INDEX // 25, *TWO, "", "", "")
    lines[100], lines[200] = lines[100][:-2] + "5:6,0.4:0.4,0:2", lines[200][:-2] + "7,0.8,1.5"
    recording = read_recording(saved(tmp_path, ["Time:250Hz,Epoch,F3,C4,Event Id,Event Date,Event Duration", *lines]))
    assert (markers(recording), recording.gaps) == ([(100, "5", 0), (100, "6", 500), (200, "7", 375)], ())


def test_rows_of_other_sensors_are_no_samples(tmp_path):
    eeg = rows(START_S + INDEX / 250, *TWO)
    tagged = [
        line.replace(",", ",EEG,", 1) + ("\n1,ACC,0.5,0.25" if at % 5 == 0 else "") for at, line in enumerate(eeg)
    ]
    tagged[699] += "\n1,marker,go"
    wide = [f"{line},," + (f"\n{line.split(',')[0]},,,0.5," if at % 5 == 0 else "") for at, line in enumerate(eeg)]
    wide[699] += f"\n{START_S + 2.8},,,,go"
    for lines in (["time,type,F3,C4", *tagged], ["time,F3,C4,acc_x,marker", *wide]):
        recording = read_recording(saved(tmp_path, lines))
        assert (recording.rate, recording.gaps, markers(recording)) == (250, (), [(700, "go", 0)])
        assert np.array_equal(recording.read(), TWO)
        assert "passed over: 300" in " ".join(recording.warnings)


@pytest.mark.parametrize("columns", [["time", "condition", "epoch"], ["time"], ["epoch"]])
def test_a_table_of_short_epochs(columns, tmp_path):
    info = mne.create_info(["F3", "C4"], 250, "eeg")
    epochs = mne.EpochsArray(TWO.reshape(2, 30, 50).swapaxes(0, 1) * 1e-6, info, tmin=-0.1, verbose="error")
    epochs.to_data_frame()[[*columns, "F3", "C4"]].to_csv(tmp_path / "a.csv")
    recording = read_recording(tmp_path / "a.csv", rate=None if "time" in columns else 250)
    assert (recording.rate, recording.gaps, recording.lost) == (250, tuple(range(50, ROWS, 50)), {})


def _neurosity():
    signal, device = microvolts(8, 1600), {"channelNames": CROWN, "samplingRate": 256}
    kept = np.r_[:800, 832:1600]
    epochs = [
        {
            "label": "raw",
            "data": signal[:, at : at + 16].tolist(),
            "info": {**device, "startTime": round(1.7e12 + at / 0.256)},
        }
        for at in kept[::16].tolist()
    ]
    samples = [{"timestamp": 1.7e12 + at / 0.256, "data": signal[:, at].tolist()} for at in kept.tolist()]
    forms = {
        "epochs": json.dumps(epochs, indent=1),
        "lines": "\n".join(map(json.dumps, epochs)),
        "by number": json.dumps(dict(enumerate(epochs))),
        "cut off": json.dumps(epochs)[:-1] + ', {"data": [[1.',
        "samples": json.dumps({"samples": samples, "markers": [{"label": "go", "timestamp": 1.7e12 + 1000}], **device}),
    }
    return forms, signal[:, kept]


@pytest.mark.parametrize("form", ["epochs", "lines", "by number", "cut off", "samples"])
def test_neurositys_json(form, tmp_path):
    forms, signal = _neurosity()
    recording = read_recording(saved(tmp_path, [forms[form]], "a.json"))
    assert (recording.channels, recording.rate, recording.lost) == (CROWN, 256, {800: 32})
    assert np.array_equal(recording.read(), signal)
    assert markers(recording) == [(256, "go", 0)] * (form == "samples")
    assert ("truncated" in recording.warnings[0]) == (form == "cut off")
