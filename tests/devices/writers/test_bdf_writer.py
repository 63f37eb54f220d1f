import errno
import shutil
import subprocess
import sys
import time
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path

import edfio
import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eegaffect_devices.core.chunk import Chunk, Marker
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.readers import read_recording
from eegaffect_devices.readers.from_mne import recording_from_mne
from eegaffect_devices.writers import bdf_writer
from eegaffect_devices.writers.bdf_writer import BdfWriter
from support.open_files import refusing

FIXTURES = Path(__file__).parents[2] / "fixtures/recordings"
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


def flattened(chunks):
    """All that a scorer can learn from the chunks, however they are cut."""
    starts = np.cumsum([0, *(chunk.length for chunk in chunks)]).tolist()
    return {
        "losses": {
            at: (c.after_gap, c.lost) for at, c in zip(starts, chunks, strict=False) if at and (c.after_gap or c.lost)
        },
        "bridged": [start + at for start, chunk in zip(starts, chunks, strict=False) for at in chunk.bridged],
        "markers": [(m.sample, m.label, m.duration) for chunk in chunks for m in chunk.markers],
        "off": np.hstack(
            [np.zeros(c.samples.shape, bool) if c.no_contact is None else c.no_contact for c in chunks]
        ).tolist(),
        "finite": np.hstack([np.isfinite(chunk.samples) for chunk in chunks]).tolist(),
    }


def faulty_chunks(seed, size):
    random, chunks = np.random.default_rng(seed), []
    for start in range(0, 1100, size):
        samples = NOISE[:, start : start + size].copy()
        samples[random.random(samples.shape) < 0.01] = np.nan
        lost = [None, 0, 12, 100_000][random.integers(4)]
        label = ["rest", "boundary", "BAD_padding", "eegaffect/marker x"][random.integers(4)]
        chunks.append(
            Chunk(
                samples,
                after_gap=(after_gap := bool(random.random() < 0.5)),
                lost=lost if after_gap or lost == 12 else None,
                bridged=tuple((1 + np.flatnonzero(random.random(samples.shape[1] - 1) < 0.3)).tolist()),
                markers=(Marker(start, label, int(random.integers(3)) * 700),),
                no_contact=np.repeat(random.random((2, 1)) < 0.4, samples.shape[1], axis=1),
            )
        )
    return chunks


@settings(max_examples=10)
@given(st.integers(0, 1000), st.sampled_from([12, 97, 600]), st.sampled_from([250, 250.33, 5000]))
def test_all_that_the_chunks_carry_comes_back_also_through_mne(tmp_path_factory, seed, size, rate):
    chunks, path = faulty_chunks(seed, size), tmp_path_factory.mktemp("bdf") / "a.bdf"
    with BdfWriter(path, ["F3", "C4"], rate, simulated=True, check_contact=False) as writer:
        for chunk in chunks:
            writer.write(chunk)
    ours, through_mne = read_recording(path), recording_from_mne(by_mne(path)[0])
    expected = flattened(chunks)
    assert flattened(list(ours.chunks())) == expected
    # MNE cuts an annotation off at the end of the file.
    assert flattened(list(through_mne.chunks())) | {"markers": 0} == expected | {"markers": 0}
    assert through_mne.markers == ours.markers
    assert [(read.simulated, read.check_contact) for read in (ours, through_mne)] == [(True, False)] * 2


def test_two_losses_around_an_empty_chunk_add_up(tmp_path):
    with BdfWriter(tmp_path / "a.bdf", ["F3", "C4"], 250) as writer:
        for samples in (NOISE, NOISE[:, :0], NOISE):
            writer.write(Chunk(samples, after_gap=True, lost=12))
    assert read_recording(writer.path).lost == {1100: 24}


def test_the_time_of_the_first_sample_is_kept_in_utc(tmp_path):
    start = datetime(2031, 1, 1, 0, 30, 5, 123456, timezone(timedelta(hours=2)))
    with BdfWriter(tmp_path / "a.bdf", ["F3", "C4"], 250, start_time=start) as writer:
        writer.write(Chunk(NOISE, markers=(Marker(500, "cue"),)))
    raw, _, notes = by_mne(writer.path)
    assert (read_recording(writer.path).start_time, notes[0]) == (start, (500, "cue"))
    assert abs(raw.info["meas_date"] - start) < timedelta(seconds=1)
    before = datetime.now(UTC)
    with BdfWriter(tmp_path / "b.bdf", ["F3", "C4"], 250) as writer:
        writer.write(Chunk(NOISE[:, :251], arrived=time.monotonic() - 59))
    assert before <= read_recording(writer.path).start_time + timedelta(seconds=60.01) < before + timedelta(seconds=5)


@pytest.mark.parametrize("version", [1, 2])
def test_a_recording_of_each_version(version):
    recording = read_recording(FIXTURES / f"v{version}.bdf")
    expected = np.arange(500.0).reshape(2, 250) / 8
    expected[1, 30] = np.nan
    np.testing.assert_array_equal(recording.read(), expected)
    assert (recording.gaps, recording.markers) == ((120,), (Marker(7, "rest"),))
    extras = (recording.lost, recording.bridged, recording.no_contact, recording.simulated, recording.start_time)
    if version == 1:
        assert extras == ({}, (), (), False, None)
    else:
        assert extras == ({120: 12}, (125,), (("C4", 120, 250),), True, datetime(2026, 1, 2, 3, 4, 5, 500000, UTC))
        assert recording.markers[0].duration == 50


@pytest.mark.parametrize("times", [1, 1000])
def test_a_refused_rename_does_not_end_the_recording(tmp_path, times):
    samples = NOISE.copy()
    samples[0, 600:610] = 9000
    with refusing("replace", times=times) as refused:
        write(tmp_path / "a.bdf", samples)
    assert refused
    np.testing.assert_allclose(read_recording(tmp_path / "a.bdf").read(), samples, atol=0.01)
    assert [path.name for path in tmp_path.iterdir()] == ["a.bdf"]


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
