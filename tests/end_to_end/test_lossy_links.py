"""A real server labels real Muse EEG over links that lose packets, and from drivers that count and stamp oddly."""

import json
import time

import numpy as np
import pylsl
import pytest
from typer.testing import CliRunner

from eegaffect_devices import Recording, read_recording
from eegaffect_models import save_model, score_recording, train
from eegaffect_models.datasets.trials import Dataset, Trial
from eegaffect_service.cli import build_app
from support.drivers import board_table
from support.lsl_outlet import Outlet, unique_name
from support.senders import lose_packets
from support.server import Server, headset_path, wait_for

MUSE, RATE = ("TP9", "AF7", "AF8", "TP10"), 256
SAMPLES = 42 * RATE
# The readings that are compared. The rest of the signal only carries the last of them through the link.
READINGS = 61
SAME_AS_SCORE = ("window", "label", "probabilities", "usable", "withheld", "quality")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("lossy")


@pytest.fixture(scope="module")
def model(real_eeg, folder):
    """It tells two people apart, which is a task that needs no labels of emotion."""
    trials = []
    for person in (1, 2):
        for run in (2, 3):
            recording = read_recording(real_eeg / "muse-erp" / f"p300-subject{person}-run{run}.csv").crop(0, 60 * RATE)
            trials.append(Trial(f"{person} {run}", f"run {run}", lambda r=recording: r, label=f"person {person}"))
    trained = train(Dataset("muse", tuple(trials)), recipe="bandpower-linear", jobs=1, held_out=False)
    save_model(trained, folder / "muse.eegmodel")
    return trained


@pytest.fixture(scope="module")
def server(folder, model):
    with Server("--model", folder / "muse.eegmodel", "--allow-dir", folder, data_dir=folder / "data") as running:
        yield running


def muse_file(real_eeg, name):
    """Its heading, its lines, and their timestamps and five channels."""
    heading, *lines = (real_eeg / "muse-erp" / name).read_text().splitlines()[: SAMPLES + 1]
    return heading, np.array(lines), np.loadtxt(lines, delimiter=",", usecols=range(6)).T


def labels_of(readings):
    return [reading["label"] for reading in readings[:READINGS]]


def essentials(readings):
    return [{key: reading[key] for key in SAME_AS_SCORE} for reading in readings[:READINGS]]


def scored(path, folder):
    result = CliRunner().invoke(build_app(), ["score", str(path), "--model", str(folder / "muse.eegmodel")])
    assert result.exit_code == 0, result.output
    return [json.loads(line) for line in result.stdout.splitlines()]


def assert_labelled_like(live, clean):
    labelled = [(label, usual) for label, usual in zip(labels_of(live), labels_of(clean), strict=True) if label]
    assert sum(label is not None for label in labels_of(clean)) > 0.9 * READINGS
    assert len(labelled) >= 0.9 * sum(label is not None for label in labels_of(clean))
    assert sum(label == usual for label, usual in labelled) >= 0.9 * len(labelled)


@pytest.mark.parametrize("share", [0.02, 0.05])
@pytest.mark.parametrize("name", ["p300-subject1-run1.csv", "n170-run1.csv"], ids=["rounded stamps", "jittery stamps"])
def test_a_lossy_muse_over_lsl_is_labelled_like_a_clean_one_and_as_score_does(server, folder, real_eeg, name, share):
    heading, lines, table = muse_file(real_eeg, name)
    kept, _ = lose_packets(SAMPLES, share)
    for path, rows in (("clean.csv", lines), ("lossy.csv", lines[kept])):
        (folder / path).write_text("\n".join([heading, *rows]) + "\n")
    stamps, headset = table[0] - table[0, 0] + pylsl.local_clock(), unique_name()
    with Outlet(unique_name("Muse"), [*MUSE, "Right AUX"], RATE) as outlet, server.feed(headset=headset) as feed:
        server.add(f"{headset}=lsl:{outlet.name}")
        outlet.wait_for_consumer()
        for packet in kept.reshape(-1, 12):
            outlet.push(table[1:, packet], stamps[packet])
            time.sleep(0.001)
        live = feed.readings(READINGS)
        server.http.delete(headset_path(headset))
    assert_labelled_like(live, scored(folder / "clean.csv", folder))
    assert min(reading["usable"] for reading in live if reading["label"]) < 1
    assert essentials(live) == essentials(scored(folder / "lossy.csv", folder))


@pytest.mark.parametrize("share", [0, 0.05])
@pytest.mark.parametrize("board", ["muse_s_athena", "crown"])
def test_boards_that_count_and_stamp_as_the_athena_and_the_crown_are_labelled(
    server, folder, real_eeg, model, board, share
):
    signal = muse_file(real_eeg, "p300-subject1-run1.csv")[2][1:5]
    kept, lost = lose_packets(SAMPLES, share, packet=16)
    names, headset = ",".join(MUSE + ("-",) * 4 * (board == "crown")), unique_name()
    table, _ = board_table(board, np.vstack([signal, signal]) if board == "crown" else signal, kept, speed=20)
    np.savetxt(folder / f"{headset}.csv", table.T, delimiter="\t", fmt="%.6f")
    with server.feed(headset=headset) as feed:
        server.add(
            f"{headset}=brainflow:playback?file={folder / headset}.csv&master_board={board}&channel_names={names}"
        )
        live = feed.readings(READINGS)
        wait_for(lambda: server.headsets()[headset]["state"] == "ended")
    assert not [warning for warning in server.headsets()[headset]["warnings"] if "ignored" in warning]
    clean = [each.fields() for each in score_recording(model, Recording.from_array(signal, MUSE, RATE))]
    assert_labelled_like(live, clean)
    lossy = Recording.from_array(signal[:, kept], MUSE, RATE)
    expected = score_recording(model, Recording(**vars(lossy) | {"gaps": tuple(lost), "lost": lost}))
    assert essentials(live) == essentials([each.fields() for each in expected])
