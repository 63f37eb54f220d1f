import errno
import shutil
import subprocess
import sys

import edfio
import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eegaffect_devices.core.chunk import Chunk, Marker
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.readers import read_recording
from eegaffect_devices.writers import bdf_writer
from eegaffect_devices.writers.bdf_writer import BdfWriter

NOISE = np.random.default_rng(0).normal(0, 20, (2, 1100)).astype(np.float32)


def write(path, samples, rate=250, size=97):
    with BdfWriter(path, ["F3", "C4"][: len(samples)], rate, overwrite=True) as writer:
        for start in range(0, samples.shape[1], size):
            writer.write(Chunk(samples[:, start : start + size]))
    return path


def by_mne(path):
    raw = mne.io.read_raw_bdf(path, preload=True, verbose="error")
    notes = [(round(note["onset"] * raw.info["sfreq"]), note["description"]) for note in raw.annotations]
    return raw, raw.get_data(units="uV"), notes


@settings(max_examples=15)
@given(st.sampled_from([100, 250, 250.33, 256 / 1.001, 5000]), st.integers(1, 1100), st.integers(1, 700))
def test_mne_edfio_and_our_reader_get_the_signal_back(tmp_path_factory, rate, length, size):
    path = write(tmp_path_factory.mktemp("bdf") / "a.bdf", NOISE[:, :length], rate, size)
    raw, values, _ = by_mne(path)
    assert (raw.ch_names, raw.info["sfreq"]) == (["F3", "C4"], pytest.approx(rate, rel=1e-7))
    for read in (
        values[:, :length],
        [s.data[:length] for s in edfio.read_bdf(path).signals],
        read_recording(path).read(),
    ):
        np.testing.assert_allclose(read, NOISE[:, :length], atol=2e-4, rtol=0)


def test_large_offsets_are_stored_exactly(tmp_path):
    samples = NOISE + np.float32([[4200], [-136_000]])
    np.testing.assert_array_equal(read_recording(write(tmp_path / "a.bdf", samples)).read(), samples)


@pytest.mark.parametrize(("large_file_bytes", "quiet_error"), [(10**9, 2e-4), (0, 0.04)])
def test_a_swing_widens_the_range_and_is_not_clipped(tmp_path, monkeypatch, large_file_bytes, quiet_error):
    monkeypatch.setattr(bdf_writer, "_LARGE_FILE_BYTES", large_file_bytes)
    samples = NOISE.copy()
    samples[0, 300:310], samples[0, 800:810] = 9000, -400_000
    error = np.abs(by_mne(write(tmp_path / "a.bdf", samples))[1][:, :1100] - samples).max(axis=1)
    assert error[0] < 0.07
    assert quiet_error / 4 < error[1] < quiet_error
    assert [path.name for path in tmp_path.iterdir()] == ["a.bdf"]


def test_a_signal_in_volts_is_not_rounded_away(tmp_path):
    values = by_mne(write(tmp_path / "a.bdf", NOISE / 1e6))[1]
    np.testing.assert_allclose(values[:, :1100] * 1e6, NOISE, atol=0.13)


def test_values_that_are_not_finite_stand_out_and_are_noted(tmp_path):
    samples = NOISE.copy()
    samples[1, 10:13] = np.nan, np.inf, -np.inf
    _, values, notes = by_mne(write(tmp_path / "a.bdf", samples))
    assert (values[1, 10:13] < -2000).all()
    assert notes[0] == (10, "BAD_non_finite")
    np.testing.assert_allclose(values[0, :1100], NOISE[0], atol=2e-4)


def test_markers_and_gaps_keep_their_samples(tmp_path):
    with BdfWriter(tmp_path / "a.bdf", ["F3", "C4"], 250) as writer:
        writer.write(Chunk(NOISE[:, :600], markers=(Marker(7, "gö\x14\n!"),)))
        writer.mark("rated")
        writer.write(Chunk(NOISE[:, 600:700], markers=(Marker(100, "late"),)))
        writer.write(Chunk(NOISE[:, 700:], after_gap=True, markers=(Marker(5, "1"),)), first_sample=0)
        writer.mark("end")
    markers = [(7, "gö  !"), (100, "late"), (600, "rated"), (705, "1"), (1099, "end")]
    assert by_mne(writer.path)[2] == sorted([*markers, (700, "BAD_ACQ_SKIP"), (1100, "BAD_padding")])
    recording = read_recording(writer.path)
    assert (recording.samples, recording.gaps) == (1100, (700,))
    assert [(marker.sample, marker.label) for marker in recording.markers] == markers


def test_more_markers_than_a_record_holds_are_all_kept(tmp_path):
    markers = tuple(Marker(at, f"stimulus {at}") for at in range(250))
    with BdfWriter(tmp_path / "a.bdf", ["F3", "C4"], 250) as writer:
        writer.write(Chunk(NOISE[:, :250], markers=markers))
    recording = read_recording(writer.path)
    assert (recording.samples, recording.markers) == (250, markers)


def test_the_file_is_readable_after_every_write_to_the_disk(tmp_path, monkeypatch):
    put, copies = bdf_writer._put, []

    def put_and_copy(*arguments):
        put(*arguments)
        copies.append(shutil.copy(tmp_path / "a.bdf", tmp_path / f"{len(copies)}.bdf"))

    monkeypatch.setattr(bdf_writer, "_put", put_and_copy)
    samples = NOISE[:, :750].copy()
    samples[0, 600] = 50_000
    write(tmp_path / "a.bdf", samples)
    assert by_mne(copies[0])[2] == [(0, "BAD_padding")]
    for copy in copies[1:]:
        values = by_mne(copy)[1]
        np.testing.assert_allclose(values, samples[:, : values.shape[1]], atol=0.01)
    assert values.shape[1] == 750


def test_an_existing_file_is_left_alone(tmp_path):
    (tmp_path / "a.bdf").write_text("precious")
    with pytest.raises(InputError, match="exists"):
        BdfWriter(tmp_path / "a.bdf", ["F3"], 250)
    assert (tmp_path / "a.bdf").read_text() == "precious"


def test_a_full_disk_is_reported_and_leaves_whole_records(tmp_path, monkeypatch):
    def put_what_fits(file, position, content, put=bdf_writer._put):
        put(file, position, content[: max(6000 - position, 0)])
        if position + len(content) > 6000:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(bdf_writer, "_put", put_what_fits)
    with pytest.raises(OSError, match=r"No space left.*first 2 s are saved.*a\.bdf"):
        write(tmp_path / "a.bdf", NOISE)
    assert edfio.read_bdf(tmp_path / "a.bdf").duration == 2
    assert (tmp_path / "a.bdf").stat().st_size == 1024 + 2 * 2100


def test_the_simulator_and_the_writer_import_nothing_heavy():
    script = (
        "import sys, eegaffect_devices.writers.bdf_writer, eegaffect_devices.sources.simulated; print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"scipy", "mne", "pylsl", "brainflow"} & set(loaded)
