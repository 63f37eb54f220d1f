"""EDF, BDF, BrainVision, EEGLAB, FIF and XDF, and the containers that any recording may come in."""

import gzip
import shutil
import zipfile

import mne
import numpy as np
import pytest

from eegaffect_devices.core.chunk import Chunk, Marker
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.readers import read_recording
from eegaffect_devices.writers.bdf_writer import BdfWriter
from support.binary_recordings import XDF_START, write_brainvision, write_edf, write_eeglab, xdf_markers, xdf_stream
from support.vendor_tables import microvolts

RATE = 250
LABELS = ["EEG F3-REF", "c4", "T3", "ECG"]
SIGNAL = microvolts(4)


def write_fif(path, annotations=((2.0, 0.0, "cue"),)):
    info = mne.create_info(LABELS, RATE, ["eeg", "eeg", "eeg", "ecg"])
    raw = mne.io.RawArray(SIGNAL * 1e-6, info, first_samp=1000, verbose="error")
    raw.set_annotations(mne.Annotations(*zip(*annotations, strict=True)))
    raw.save(path, verbose="error")
    return path


def write_xdf(path, *more):
    path.write_bytes(XDF_START + xdf_stream(1, "amp", SIGNAL, LABELS, RATE) + b"".join(more))
    return path


WRITERS = {
    "a.edf": lambda path: write_edf(path, SIGNAL, LABELS, RATE, annotations=[(2.0, None, "cue")]),
    "a.bdf": lambda path: write_edf(path, SIGNAL, LABELS, RATE, annotations=[(2.0, None, "cue")]),
    "a.vhdr": lambda path: write_brainvision(path, SIGNAL, LABELS, RATE, [(0, "New Segment,"), (500, "Comment,cue")]),
    "a.set": lambda path: write_eeglab(path, SIGNAL, LABELS, RATE, [(501.0, "cue")]),
    "apart.set": lambda path: write_eeglab(path, SIGNAL, LABELS, RATE, [(501.0, "cue")], apart=True),
    "a_raw.fif": write_fif,
    "a_raw.fif.gz": write_fif,
    "a.xdf": lambda path: write_xdf(path, xdf_markers(2, [(5002.0, "cue")], ahead_s=1234.5)),
}


def assert_is_the_signal(recording):
    assert (recording.channels, recording.rate, recording.gaps) == (("F3", "C4", "T7"), RATE, ())
    np.testing.assert_allclose(recording.read(), SIGNAL[:3], atol=0.01)
    assert [(marker.sample, marker.label.removeprefix("Comment/")) for marker in recording.markers] == [(500, "cue")]


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_the_same_recording(name, tmp_path):
    recording = read_recording(WRITERS[name](tmp_path / name))
    assert_is_the_signal(recording)
    assert recording.warnings == ()
    assert np.array_equal(recording.crop(333, 1400).read(5, 77), recording.read()[:, 338:410])
    assert recording.read(1500, 1600).shape == (3, 0)


@pytest.mark.parametrize("name", ["a.edf", "a.bdf", "a.vhdr", "a.set", "a.xdf"])
def test_a_given_unit_replaces_the_declared_one(name, tmp_path):
    recording = read_recording(WRITERS[name](tmp_path / name), unit="mV")
    np.testing.assert_allclose(recording.read(), SIGNAL[:3] * 1000, atol=10)


@pytest.mark.parametrize("name", ["a.edf", "a.bdf", "a_raw.fif", "a_raw.fif.gz", "a.xdf"])
def test_the_format_is_told_by_the_content(name, tmp_path):
    assert_is_the_signal(read_recording(WRITERS[name](tmp_path / name).rename(tmp_path / "download.csv")))


@pytest.mark.parametrize("name", ["a.edf", "a.xdf", "a.set"])
def test_a_compressed_recording(name, tmp_path):
    path = WRITERS[name](tmp_path / name)
    (tmp_path / f"{name}.gz").write_bytes(gzip.compress(path.read_bytes()))
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(path, f"export/{name}")
    assert_is_the_signal(read_recording(tmp_path / f"{name}.gz"))
    assert_is_the_signal(read_recording(tmp_path / "a.zip"))


@pytest.mark.parametrize("name", ["a.vhdr", "apart.set"])
def test_the_files_of_a_recording_can_be_renamed_together(name, tmp_path):
    header = WRITERS[name](tmp_path / name)
    for part in list(tmp_path.iterdir()):
        part.rename(part.with_stem("sub-01"))
    assert_is_the_signal(read_recording(header.with_stem("sub-01")))


