import numpy as np
import pytest

from eegaffect_devices.core.chunk import Marker
from eegaffect_devices.core.errors import InputError
from eegaffect_models.datasets import load_dataset
from eegaffect_models.training import train
from support.binary_recordings import write_brainvision
from support.published_sets import made
from support.signals import noise
from support.vendor_tables import saved

RATE = 125
SIGNAL = noise(3, rate=RATE, seconds=45)


def add_run(root, events, stem="sub-01_ses-a_task-film", signal=SIGNAL):
    folder = root.joinpath(*stem.split("_")[:-1], "eeg")
    write_brainvision(made(folder / f"{stem}_eeg.vhdr"), signal, ["F3", "C4", "Fp1"], RATE)
    if events:
        saved(folder, [line.replace(" ", "\t") for line in events], f"{stem}_events.tsv")
    return folder


def outline(dataset):
    return [(trial.label, trial.high_valence, trial.high_arousal, trial.load().duration_s) for trial in dataset.trials]


def test_events_that_last_are_trials_and_the_signal_before_them_is_the_baseline(tmp_path):
    events = ["onset duration trial_type", "10 12 happy", "11 0 press", "25 18 Sad", "n/a n/a lost"]
    folder = add_run(tmp_path, events)
    saved(folder, ["name\ttype", "F3\tEEG", "C4\tEEG", "FP1\tVEOG"], "sub-01_ses-a_task-film_channels.tsv")
    dataset = load_dataset(tmp_path)
    assert outline(dataset) == [("baseline", None, None, 10), ("HVHA", True, True, 12), ("LVLA", False, False, 18)]
    assert {(trial.subject, trial.session) for trial in dataset.trials} == {("sub-01", "a")}
    assert np.array_equal(dataset.trials[2].load().read(), SIGNAL[:2, 25 * RATE : 43 * RATE])
    add_run(tmp_path, events, "sub-02_task-film", noise(3, rate=RATE, seconds=45, seed=1))
    model = train(tmp_path, recipe="bandpower-linear", jobs=1, held_out=False)
    assert (model.channels, model.classes) == (("F3", "C4"), ("HVHA", "LVLA"))


def test_ratings_come_before_labels_and_their_scale_is_announced(tmp_path):
    add_run(
        tmp_path, ["onset duration trial_type valence arousal", "0 10 film 8 2", "10 5 pause n/a n/a", "15 20 film 3 7"]
    )
    dataset = load_dataset(tmp_path)
    assert outline(dataset) == [(None, True, False, 10), (None, False, True, 20)]
    assert "taken as 1 to 9" in " ".join(dataset.notes)


def test_blocks_without_durations_last_until_the_next_event(tmp_path):
    add_run(tmp_path, ["onset duration value", "1 0 rest", "21 0 stress"])
    assert outline(load_dataset(tmp_path)) == [("rest", None, None, 20), ("stress", None, None, 24)]


def test_brief_events_are_markers(tmp_path):
    add_run(tmp_path, ["onset duration trial_type", "1 0.2 face", "2 0.2 house", "3 0.2 face"])
    (run,) = load_dataset(tmp_path).trials
    assert (run.label, run.load().markers) == (None, (Marker(125, "face"), Marker(250, "house"), Marker(375, "face")))


def test_an_events_file_at_the_top_applies_to_its_task(tmp_path):
    add_run(tmp_path, None)
    add_run(tmp_path, None, "sub-01_ses-a_task-rest")
    saved(tmp_path, ["onset\tduration\ttrial_type", "0\t20\tcalm"], "task-film_events.tsv")
    dataset = load_dataset(tmp_path)
    assert outline(dataset) == [("calm", None, None, 20)]
    assert "task-rest" in dataset.notes[0]


def test_files_that_are_links_into_a_store_as_datalad_keeps_them(tmp_path):
    folder = add_run(tmp_path, ["onset duration trial_type", "0 20 calm"])
    for number, file in enumerate(sorted(folder.glob("*_eeg.*"))):
        file.symlink_to(file.rename(made(tmp_path / ".git" / str(number) / f"MD5E-{number}{file.suffix}")))
    assert outline(load_dataset(tmp_path)) == [("calm", None, None, 20)]


def test_events_without_labels_are_refused(tmp_path):
    add_run(tmp_path, ["onset duration", "1 20"])
    with pytest.raises(InputError, match=r"no events file has a column.*trial_type"):
        load_dataset(tmp_path)
