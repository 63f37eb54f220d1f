"""Real signal through real transports, to a real client."""

import json
import socket
import time

import numpy as np
import pylsl
import pytest
from pythonosc.osc_message import OscMessage
from typer.testing import CliRunner

from eegaffect_devices.readers import read_recording
from eegaffect_devices.sources.simulator import SimulatedPerson
from eegaffect_models import save_model, score_recording, train
from eegaffect_service.cli import build_app
from support.erp import erp_dataset, erp_run
from support.lsl_outlet import Outlet, marker_outlet
from support.server import DEADLINE_S, Server, headset_path, simulated_model, wait_for


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("live")


@pytest.fixture(scope="module")
def osc():
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        yield receiver


@pytest.fixture(scope="module")
def server(folder, osc):
    outputs = ("--lsl-out", "--osc-out", f"127.0.0.1:{osc.getsockname()[1]}")
    with Server("--model", simulated_model(), "--allow-dir", folder, *outputs, data_dir=folder / "data") as running:
        yield running


@pytest.fixture(autouse=True)
def empty_room(server):
    yield
    for name in server.headsets():
        server.http.delete(headset_path(name)).raise_for_status()


def command(*arguments):
    """What it prints. In this process, which has paid for the imports already."""
    result = CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def content(readings):
    """Without what only a server knows."""
    context = {"id", "headset", "time", "signal_time", "wearer", "session", "condition"}
    return [{key: each[key] for key in each.keys() - context} for each in readings]


@pytest.fixture(scope="module")
def game(folder, real_eeg):
    """A model, one of the recordings that it was trained on, and what `score` says of that."""
    model, path = folder / "gameemo.eegmodel", real_eeg / "gameemo" / "S13G4AllRawChannels.csv"
    budget = ("--stars", 3, "--iterations", 2, "--jobs", 1)
    command("train", real_eeg / "gameemo", "--channels", "F3,F4", "--recipe", "emd-svm", *budget, "--out", model)
    lines = command("score", path, "--model", model, "--rate", 128).splitlines()
    return model, read_recording(path, rate=128), [json.loads(line) for line in lines]


@pytest.mark.parametrize(("speed", "largest", "readings"), [(np.inf, 200, 580), (1, 100, 6)], ids=["fast", "real time"])
def test_real_eeg_sent_over_lsl_in_uneven_chunks_gives_the_readings_of_score(server, game, speed, largest, readings):
    model, recording, expected = game
    expected = expected[:readings]
    samples = recording.read(0, round(expected[-1]["window"]["end_s"] * recording.rate))
    with Outlet(channels=recording.channels, rate=recording.rate) as outlet, server.feed(headset="player") as feed:
        server.add(f"player=lsl:{outlet.name}", model=str(model))
        outlet.wait_for_consumer()
        outlet.push_unevenly(samples, largest=largest, speed=speed)
        live = feed.readings(readings)

    assert sum(reading["label"] is not None for reading in expected) > readings / 2
    assert content(live) == content(expected)
    assert server.metric('eegaffect_skipped_total{headset="player"}') == 0
    assert server.metric("eegaffect_latency_seconds_count") >= len(live)


def test_brainflows_synthetic_and_playback_boards_yield_labels(server, folder):
    from brainflow import BoardIds, BoardShim, DataFilter

    board, rate = BoardIds.SYNTHETIC_BOARD, 250
    names, samples = BoardShim.get_eeg_names(board), 30 * rate
    rows = np.zeros((BoardShim.get_num_rows(board), samples))
    rows[BoardShim.get_eeg_channels(board)] = SimulatedPerson(5, channels=names, rate=rate).record(30)
    rows[BoardShim.get_package_num_channel(board)] = np.arange(samples) % 256
    rows[BoardShim.get_timestamp_channel(board)] = 1.7e9 + np.arange(samples) / rate
    DataFilter.write_file(rows, str(folder / "session.csv"), "w")

    boards = {"synthetic", "playback"}
    with server.feed(types="reading") as feed:
        server.add("synthetic=brainflow:synthetic")
        server.add(f"playback=brainflow:playback_file?file={folder / 'session.csv'}&master_board=synthetic")
        feed.until(lambda _: {each["headset"] for each in feed.of_type("reading") if each["label"]} >= boards)

    assert all(list(reading["quality"]) == ["F3", "C4"] for reading in feed.seen)
    assert {name: each["simulated"] for name, each in server.headsets().items()} == {
        "synthetic": True,
        "playback": True,
    }


