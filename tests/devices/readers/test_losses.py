"""The lengths of losses, counters and clocks that cannot be believed, and the headset's own contact quality."""

import numpy as np
import pytest

from eegaffect_devices.readers import read_recording
from support.binary_recordings import XDF_START, write_edf, xdf_stream
from support.vendor_tables import CROWN, INDEX, MUSE, ROWS, START_S, arrivals, catalogue, microvolts, rows, saved

TABLES = catalogue()


def without_packets(count, share, seed=0):
    """The rows that are kept, and how many are missing before which of those."""
    is_kept = np.random.default_rng(seed).random(count // 12) >= share
    is_kept[:4] = is_kept[-4:] = True
    kept = np.flatnonzero(np.repeat(is_kept, 12))
    return kept, {at + 1: int(step) - 1 for at, step in enumerate(np.diff(kept)) if step > 1}


def with_columns(kind, **columns):
    """A vendor's table with other values in some of its columns."""
    lines = list(TABLES[kind].lines)
    top = next(at for at, line in enumerate(lines) if line.lower().startswith("timestamp,"))
    header, body = lines[top].replace(".", "_").split(","), [line.split(",") for line in lines[top + 1 :]]
    for name, values in columns.items():
        for cells, value in zip((row for row in body if row[5]), np.broadcast_to(values, ROWS), strict=True):
            cells[header.index(name)] = str(value)
    return [*lines[: top + 1], *map(",".join, body)]


@pytest.mark.parametrize("share", [0, 0.02, 0.05, 0.15])
@pytest.mark.parametrize("name", ["n170-run4.csv", "p300-subject1-run1.csv"], ids=["jitter", "steady"])
def test_packets_that_are_missing_from_a_real_muse_file(real_eeg, name, share, tmp_path):
    header, *lines = (real_eeg / "muse-erp" / name).read_text().splitlines()
    kept, lost = without_packets(len(lines), share)
    recording = read_recording(saved(tmp_path, [header, *(lines[at] for at in kept)]))
    assert recording.rate == 256
    assert len(recording.lost.items() ^ lost.items()) <= 0.02 * len(lost)
    assert "Check the rate" not in " ".join(recording.warnings)


def test_packets_that_are_missing_from_a_muse_stream_in_xdf(real_eeg, tmp_path):
    table = np.loadtxt(real_eeg / "muse-erp/n170-run1.csv", delimiter=",", skiprows=1, max_rows=6000)
    kept, lost = without_packets(6000, 0.03)
    (tmp_path / "a.xdf").write_bytes(
        XDF_START + xdf_stream(1, "Muse", table[kept, 1:5].T, MUSE, 256, stamps=table[kept, 0])
    )
    assert read_recording(tmp_path / "a.xdf").lost == lost


def test_a_delay_that_comes_and_goes_is_no_loss(tmp_path):
    row = np.arange(12_000)
    stamps = row / 256 + np.random.default_rng(0).uniform(0, 0.015, 1000)[row // 12] + 0.05 * (row // 2400 % 2)
    lines = rows(stamps.round(3), *microvolts(4, len(row)))
    assert read_recording(saved(tmp_path, [f"timestamps,{','.join(MUSE)}", *lines])).lost == {}


@pytest.mark.parametrize(("kind", "count"), [("gui 4", 2), ("gui 4", 300), ("unicorn", 30), ("emotivpro insight", 200)])
def test_a_counter_and_a_clock_give_the_length_of_a_loss(kind, count, tmp_path):
    lines = TABLES[kind].lines
    recording = read_recording(saved(tmp_path, lines[: -500 - count] + lines[-500:]))
    assert recording.lost == {ROWS - 500 - count: pytest.approx(count, rel=0.02)}
    assert len(recording.gaps) == (count > 4)


def test_a_counter_of_packets_shows_a_loss_that_older_models_never_saw(tmp_path):
    lines = TABLES["brainflow muse"].lines
    recording = read_recording(saved(tmp_path, lines[:600] + lines[612:]))
    assert (recording.lost, recording.gaps) == ({600: 12}, ())
    assert "12 samples in all" in recording.warnings[-1]


def test_empty_rows_are_as_many_lost_samples(tmp_path):
    lines = TABLES["names only"].lines
    assert read_recording(saved(tmp_path, [*lines[:101], *[","] * 12, *lines[113:]]), rate=128).lost == {100: 12}


def test_a_crown_stamps_in_milliseconds(tmp_path):
    lines = rows(INDEX % 32, *microvolts(8), 0, (arrivals(256, 16) * 1000).round(), 0, separator="\t")
    for options in ({}, {"board": "crown"}):
        recording = read_recording(saved(tmp_path, lines), **options)
        assert (recording.channels, recording.rate, recording.gaps, recording.lost) == (CROWN, 256, (), {})
    stream = xdf_stream(1, "Crown", microvolts(8), CROWN, 256, stamps=arrivals(256) * 1000)
    (tmp_path / "a.xdf").write_bytes(XDF_START + stream)
    assert read_recording(tmp_path / "a.xdf").warnings == ()


@pytest.mark.parametrize("block", [1, 4])
def test_an_athena_counts_blocks_in_its_low_byte(block, tmp_path):
    counter = (INDEX // block // 4 << 8) | (INDEX // block % 256)
    lines = rows(counter, *microvolts(4), *[0] * 4, arrivals(256, 16), 0, separator="\t")
    recording = read_recording(saved(tmp_path, lines[:800] + lines[816:]))
    assert (recording.channels, recording.rate, recording.lost) == (MUSE, 256, {800: 16})


@pytest.mark.parametrize("every", [4, 16])
@pytest.mark.parametrize("burst", [1, 16])
def test_a_counter_that_the_clock_contradicts_is_not_used(every, burst, tmp_path):
    lines = rows(arrivals(256, burst), INDEX + INDEX // every * 256, *microvolts(2))
    recording = read_recording(saved(tmp_path, ["timestamp,counter,F3,C4", *lines]))
    assert (recording.rate, recording.gaps, recording.lost) == (256, (), {})
    assert "counter is not used" in recording.warnings[0]


def test_a_counter_that_wraps_anywhere_while_a_real_clock_runs_on(tmp_path):
    lines = rows(arrivals(250), INDEX % 300, *microvolts(2))
    assert read_recording(saved(tmp_path, ["timestamp,counter,F3,C4", *lines])).gaps == ()


@pytest.mark.parametrize("above", [[], ["# Sampling rate: 128"]])
def test_samples_that_arrive_seconds_at_a_time_leave_no_gaps(above, tmp_path):
    row = np.arange(256 * 30)
    lines = rows(START_S + row // 256 * 2 + row % 256 * 2e-5, *microvolts(2, len(row)))
    recording = read_recording(saved(tmp_path, [*above, "timestamp,F3,C4", *lines]))
    assert (recording.rate, recording.gaps) == (128, ())


def test_emotivs_contact_quality_counts_only_where_it_is_none(tmp_path):
    seldom = np.where(INDEX % 64, "", np.where(INDEX < 640, "4", "0"))
    lines = with_columns(
        "emotivpro insight", CQ_AF3=np.where(INDEX < 300, 0, 1), CQ_T7=seldom, CQ_Pz=4 * (INDEX % 64 == 0)
    )
    recording = read_recording(saved(tmp_path, lines), channel_map={"F3": "AF3"})
    assert recording.no_contact == (("F3", 0, 300), ("T7", 640, ROWS))
    assert "F3 (20%), T7 (57%)" in recording.warnings[0]


def test_mind_monitors_contact_quality(tmp_path):
    lines = with_columns("mind monitor", HSI_TP9=2, HSI_AF7=np.where(INDEX < 400, 4, 1), HeadBandOn=1 * (INDEX < 1200))
    expected = {("AF7", 0, 400), *((name, 1200, ROWS) for name in MUSE)}
    assert set(read_recording(saved(tmp_path, lines)).no_contact) == expected


def test_contact_quality_of_zero_throughout_is_believed_only_without_signal(real_eeg, tmp_path):
    unworn = read_recording(real_eeg / "hard-cases/emotiv_no_contact.edf")
    assert unworn.no_contact == tuple((name, 0, unworn.samples) for name in unworn.channels)
    worn = read_recording(real_eeg / "fusion/s01_1.edf").read(0, 1280)[:2].clip(-500, 500)
    unused = [("CQ_AF3", np.zeros(1280)), ("CQ_F7", np.zeros(1280))]
    recording = read_recording(write_edf(tmp_path / "a.edf", worn, ["AF3", "F7"], 128, extra=unused))
    assert (recording.no_contact, "not used" in recording.warnings[0]) == ((), True)


def test_the_synthetic_boards_files_are_simulated(real_eeg, tmp_path):
    assert read_recording(real_eeg / "formats/brainflow_csv/brainflow_test_data.csv").simulated
    assert not read_recording(real_eeg / "formats/brainflow_csv/daisy_comma_labelled.csv").simulated
    lines = [line.replace("BoardCytonSerialDaisy", "BoardBrainFlowSynthetic") for line in TABLES["gui 6 daisy"].lines]
    assert read_recording(saved(tmp_path, lines)).simulated