def test_a_missing_data_file_is_named(tmp_path):
    WRITERS["a.vhdr"](tmp_path / "a.vhdr").with_suffix(".eeg").unlink()
    with pytest.raises(InputError, match=r"a\.eeg.*one folder"):
        read_recording(tmp_path / "a.vhdr")


def test_a_header_cannot_point_into_another_folder(tmp_path):
    (tmp_path / "inner").mkdir()
    header = WRITERS["a.vhdr"](tmp_path / "a.vhdr")
    (tmp_path / "inner/a.vhdr").write_bytes(header.read_bytes().replace(b"=a.eeg", b"=../a.eeg"))
    with pytest.raises(InputError, match="another folder"):
        read_recording(tmp_path / "inner/a.vhdr")


@pytest.mark.parametrize(
    ("name", "cut"), [("a.edf", "a.edf"), ("a.bdf", "a.bdf"), ("a.xdf", "a.xdf"), ("a.vhdr", "a.eeg")]
)
def test_a_truncated_file_is_read_as_far_as_it_goes(name, cut, tmp_path):
    WRITERS[name](tmp_path / name)
    whole = (tmp_path / cut).read_bytes()
    (tmp_path / cut).write_bytes(whole[: len(whole) * 2 // 3 + 1])
    recording = read_recording(tmp_path / name)
    assert 700 < recording.samples < 1100
    np.testing.assert_allclose(recording.read(), SIGNAL[:3, : recording.samples], atol=0.01)
    assert "truncated" in " ".join(recording.warnings)


@pytest.mark.parametrize(("name", "cut"), [("a_raw.fif", "a_raw.fif"), ("a.set", "a.set"), ("apart.set", "apart.fdt")])
def test_truncation_is_named_where_mne_reads_the_file(name, cut, tmp_path):
    WRITERS[name](tmp_path / name)
    (tmp_path / cut).write_bytes((tmp_path / cut).read_bytes()[:15001])
    try:
        said = " ".join(read_recording(tmp_path / name).warnings)
    except InputError as error:
        said = str(error)
    assert "truncated" in said


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("a_raw.fif", b"\0\0\0\x1f\0\0\0\x14\0\0\0\0", b"\0\0\0\x1f\xff\xff\xff\xf0\0\0\0\0"),
        ("a.xdf", b"\x03\0\x02\0\0\0\x04\x01\0\0\0", b"\x03\0\x02\0\0\0\x04\x01\0\0\xff"),
        ("a.set", b"srate\0\0\0\x09", b"srate\0\0\0\x0e"),
    ],
    ids=["a tag that leads to itself", "four billion markers", "a type that crashes scipy"],
)
def test_damage_never_reaches_a_library_that_would_hang_or_crash(name, old, new, tmp_path):
    stored = WRITERS[name](tmp_path / name).read_bytes()
    assert old in stored
    (tmp_path / name).write_bytes(stored.replace(old, new, 1))
    with pytest.raises(InputError, match="damaged"):
        read_recording(tmp_path / name)


def test_an_edf_that_was_never_closed_and_is_padded_with_nul(tmp_path):
    stored = bytearray(WRITERS["a.edf"](tmp_path / "a.edf").read_bytes())
    stored[236:244] = b"-1      "
    stored[: 6 * 256] = stored[: 6 * 256].replace(b"  ", b"\0\0")
    (tmp_path / "a.edf").write_bytes(stored)
    assert_is_the_signal(read_recording(tmp_path / "a.edf"))


def test_a_break_in_a_discontinuous_edf_is_a_gap_and_later_markers_follow_it(tmp_path):
    stored = write_edf(tmp_path / "a.edf", SIGNAL, LABELS, RATE, annotations=[(5.5, None, "cue")]).read_bytes()
    for old, new in ((b"EDF+C", b"EDF+D"), (b"+5\x14", b"+9\x14"), (b"+4\x14", b"+8\x14"), (b"+5.5\x14", b"+9.5\x14")):
        assert stored.count(old) == 1
        stored = stored.replace(old, new)
    (tmp_path / "a.edf").write_bytes(stored)
    recording = read_recording(tmp_path / "a.edf")
    assert (recording.gaps, recording.markers) == ((1000,), (Marker(1375, "cue"),))