def test_a_recording_replays_to_the_same_labels(server, folder):
    with server.feed(headset="taped") as feed:
        server.add("taped=sim:6?speed=50", record=True)
        live = feed.readings(80)
        server.http.delete(headset_path("taped"))
    (path,) = folder.glob("data/headsets/taped*/recordings/*.bdf")

    with server.feed(headset="replay") as feed:
        server.add(f"replay=file:{path}?speed=1000")
        feed.until(type="status", state="ended")
    replayed = feed.of_type("reading")

    assert len({reading["label"] for reading in live}) > 1
    assert [(each["window"], each["label"]) for each in replayed[:80]] == [(e["window"], e["label"]) for e in live]


def test_labels_go_to_lsl_with_the_time_of_their_last_eeg_sample(server):
    (labels,) = wait_for(lambda: [each for each in pylsl.resolve_streams(1) if each.name() == "eegaffect"])
    inlet = pylsl.StreamInlet(labels)
    inlet.open_stream(DEADLINE_S)
    signal = SimulatedPerson(7, channels=("F3", "C4"), rate=250).record(12)
    with Outlet() as outlet, server.feed(headset="stamped") as feed:
        server.add(f"stamped=lsl:{outlet.name}")
        outlet.wait_for_consumer()
        stamps = pylsl.local_clock() + np.arange(signal.shape[1]) / 250
        outlet.push(signal, stamps)
        for reading in feed.readings(7):
            (label, headset, text), stamp = inlet.pull_sample(DEADLINE_S)
            assert (label, headset, json.loads(text)) == (reading["label"] or "", "stamped", reading)
            assert stamp == pytest.approx(stamps[round(reading["window"]["end_s"] * 250) - 1], abs=0.001)


def test_readings_go_to_osc(server, osc):
    osc.setblocking(False)
    with pytest.raises(BlockingIOError):
        while osc.recv(4096):
            pass
    osc.settimeout(DEADLINE_S)
    with server.feed(headset="desk 1*") as feed:
        server.add("desk 1*=sim:8?head_start=9")
        reading = feed.until(lambda each: each["label"], type="reading")
    got = {}
    while "/eegaffect/desk_1_/arousal" not in got:
        message = OscMessage(osc.recv(4096))
        got[message.address] = message.params[0]
    assert got["/eegaffect/desk_1_/state"] == "streaming"
    assert got["/eegaffect/desk_1_/label"] == reading["label"]
    assert got["/eegaffect/desk_1_/valence"] == pytest.approx(reading["valence"], abs=1e-6)


def test_an_erp_model_finds_the_marker_stream_by_itself_and_scores_as_it_does_offline(server, folder):
    model = train(erp_dataset(2, stimuli=20), recipe="erp-fa", stars=2, iterations=1, jobs=1, held_out=False)
    save_model(model, folder / "erp.eegmodel")
    run = erp_run(7, 6)
    with Outlet(channels=run.channels) as eeg, marker_outlet() as markers, server.feed(headset="viewer") as feed:
        server.add(f"viewer=lsl:{eeg.name}", model=str(folder / "erp.eegmodel"))
        assert "stimulus marker" in feed.until(type="status", state="warming_up")["detail"]
        markers.wait_for_consumer()
        stamps = pylsl.local_clock() + np.arange(run.samples) / run.rate
        for marker in run.markers:
            markers.lsl.push_sample([marker.label], stamps[marker.sample])
        eeg.push(run.read(), stamps)
        # Markers are placed as samples arrive, and may be a moment behind them.
        for step in range(1, 10 * DEADLINE_S):
            if server.headsets()["viewer"]["readings"] == 6:
                break
            eeg.push(run.read(0, 1), stamps[-1] + step / run.rate)
            time.sleep(0.1)
        live = feed.readings(6)
    assert content(live) == content([{"type": "reading", **each.fields()} for each in score_recording(model, run)])


def test_a_stream_in_undeclared_volts_is_reported_and_gets_no_label(server):
    with Outlet() as outlet, server.feed(headset="volts") as feed:
        server.add(f"volts=lsl:{outlet.name}")
        outlet.wait_for_consumer()
        outlet.push(SimulatedPerson(7, channels=("F3", "C4")).record(9) / 1e6)
        assert "flat" in feed.until(type="reading")["withheld"]
        assert "unit=V" in wait_for(lambda: server.headsets()["volts"]["warnings"])[0]
