"""The loaders of published data sets, on generated files in their layouts."""

import gc
import re
import shlex
import shutil
import weakref

import numpy as np
import pytest
from scipy.io import savemat
from typer.testing import CliRunner

from eegaffect_devices.core.errors import InputError
from eegaffect_models.datasets import load_dataset
from eegaffect_models.learning.targets import classes_of
from eegaffect_models.training import train
from eegaffect_service.cli import build_app
from support import published_sets as sets
from support.environment import REPOSITORY
from support.published_sets import GENEVA, QUADRANTS, RATE, TWENTE, microvolts
from support.vendor_tables import EPOC


def parts(dataset):
    """The baselines, the other trials, and the classes of those."""
    trials = [trial for trial in dataset.trials if not trial.is_baseline]
    return [trial for trial in dataset.trials if trial.is_baseline], trials, tuple(classes_of(trials, None)[1])


def assert_signal(trial, channels, expected, rate=RATE):
    recording = trial.load()
    assert (recording.channels, recording.rate) == (tuple(channels), rate)
    np.testing.assert_allclose(recording.read(), expected, atol=1e-3)


def trained(folder):
    return train(folder, recipe="bandpower-linear", channels=["F3", "F4"], jobs=1, held_out=False)


@pytest.fixture(scope="module")
def mahnob(tmp_path_factory):
    return sets.mahnob(tmp_path_factory.mktemp("sets") / "MAHNOB-HCI")


@pytest.mark.parametrize("release", ["python", "matlab"])
def test_deap(release, tmp_path):
    baselines, trials, classes = parts(load_dataset(sets.deap(tmp_path, release)))
    assert classes == QUADRANTS * 2
    assert [trial.subject for trial in trials] == [trial.subject for trial in baselines] == ["s01"] * 4 + ["s02"] * 4
    for at, person in ((2, 1), (6, 2)):
        assert_signal(baselines[at], GENEVA, sets.deap_arrays(person)["data"][2, :32, :384])
        assert_signal(trials[at], GENEVA, sets.deap_arrays(person)["data"][2, :32, 384:])
    assert len({trial.fingerprint() for trial in baselines + trials}) == 16
    model = trained(tmp_path)
    assert (model.classes, model.needs_baseline) == (QUADRANTS, True)


def test_a_copy_of_deap_with_altered_ratings_is_refused(tmp_path):
    arrays = sets.deap_arrays(1)
    arrays["labels"][1, 0] = 0.4
    savemat(tmp_path / "s01.mat", arrays)
    with pytest.raises(InputError, match=r"s01\.mat, trial 2 has the valence rating 0\.4"):
        load_dataset(tmp_path)


def test_only_the_files_in_use_stay_in_memory(tmp_path):
    trials = load_dataset(sets.deap(tmp_path, people=range(1, 6))).trials
    contents = [weakref.ref(trial.load.func.__self__.content()) for trial in trials[::8]]
    gc.collect()
    assert [content() is not None for content in contents] == [False, False, False, True, True]


def test_deaps_original_recordings(tmp_path):
    baselines, trials, classes = parts(load_dataset(sets.deap_original(tmp_path) / "data_original"))
    assert classes == QUADRANTS * 3
    for at, person, order in ((1, 1, TWENTE), (5, 24, GENEVA), (9, 29, GENEVA)):
        signal = microvolts(34, 72 * RATE, seed=person)[:32]
        assert_signal(baselines[at], order, signal[:, 20 * RATE : 25 * RATE])
        assert_signal(trials[at], order, signal[:, 25 * RATE : 35 * RATE])
    assert trained(tmp_path).classes == QUADRANTS
    shutil.rmtree(tmp_path / "metadata_csv")
    with pytest.raises(InputError, match=r"participant_ratings\.csv"):
        load_dataset(tmp_path)


def test_mahnob(mahnob):
    baselines, trials, classes = parts(load_dataset(mahnob))
    assert (classes, [trial.subject for trial in trials]) == (QUADRANTS * 2, list("11112222"))
    signal = microvolts(37, 70 * RATE, seed=12)[:32]
    assert_signal(baselines[5], GENEVA, signal[:, : 30 * RATE + 8])
    assert_signal(trials[5], GENEVA, signal[:, 30 * RATE + 8 : 40 * RATE + 8])


def test_mahnobs_incomplete_sessions(tmp_path):
    sets.mahnob_session(tmp_path, 1, 1, None, recorded=False)
    sets.mahnob_session(tmp_path, 2, 1, (3, 3), recorded=False)
    sets.mahnob_session(tmp_path, 4, 1, (3, 3), pulses=False)
    dataset = load_dataset(tmp_path)
    assert dataset.notes == (
        "Sessions left out for having no ratings: 1.",
        "Sessions left out for having no BDF file: 2.",
    )
    assert_signal(dataset.trials[1], GENEVA, microvolts(37, 70 * RATE, seed=4)[:32, 30 * RATE : 40 * RATE])
    assert "No pulses" in dataset.trials[1].load().warnings[0]
    (tmp_path / "Sessions/4/session.xml").write_text("<session")
    with pytest.raises(InputError, match=r"session\.xml: It cannot be read"):
        load_dataset(tmp_path)


