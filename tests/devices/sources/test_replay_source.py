import threading
import time
from dataclasses import replace

import numpy as np
import pytest

from eegaffect_devices.core.chunk import Chunk, Marker
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.recording import ContactLoss
from eegaffect_devices.readers import read_recording
from eegaffect_devices.sources import replay
from eegaffect_devices.sources.base import SourceEnded, SourceUnavailable
from eegaffect_devices.sources.signal_time import utc_time
from eegaffect_devices.writers.bdf_writer import BdfWriter
from support.live_source import gaps_of, losses_of, markers_of, no_contact_of, opened, read_chunks, signal_of, source_of


@pytest.fixture
def file(tmp_path):
    """700 samples, with a gap at 300 and a marker at 450."""
    samples = np.random.default_rng(0).normal(0, 20, (2, 700)).astype(np.float32)
    with BdfWriter(tmp_path / "a b&c.bdf", ["F3", "C4"], 250) as writer:
        writer.write(Chunk(samples[:, :300]))
        writer.write(Chunk(samples[:, 300:], after_gap=True, markers=(Marker(450, "go"),)))
    return writer.path


def test_a_real_recording_comes_out_as_the_reader_gives_it(real_eeg):
    path = real_eeg / "gameemo" / "S05G2AllRawChannels.csv"
    recording = read_recording(path, rate=128)
    with opened(f"file:{path}?rate=128&speed=2000") as (source, info):
        assert (info.channels, info.rate, info.simulated) == (recording.channels, 128, False)
        np.testing.assert_array_equal(signal_of(read_chunks(source, 10**6, 777)), recording.read())
        with pytest.raises(SourceEnded):
            source.read(1, 1)


@pytest.mark.parametrize("wanted", [1, 100, 2000])
def test_a_loop_has_a_gap_at_the_seam_and_counts_markers_on(file, wanted):
    with opened(f"file:{file}?speed=100&loop=true") as (source, _):
        chunks = read_chunks(source, 1400, wanted)
    assert gaps_of(chunks)[:3] == [300, 700, 1000]
    assert markers_of(chunks)[:2] == [(450, "go"), (1150, "go")]
    np.testing.assert_array_equal(signal_of(chunks)[:, 700:1400], read_recording(file).read())


def test_samples_are_not_handed_out_before_they_are_due():
    before = time.monotonic()
    with opened("sim:1?speed=4&head_start=2") as (source, _):
        assert signal_of(source.read(10**6, 0)).shape[1] >= 500
        chunks = read_chunks(source, 200)
    assert before + 0.2 <= chunks[-1].arrived <= time.monotonic() + 0.02


def test_closing_ends_a_read_that_waits():
    with opened("sim:1?speed=0.01") as (source, _), pytest.raises(SourceUnavailable):
        threading.Timer(0.05, source.close).start()
        source.read(10**6, 1000)


def test_replays_share_a_file_until_it_changes(file, monkeypatch):
    reads = []
    monkeypatch.setattr(replay, "read_recording", lambda path, **_: reads.append(path) or read_recording(path))
    sources = [source_of(f"file:{file}?speed={speed}") for speed in (1, 2, 3)]
    assert [source.open().channels for source in sources] == [("F3", "C4")] * 3
    assert len(reads) == 1
    with file.open("ab") as grown:
        grown.write(b"\0")
    sources[0].open()
    assert len(reads) == 2


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"nothing\.edf"):
        source_of(f"file:{tmp_path / 'nothing.edf'}").open()


@pytest.mark.parametrize("wanted", [7, 2000])
def test_a_replay_passes_on_all_that_the_recording_knows(file, monkeypatch, wanted):
    recording = replace(
        read_recording(file),
        lost={100: 12, 300: 24},
        no_contact=(ContactLoss("C4", 90, 320),),
        markers=(Marker(450, "rest", duration=200),),
        simulated=True,
        check_contact=False,
    )
    monkeypatch.setattr(replay, "read_recording", lambda *_, **__: recording)
    monkeypatch.setattr(replay, "_BLOCK_VALUES", 200)
    with opened(f"file:{file}?speed=100&loop=true") as (source, info):
        chunks = read_chunks(source, 1400, wanted)
    assert (info.simulated, info.check_contact) == (True, False)
    assert list(losses_of(chunks).items())[:4] == [(100, 12), (300, 24), (700, None), (800, 12)]
    assert gaps_of(chunks)[:3] == [300, 700, 1000]
    assert [np.flatnonzero(row[:700]).tolist() for row in no_contact_of(chunks)] == [[], [*range(90, 320)]]
    assert [marker.duration for chunk in chunks for marker in chunk.markers][:2] == [200, 200]
    assert 0 <= time.time() - utc_time(chunks[-1]) < 60


def test_markers_can_be_turned_off(file):
    for text in (f"file:{file}", "sim:1"):
        for option, count in (("", 1), ("&markers=off", 0)):
            with opened(f"{text}?speed=100{option}") as (source, _):
                assert len(markers_of(read_chunks(source, 700))) == count
