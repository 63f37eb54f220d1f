"""Real P300 runs through real transports to a real server, and the examples of docs/erp.md."""

import json
import re
import shlex

import numpy as np
import pylsl
import pytest
from brainflow import BoardIds, BoardShim, DataFilter
from typer.testing import CliRunner

from eegaffect_devices import read_recording
from eegaffect_service.cli import build_app
from eegaffect_service.messages.schemas import Reading
from support.environment import REPOSITORY
from support.erp import erp_run, p300_table, write_run
from support.lsl_outlet import Outlet, marker_outlet
from support.server import Server, wait_for

PAGE = (REPOSITORY / "docs" / "erp.md").read_text(encoding="utf-8")


def command(*arguments):
    done = CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


def scored(recording, model):
    return [json.loads(line) for line in command("score", recording, "--model", model).splitlines()]


def content(readings):
    of_the_room = {"id", "headset", "time", "signal_time", "wearer", "session", "condition"}
    return [{key: each[key] for key in each.keys() - of_the_room} for each in readings]


def examples(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


@pytest.fixture(scope="module")
def folder(tmp_path_factory, real_eeg):
    """Holds models of the first three runs."""
    folder = tmp_path_factory.mktemp("p300")
    table = p300_table(real_eeg, folder / "trials.csv", runs="subject1-run[123]")
    for recipe in ("erp-fa", "erp-fa-average"):
        command("train", table, "--recipe", recipe, "--jobs", 1, "--out", folder / recipe)
    return folder


@pytest.fixture(scope="module")
def unseen(real_eeg):
    return real_eeg / "muse-erp" / "p300-subject1-run5.csv"


@pytest.fixture(scope="module")
def server(folder, real_eeg):
    allowed = ("--allow-dir", folder, "--allow-dir", real_eeg)
    with Server("--model", folder / "erp-fa", *allowed, data_dir=folder / "data") as running:
        yield running


@pytest.mark.parametrize(("recipe", "kind"), [("erp-fa", "int32"), ("erp-fa-average", "string")])
def test_a_run_over_lsl_with_early_and_late_markers_gives_the_readings_of_score(server, folder, unseen, recipe, kind):
    run, expected = read_recording(unseen), scored(unseen, folder / recipe)
    signal, stamps = run.read(), pylsl.local_clock() + np.arange(2 * run.samples) / run.rate
    late = [marker for marker in run.markers if marker.sample > run.samples - 10 * run.rate]
    random, sent = np.random.default_rng(0), 0

    def send_markers(markers):
        for marker in markers:
            value = marker.label if kind == "string" else int(marker.label)
            stimuli.lsl.push_sample([value], stamps[marker.sample] + random.uniform(-0.001, 0.001))

    def send_signal(count):
        nonlocal sent
        eeg.push(signal.take(range(sent, sent + count), axis=1, mode="wrap"), stamps[sent : sent + count])
        sent += count

    def has_read(count):
        # A little more signal keeps the headset from stalling, and brings the markers that have come since.
        send_signal(2)
        return server.headsets()[recipe]["readings"] >= count

    with Outlet(channels=run.channels, rate=run.rate) as eeg, marker_outlet(dtype=kind) as stimuli:
        server.add(f"{recipe}=lsl:{eeg.name}?markers={stimuli.name}", model=str(folder / recipe))
        eeg.wait_for_consumer()
        stimuli.wait_for_consumer()
        assert "marker" in server.wait_for_state(recipe, "warming_up")["detail"]
        send_markers(run.markers[: -len(late)])
        send_signal(1000)
        wait_for(lambda: has_read(1), "the first reading")
        while sent < run.samples:
            send_signal(int(random.integers(1, 200)))
        wait_for(lambda: server.headsets()[recipe]["readings"] == len(expected) - len(late), "the early markers")
        send_markers(late)
        wait_for(lambda: has_read(len(expected)), "the late markers")

    assert len(late) > 5
    assert len(expected) == len(run.markers)
    assert sum(reading["label"] is not None for reading in expected) > 160
    live = wait_for(lambda: (stored := server.readings(headset=recipe))[len(expected) - 1 :] and stored, "the store")
    assert content(live) == content(expected)
    assert Reading(**live[-1]).stimulus.marker == run.markers[-1].label


def test_brainflows_marker_channel_gives_the_readings_of_score(server, folder, unseen):
    run, rows = read_recording(unseen).crop(0, 5120), BoardShim.get_board_descr(BoardIds.MUSE_2_BOARD)
    table = np.zeros((rows["num_rows"], run.samples))
    table[rows["eeg_channels"]] = run.read().astype(float).round(3)
    table[rows["package_num_channel"]] = np.arange(run.samples) // 12
    # Playback follows the timestamps, so these 20 s take one.
    table[rows["timestamp_channel"]] = 1.8e9 + np.arange(run.samples) / 5000
    for marker in run.markers:
        table[rows["marker_channel"], marker.sample] = int(marker.label)
    DataFilter.write_file(table, str(folder / "muse.csv"), "w")
    expected = [each for each in scored(unseen, folder / "erp-fa") if each["window"]["end_s"] + 0.5 <= 20]

    with server.feed(headset="board") as feed:
        server.add(f"board=brainflow:playback?file={folder / 'muse.csv'}&master_board=muse_2")
        feed.until(type="status", state="ended")
    assert len(expected) > 25
    assert content(feed.of_type("reading")) == content(expected)


def test_a_replayed_file_gives_the_readings_of_score(server, folder, unseen):
    expected = scored(unseen, folder / "erp-fa")
    with server.feed(headset="replay") as feed:
        server.add(f"replay=file:{unseen}?speed=100")
        assert content(feed.readings(len(expected))) == content(expected)
    assert feed.hello["models"][0]["kind"] == "erp"


@pytest.fixture
def users_folder(tmp_path, monkeypatch):
    (table,) = examples("csv")
    (tmp_path / "runs").mkdir()
    (tmp_path / "runs" / "trials.csv").write_text(table)
    for seed, name in enumerate(re.findall(r"\S+\.csv", table)):
        write_run(erp_run(seed, 16, channels=("Cz", "Pz")), tmp_path / "runs" / name)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_pages_commands(users_folder):
    printed = [
        command(*shlex.split(line)[1:], *["--jobs", 1] * ("score" not in line))
        for line in examples("sh")[0].splitlines()
    ]
    assert "Factor loadings" in (users_folder / "report.html").read_text(encoding="utf-8")
    readings, shown = [json.loads(line) for line in printed[-1].splitlines()], json.loads(examples("json")[0])
    assert len(readings) == 16
    assert shown.keys() <= readings[0].keys()
    assert shown["stimulus"].keys() == readings[0]["stimulus"].keys()


def test_the_pages_recipe(users_folder):
    (users_folder / "own.toml").write_text(examples("toml")[0])
    command("train", "runs", "--recipe", "own.toml", "--jobs", 1, "--out", "own.eegmodel")
    last = scored("runs/ben-2.csv", "own.eegmodel")[-1]
    assert last["stimulus"]["averaged"] == 4
    assert (last["valence"] > 0) == (last["stimulus"]["marker"] == "2")


def test_the_pages_comparison_gives_table_1(users_folder):
    printed = command(*shlex.split(examples("sh")[1])[1:], "--jobs", 1)
    assert re.search(r"network +boosted-svm +forest +knn", printed)
    grid = dict(re.findall(r"^([\w-]+)((?: +[\d.]+%(?: \*)?){4})$", printed, re.MULTILINE))
    named = re.findall(r"`([\w-]+)`", PAGE.partition("after no reducer,")[2].partition(".")[0])
    assert list(grid) == ["none", *named]
    assert all(max(map(float, re.findall(r"[\d.]+", row))) > 70 for row in grid.values()), printed