def test_the_documented_command_for_the_black_hole_paper(mahnob, monkeypatch):
    page = (REPOSITORY / "docs" / "datasets.md").read_text(encoding="utf-8")
    command = shlex.split(re.search(r"^eegaffect (evaluate MAHNOB-HCI .*)", page, re.MULTILINE)[1])
    monkeypatch.chdir(mahnob.parent)
    result = CliRunner().invoke(
        build_app(), [*command, "--stars", "3", "--iterations", "2", "--runs", "2", "--jobs", "1"]
    )
    assert result.exit_code == 0, result.exception
    assert "emd-svm-plain" in result.stdout
    assert "emd-svm" in (mahnob.parent / command[command.index("--report") + 1]).read_text(encoding="utf-8")


def test_dreamer(tmp_path):
    baselines, trials, classes = parts(load_dataset(sets.dreamer(tmp_path) / "DREAMER.mat"))
    assert (classes, trials[6].subject) == (QUADRANTS * 2, "s02")
    assert_signal(baselines[6], EPOC, microvolts(14, 9 * RATE, seed=[1, 9, 2]))
    assert_signal(trials[6], EPOC, microvolts(14, 10 * RATE, seed=[1, 10, 2]))
    assert trained(tmp_path).needs_baseline


def test_seed(tmp_path):
    for name in ("10_20131130", "2_20140413", "2_20140404"):
        sets.seed_sitting(tmp_path / "Preprocessed_EEG" / f"{name}.mat", 15)
    savemat(sets.made(tmp_path / "ExtractedFeatures" / "2_20140404.mat"), {"de_LDS1": np.ones((62, 9, 5))})
    with pytest.raises(InputError, match=r"label\.mat"):
        load_dataset(tmp_path)
    savemat(
        tmp_path / "Preprocessed_EEG" / "label.mat", {"label": [[1, 0, -1, -1, 0, 1, -1, 0, 1, 1, 0, -1, 0, 1, -1]]}
    )
    _, trials, classes = parts(load_dataset(tmp_path))
    assert classes[:4] + classes[9:12] == (
        "positive",
        "neutral",
        "negative",
        "negative",
        "positive",
        "neutral",
        "negative",
    )
    assert [(trial.subject, trial.session) for trial in trials[::15]] == [("2", "1"), ("2", "2"), ("10", "1")]
    recording = trials[24].load()
    assert (recording.rate, recording.channels[7], recording.channels[29]) == (200, "F3", "C4")
    assert np.array_equal(recording.read(), microvolts(62, 20, seed=[10, 20140413]))
    with pytest.raises(InputError, match="extracted features"):
        load_dataset(tmp_path / "ExtractedFeatures")


def test_seed_through_to_a_model(tmp_path):
    sets.seed_sitting(tmp_path / "1_20131027.mat", 6, samples=1800)
    savemat(tmp_path / "label.mat", {"label": [[1, 0, -1] * 5]})
    assert set(trained(tmp_path).classes) == {"positive", "neutral", "negative"}


def test_seed_iv(tmp_path):
    published = (
        "1 2 3 0 2 0 0 1 0 1 2 1 1 1 2 3 2 2 3 3 0 3 0 3",
        "2 1 3 0 0 2 0 2 3 3 2 3 2 0 1 1 2 1 0 3 0 1 3 1",
        "1 2 2 1 3 3 3 1 1 2 1 0 2 3 3 0 2 3 0 0 2 0 1 0",
    )
    for session in "123":
        sets.seed_sitting(tmp_path / "eeg_raw_data" / session / f"7_2015071{session}.mat", 24)
    dataset = load_dataset(tmp_path)
    _, trials, classes = parts(dataset)
    assert classes == tuple(("neutral", "sad", "fear", "happy")[int(code)] for code in " ".join(published).split())
    assert (dataset.name, [trial.session for trial in trials[::24]]) == ("SEED-IV", ["1", "2", "3"])
    assert np.array_equal(trials[47].load().read(), microvolts(62, 20, seed=[24, 20150712]))


def test_gameemo_with_real_signals(real_eeg, tmp_path):
    for game in "1234":
        start = (real_eeg / "gameemo" / f"S13G{game}AllRawChannels.csv").read_bytes()[:300_000].rpartition(b"\n")[0]
        raw = f"S13G{game}All{'Raw' * (game != '2')}Channels.csv"
        sets.made(tmp_path / "(S13)/Raw EEG Data/.csv format" / raw).write_bytes(start)
        sets.made(tmp_path / "(S13)/Preprocessed EEG Data/.csv format" / f"S13G{game}AllChannels.csv").write_text("no")
    sets.made(tmp_path / "(S27)/Raw EEG Data/.csv format/S27G1AllRawChannels.csv").write_bytes(start)
    _, trials, classes = parts(load_dataset(tmp_path))
    assert classes == ("LVLA", "HVLA", "LVHA", "HVHA", "LVLA")
    assert {trial.family for trial in trials} == {"S13+S27"}
    assert [(set(trial.load().channels), trial.load().rate) for trial in trials] == [(set(EPOC), 128)] * 5
    shutil.rmtree(tmp_path / "(S27)")
    assert trained(tmp_path).classes == QUADRANTS


def test_a_folder_of_something_else(tmp_path):
    (tmp_path / "notes.txt").write_text("none")
    with pytest.raises(InputError, match=r"Write a trials\.csv"):
        load_dataset(tmp_path)
