"""Only the synthetic and the playback board are opened."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from brainflow import DataFilter

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.sources.base import SourceEnded, SourceUnavailable
from eegaffect_devices.sources.board_process import BoardProcess
from eegaffect_devices.sources.board_session import BoardSettings
from support.live_source import PATIENCE_S, bridged_of, gaps_of, markers_of, opened, read_chunks, signal_of, source_of


@pytest.fixture
def cyton_file(tmp_path):
    """As BrainFlow writes it, with a held marker, 2 packets lost at 120, and 30 at 200. It plays in a moment."""
    numbers = np.delete(np.arange(330), [120, 121, *range(200, 230)])
    table = np.zeros((24, len(numbers)))
    table[0], table[1:9], table[22] = numbers % 256, numbers + np.arange(8)[:, None] / 2, 1.8e9 + numbers / 5000
    table[23, 50:53] = 2
    DataFilter.write_file(table, str(tmp_path / "cyton.csv"), "w")
    return tmp_path / "cyton.csv"


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_synthetic_boards_do_not_share_a_session():
    with opened("brainflow:synthetic") as (first, info):
        with opened("brainflow:-1") as (second, _):
            assert signal_of(read_chunks(second, 50)).shape[0] == 16
        chunks = read_chunks(first, 150, 30)
        assert first.pid is None
    assert (info.rate, info.simulated, info.channels[3], info.channels[10]) == (250, True, "C4", "F3")
    assert bridged_of(chunks) == []
    spectrum = np.abs(np.fft.rfft(signal_of(chunks)[3, :125]))
    assert 2 * (1 + spectrum[1:].argmax()) == 20, "BrainFlow puts a 20 Hz sine on C4."


@pytest.mark.parametrize("process", [False, True])
def test_playback_gives_the_file_with_its_losses_and_markers_and_then_ends(cyton_file, process):
    with opened(f"brainflow:playback?file={cyton_file}&master_board=cyton&process={process}") as (source, info):
        chunks = read_chunks(source, 10**6, 40)
        with pytest.raises(SourceEnded):
            source.read(1, 0.1)
    assert (info.channels[:3], info.simulated) == (("Fp1", "Fp2", "C3"), False)
    np.testing.assert_array_equal(signal_of(chunks)[1], np.delete(np.arange(330), range(200, 230)) + 0.5)
    assert (bridged_of(chunks), gaps_of(chunks), markers_of(chunks)) == ([120, 121], [200], [(50, "2")])


def test_playback_says_when_the_file_does_not_fit(cyton_file):
    with pytest.raises(InputError, match="24 columns, and the board synthetic writes 32"):
        source_of(f"brainflow:playback?file={cyton_file}&master_board=synthetic").open()
    cyton_file.write_text("\t".join(["heading"] * 24) + "\n" + cyton_file.read_text())
    with pytest.raises(InputError, match=r"Row 1 .* file: source"):
        source_of(f"brainflow:playback?file={cyton_file}&master_board=cyton").open()
    with pytest.raises(InputError, match="Cannot play"):
        source_of(f"brainflow:playback?file={cyton_file}x&master_board=cyton").open()


def test_a_board_in_a_process_survives_a_freeze_and_opens_again_after_a_kill():
    with opened("brainflow:synthetic?process=true") as (source, _):
        child = psutil.Process(source.pid)
        if os.name == "posix":
            child.send_signal(signal.SIGINT)
        read_chunks(source, 25)
        child.suspend()
        while source.read(10, 0.05):
            pass
        child.resume()
        read_chunks(source, 25)
        child.kill()
        with pytest.raises(SourceUnavailable, match="ended"):
            read_chunks(source, 10**6)
        source.open()
        assert signal_of(read_chunks(source, 25)).any()
        second = source.pid
    assert second != child.pid
    assert has_ended(second)


def test_a_board_process_ends_with_a_parent_that_is_killed():
    script = (
        "from eegaffect_devices.sources import create_source, spec\n"
        "source = create_source(spec.parse_source('brainflow:synthetic?process=true'))\n"
        "source.open(); print(source.pid, flush=True); input()"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as parent:
        pid = int(parent.stdout.readline())
        assert not has_ended(pid)
        parent.kill()
    deadline = time.monotonic() + PATIENCE_S
    while not has_ended(pid):
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_the_cause_of_a_failure_comes_from_the_log(tmp_path):
    process = BoardProcess(BoardSettings(-3, 250, {"master_board": 0, "file": str(tmp_path / "absent.csv")}))
    with pytest.raises(SourceUnavailable, match=r"INVALID_ARGUMENTS_ERROR.*Its log says: .*file"):
        process.start()
    process.stop()


def test_unnamed_channels_can_be_named(tmp_path):
    np.savetxt(tmp_path / "ganglion.csv", np.ones((3, 15)), delimiter="\t")
    text = f"brainflow:playback?file={tmp_path / 'ganglion.csv'}&master_board=ganglion"
    with opened(text) as (_, unnamed), opened(f"{text}&channel_names=F3,-,C4,t3") as (_, named):
        assert (unnamed.channels, named.channels) == (("ch1", "ch2", "ch3", "ch4"), ("F3", "C4", "T7"))


def test_brainflow_loads_without_pkg_resources():
    script = (
        "import sys; sys.modules['pkg_resources'] = None\n"
        "from eegaffect_devices.sources import create_source, spec\n"
        "source = create_source(spec.parse_source('brainflow:synthetic'))\n"
        "source.open(); print(len(source.read(5, 30))); source.close()"
    )
    done = subprocess.run([sys.executable, "-W", "error", "-c", script], capture_output=True, text=True)
    assert (done.stdout.strip(), done.stderr) == ("1", "")


def test_a_boards_process_takes_its_requests_apart_from_standard_input():
    with opened("brainflow:synthetic?process=true") as (source, _):
        assert signal_of(read_chunks(source, 5)).any()
        if sys.platform == "linux":
            assert Path(f"/proc/{source.pid}/fd/0").resolve() == Path(os.devnull)