def test_skipped_signal_is_a_gap_and_padding_is_dropped(tmp_path):
    notes = [(1.0, 0.5, "BAD_ACQ_SKIP"), (5.6, 0.4, "BAD_padding")]
    for path in (
        write_edf(tmp_path / "a.edf", SIGNAL, LABELS, RATE, annotations=notes),
        write_fif(tmp_path / "a_raw.fif", notes),
    ):
        recording = read_recording(path)
        assert (recording.gaps, recording.samples, recording.markers) == ((250, 375), 1400, ())


def test_our_own_recordings_give_back_their_missing_values(tmp_path):
    samples = SIGNAL[:2].astype(np.float32)
    samples[1, 400:420] = np.nan
    with BdfWriter(tmp_path / "a.bdf", ["F3", "C4"], RATE) as writer:
        writer.write(Chunk(samples))
    recording = read_recording(writer.path)
    assert (recording.gaps, recording.markers) == ((), ())
    np.testing.assert_allclose(recording.read(), samples, atol=0.01)


def test_a_boundary_or_a_new_segment_is_a_gap(tmp_path):
    eeglab = write_eeglab(tmp_path / "a.set", SIGNAL, LABELS, RATE, [(600.5, "boundary")])
    vision = write_brainvision(tmp_path / "a.vhdr", SIGNAL, LABELS, RATE, [(0, "New Segment,"), (600, "New Segment,")])
    assert read_recording(eeglab).gaps == read_recording(vision).gaps == (600,)


def test_emotivs_edf_gives_its_sensors_its_markers_and_its_made_up_samples(tmp_path):
    row = np.arange(1500)
    notes = ("TIME_STAMP_s", "OR_TIME_STAMP_ms", "COUNTER", "RAW_CQ", "CQ_AF3", "EQ_SampleRateQua", "FwClockTime")
    extra = [(label, row % 128) for label in notes]
    extra += [("INTERPOLATED", (row >= 300) & (row < 340)), ("MarkerValueInt", (row == 900) * 22)]
    recording = read_recording(write_edf(tmp_path / "a.edf", SIGNAL[:2], ["AF3", "T7"], RATE, extra=extra))
    assert (recording.channels, recording.gaps, recording.markers) == (("AF3", "T7"), (300, 340), (Marker(900, "22"),))


def test_microvolts_that_are_declared_as_volts_are_reported(tmp_path):
    path = write_edf(tmp_path / "a.edf", SIGNAL, LABELS, RATE, unit="V")
    assert "--unit uV" in read_recording(path).warnings[0]
    assert read_recording(path, unit="uV").warnings == ()


def test_two_people_in_one_xdf_have_to_be_told_apart(tmp_path):
    path = write_xdf(tmp_path / "a.xdf", xdf_stream(2, "other", -SIGNAL, LABELS, RATE))
    with pytest.raises(InputError, match=r"amp, other.*--board"):
        read_recording(path)
    assert np.array_equal(read_recording(path, board="other").read(), -SIGNAL[:3])


def test_an_xdf_stream_with_a_pause_and_a_trigger_channel_in_volts(tmp_path):
    row = np.arange(1500)
    values = np.vstack([SIGNAL[:2] * 1e-6, ((row >= 1200) & (row < 1210)) * 7])
    stamps = 5000 + row / RATE + 3 * (row >= 800)
    motion = xdf_stream(2, "amp", SIGNAL[:3], "XYZ", 50, kind="ACC")
    eeg = xdf_stream(1, "amp", values, ["F3", "C4", "TRIGGER"], RATE, stamps=stamps, unit="0")
    (tmp_path / "a.xdf").write_bytes(XDF_START + motion + eeg)
    recording = read_recording(tmp_path / "a.xdf")
    assert (recording.channels, recording.gaps, recording.markers) == (("F3", "C4"), (800,), (Marker(1200, "7"),))
    np.testing.assert_allclose(recording.read(), SIGNAL[:2], rtol=1e-6)


def test_a_zip_of_several_files_says_what_it_holds(tmp_path):
    (tmp_path / "set").mkdir()
    WRITERS["a.vhdr"](tmp_path / "set/a.vhdr")
    with pytest.raises(InputError, match=r"zip of 3 files.*Unpack"):
        read_recording(shutil.make_archive(str(tmp_path / "set"), "zip", tmp_path / "set"))
