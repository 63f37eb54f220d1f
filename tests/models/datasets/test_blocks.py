"""Recordings that their markers divide into trials, with a table and without."""

import re
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegaffect_devices import InputError, Marker, Recording
from eegaffect_models import evaluate, load_dataset, train
from eegaffect_models.datasets.blocks import blocks_of
from support.binary_recordings import write_brainvision, write_edf
from support.signals import noise

LESSON = [(2, None, "Baseline"), (12, None, "rest"), (22, 10, "task"), (35, None, "Rest"), (47, None, "task")]
CUTS = [("baseline", 10), ("rest", 10), ("task", 10), ("rest", 12), ("task", 13)]


def recorded(path, annotations=LESSON, seed=0):
    return write_edf(path, noise(seconds=60, seed=seed), ["F3", "C4"], 128, annotations=annotations)


def table(folder, *rows):
    (folder / "trials.csv").write_text("\n".join(("file,subject,label,start_s,duration_s", *rows)))
    return folder


def cuts(dataset):
    return [(trial.label, trial.load().duration_s) for trial in dataset.trials]


def test_a_marker_lasts_its_duration_or_until_the_next_or_the_end(tmp_path):
    recorded(tmp_path / "a.edf")
    dataset = load_dataset(table(tmp_path, "a.edf,Ann,Blocks,,"))
    assert cuts(dataset) == CUTS
    assert dataset.trials[0].is_baseline
    assert dataset.trials[2].load().read() == pytest.approx(noise(seconds=60)[:, 22 * 128 : 32 * 128], abs=0.02)
    assert len({trial.fingerprint() for trial in dataset.trials}) == 5


def test_a_row_takes_the_parts_of_blocks_in_its_stretch(tmp_path):
    recorded(tmp_path / "a.edf")
    assert cuts(load_dataset(table(tmp_path, "a.edf,Ann,blocks,15,25"))) == [("rest", 7), ("task", 10), ("rest", 5)]


def test_markers_and_rows_together_decide_whether_emotion_words_are_quadrants(tmp_path):
    recorded(tmp_path / "a.edf", [(0, None, "baseline"), (10, None, "happy"), (30, None, "sad")])
    assert [t.label for t in load_dataset(tmp_path).trials] == ["baseline", "HVHA", "LVLA"]
    mixed = load_dataset(table(tmp_path, "a.edf,Ann,blocks,,", "a.edf,Bo,neutral,,"))
    assert [t.label for t in mixed.trials] == ["baseline", "happy", "sad", "neutral"]


def test_artefact_annotations_and_instants_are_no_classes(tmp_path):
    marks = [(0, None, "start"), (0.1, None, "rest"), (5, 1.5, "BAD_blink"), (30, None, "task")]
    dataset = load_dataset(recorded(tmp_path / "a.edf", marks))
    assert [(label, round(seconds)) for label, seconds in cuts(dataset)] == [("rest", 30), ("task", 30)]
    assert "of start" in " ".join(dataset.notes)


def test_blocks_without_markers_name_the_row(tmp_path):
    recorded(tmp_path / "a.edf", [])
    with pytest.raises(InputError, match=r"there are none in a\.edf"):
        load_dataset(tmp_path)
    with pytest.raises(InputError, match=r"row 2, column label: blocks needs markers"):
        load_dataset(table(tmp_path, "a.edf,Ann,blocks,,"))


@pytest.mark.parametrize(
    ("names", "people"),
    [
        (["ann.edf", "bo.edf"], ["ann", "bo"]),
        (["Ann_monday.edf", "ann_tuesday.edf", "bo-run1.edf", "bo-run2.edf"], ["Ann", "bo"]),
        (["ann/1.edf", "ann/2.edf", "bo/1.edf"], ["ann", "bo"]),
        (["p300_subject_1.edf", "p300_subject_2.edf", "eeg_S3.edf"], ["S3", "subject_1", "subject_2"]),
        (["20260105-101500.edf", "20260106-101500.edf"], ["study"]),
    ],
)
def test_without_a_table_the_names_give_the_people(tmp_path, names, people):
    for name in names:
        recorded(tmp_path / "study" / name)
    (tmp_path / "study" / "notes.txt").write_text("Ann was tired.")
    dataset = load_dataset(tmp_path / "study")
    assert sorted({trial.subject for trial in dataset.trials}) == sorted(people)
    assert len({trial.session for trial in dataset.trials}) == len(names)
    assert "unreadable: notes.txt" in " ".join(dataset.notes)


def test_a_recording_of_several_files_counts_once(tmp_path):
    write_brainvision(
        tmp_path / "ann.vhdr", noise(seconds=40), ["F3", "C4"], 128, [(0, "Comment,rest"), (2560, "Comment,task")]
    )
    assert [seconds for _, seconds in cuts(load_dataset(tmp_path))] == [20, 20]


def test_a_text_recording_needs_no_table(tmp_path):
    marks = {0: "rest", 1280: "task"}
    rows = [f"{at / 128},{a:.2f},{b:.2f},{marks.get(at, '')}" for at, (a, b) in enumerate(noise(seconds=25).T)]
    (tmp_path / "ann.csv").write_text("\n".join(["time,F3,C4,marker", *rows]))
    assert cuts(load_dataset(tmp_path / "ann.csv")) == [("rest", 10), ("task", 15)]


def test_an_erp_recipe_takes_slow_stimuli_as_it_does_quick_ones(tmp_path):
    recorded(tmp_path / "a.edf", [(at, None, "ab"[at % 2]) for at in range(1, 58, 3)])
    assert len(load_dataset(tmp_path).trials) == 19
    assert train(tmp_path, recipe="erp-intervals", jobs=1, held_out=False).trained_on["windows"] == 19


@given(st.lists(st.integers(0, 999), min_size=1, max_size=20, unique=True))
def test_markers_without_durations_tile_the_recording(onsets):
    markers = [Marker(at, f"m{at}") for at in onsets]
    blocks = blocks_of(Recording.from_array([[0.0] * 1000], ["F3"], 100, markers=markers))
    assert [(block.start, block.stop) for block in blocks] == list(pairwise([*sorted(onsets), 1000]))


def test_the_advice_for_unlabelled_tasks_and_short_trials_works(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    recorded(tmp_path / "a.edf", [(at, 4.2, "ab"[at // 5 % 2]) for at in range(0, 55, 5)])
    with pytest.raises(InputError, match="write blocks as its label"):
        train(table(tmp_path, "a.edf,Ann,,,"), recipe="bandpower-linear")
    with pytest.raises(InputError, match=r"some have 4\.2 s") as refusal:
        train(table(tmp_path, "a.edf,Ann,blocks,,"), recipe="bandpower-linear")
    *lines, name = re.search(r"two lines (.+) and (.+) as (\S+),", str(refusal.value)).groups()
    (tmp_path / name).write_text("\n".join(lines))
    assert train(tmp_path, recipe=name, jobs=1, held_out=False).trained_on["windows"] == 11


def test_the_advice_for_unlabelled_erp_runs_works(real_eeg, tmp_path):
    runs = table(tmp_path, *(f"{real_eeg}/muse-erp/n170-run{run}.csv,Ann,,," for run in (1, 2, 3, 4)))
    with pytest.raises(InputError, match="stimuli 1, 2 apart") as refusal:
        evaluate(runs)
    assert evaluate(runs, recipe=re.search(r"--recipe ([\w-]+)", str(refusal.value))[1], jobs=1).above_chance
