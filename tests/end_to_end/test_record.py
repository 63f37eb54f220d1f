"""`record` and `devices`, as a user runs them."""

import json
import os
import shlex
import signal
import subprocess

import mne
import numpy as np
import psutil
import pytest

from eegaffect_devices.core.chunk import Chunk, Marker
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.readers import read_recording
from eegaffect_devices.sources.base import Source, SourceEnded, SourceUnavailable, StreamInfo
from eegaffect_devices.sources.simulator import SimulatedPerson
from eegaffect_devices.writers.source_recorder import SourceRecorder
from eegaffect_service.commands.devices import devices
from eegaffect_service.commands.record import record
from support.command_line import EEGAFFECT, run
from support.live_source import opened
from support.lsl_outlet import Outlet, in_sight, unique_name
from support.server import wait_for

NOISE = np.random.default_rng(0).normal(0, 20, (2, 300)).astype(np.float32)


class Scripted(Source):
    """Each connection is its channels and one chunk."""

    is_device = True

    def __init__(self, *connections):
        self._connections = list(connections)

    def open(self):
        if not self._connections:
            raise SourceEnded
        channels, self._chunk = self._connections.pop(0)
        return StreamInfo(channels, 250)

    def read(self, wanted, timeout):
        chunk, self._chunk = self._chunk, None
        if chunk is None:
            raise SourceUnavailable("Lost.")
        return [chunk]

    def close(self):
        pass


def recording_in_progress(source, out, at_least_bytes):
    process = subprocess.Popen([*EEGAFFECT, "record", "--source", source, "--out", out], stdout=subprocess.PIPE)
    try:
        wait_for(lambda: out.exists() and out.stat().st_size > at_least_bytes)
    except BaseException:
        process.kill()
        raise
    return process


def test_so_many_seconds_are_saved_with_their_markers(tmp_path):
    done = run("record", "--source", "sim:4?speed=500", "--out", tmp_path / "a.bdf", "--seconds", 30.5)
    saved = read_recording(tmp_path / "a.bdf")
    assert ("30.5 s of 8 channels" in done.stdout, "simulated" in done.stderr) == (True, True)
    np.testing.assert_allclose(saved.read(), SimulatedPerson(4).record(30.5), atol=2e-4, rtol=0)
    assert [marker.sample for marker in saved.markers] == [0, 7500]


def test_mne_reads_what_a_killed_recorder_leaves(tmp_path):
    with recording_in_progress("sim:4?speed=20", tmp_path / "a.bdf", 30_000) as process:
        process.kill()
    raw = mne.io.read_raw_bdf(tmp_path / "a.bdf", verbose="error")
    assert raw.n_times >= 750
    expected = SimulatedPerson(4).record(raw.n_times / 250)
    np.testing.assert_allclose(raw.get_data(units="uV"), expected, atol=2e-4, rtol=0)
    assert raw.annotations.onset[0] == 0


def test_ctrl_c_saves_the_file_and_releases_the_board(tmp_path):
    with recording_in_progress("brainflow:synthetic?process=true", tmp_path / "a.bdf", 1) as process:
        (board,) = psutil.Process(process.pid).children()
        process.send_signal(signal.SIGINT if os.name == "posix" else signal.CTRL_C_EVENT)
        assert b"Saved" in process.communicate(timeout=60)[0]
    assert (process.returncode, board.is_running()) == (0, False)
    assert read_recording(tmp_path / "a.bdf").samples > 0


def test_a_source_that_comes_back_reordered_goes_on_after_a_gap_and_another_one_does_not(tmp_path):
    source = Scripted(
        (("F3", "C4"), Chunk(NOISE)),
        (("C4", "F3"), Chunk(NOISE[::-1], markers=(Marker(5, "go"),))),
        (("O1", "O2"), Chunk(NOISE)),
    )
    with pytest.raises(InputError, match=r"came back with O1.*is saved"):
        SourceRecorder(source, tmp_path / "a.bdf", print, seconds=None, overwrite=False).run()
    saved = read_recording(tmp_path / "a.bdf")
    np.testing.assert_allclose(saved.read(), np.tile(NOISE, 2), atol=2e-4, rtol=0)
    assert (saved.gaps, saved.markers) == ((300,), (Marker(305, "go"),))


def test_undeclared_volts_are_pointed_out(tmp_path, capsys):
    source = Scripted((("F3", "C4"), Chunk(NOISE / 1e6)))
    SourceRecorder(source, tmp_path / "a.bdf", print, seconds=1, overwrite=False).run()
    assert "unit=V" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("source", "out", "seconds", "said"),
    [
        ("sim:1", "a.edf", None, "end in .bdf"),
        ("sim:1", "nowhere/a.bdf", None, "no folder"),
        ("sim:1", "taken.bdf", None, "--overwrite"),
        ("file:taken.bdf", "taken.bdf", None, "being replayed"),
        ("sim:1", "a.bdf", float("nan"), "above 0"),
    ],
)
def test_mistakes_are_refused_and_nothing_is_lost(tmp_path, monkeypatch, source, out, seconds, said):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taken.bdf").write_text("precious")
    with pytest.raises(InputError, match=said):
        record(source, tmp_path / out, seconds)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"taken.bdf": "precious"}


def test_devices_lists_boards_and_streams_ready_to_paste(capsys):
    with Outlet(unique_name("Ann's $(EEG)"), ["Cz"]) as outlet:
        in_sight(outlet)
        devices()
        lines = capsys.readouterr().out.splitlines()
        (row,) = [line for line in lines if outlet.name[-8:] in line]
        with opened(shlex.split(row)[0]) as (_, info):
            assert info.channels == ("Cz",)
        devices(as_json=True)
    assert any(line.startswith("brainflow:muse_2 ") and "AF7" in line for line in lines)
    assert outlet.name in [stream["name"] for stream in json.loads(capsys.readouterr().out)["streams"]]
