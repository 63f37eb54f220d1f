"""ERP recipes, their classes, and what their scores are worth."""

from dataclasses import replace

import numpy as np
import pytest

from eegaffect_devices import InputError, Marker
from eegaffect_models import evaluate, load_dataset, load_model, save_model, score_recording, train
from eegaffect_models.datasets.trials import Dataset, Trial
from eegaffect_models.evaluation import uncertainty
from eegaffect_models.evaluation.protocol import plan
from eegaffect_models.evaluation.reducers import reducer_recipes
from eegaffect_models.learning.examples import gather
from eegaffect_models.learning.options import TrainingOptions
from eegaffect_models.recipes import load_recipe
from support.erp import erp_dataset, erp_run, p300_table
from support.signals import alpha_dataset


@pytest.fixture
def recipe(tmp_path):
    def written(text, base='extends = "erp-intervals"\n'):
        (tmp_path / "own.toml").write_text(base + text)
        return load_recipe(tmp_path / "own.toml")

    return written


def examples_of(dataset, recipe="erp-fa", target=None):
    return gather(dataset, load_recipe(recipe), None, target, TrainingOptions(jobs=1))


def runs_of(*recordings, labels=None):
    labels = labels or [None] * len(recordings)
    pairs = enumerate(zip(recordings, labels, strict=True))
    return Dataset("runs", tuple(Trial(f"run {at}", "s", lambda r=run: r, label=label) for at, (run, label) in pairs))


def test_on_real_p300_runs_whole_runs_are_held_out_and_targets_are_found(real_eeg, tmp_path):
    dataset = load_dataset(p300_table(real_eeg, tmp_path / "trials.csv", runs="subject1-*"))
    examples = examples_of(dataset)
    folds = plan([examples], None, 0)[0].folds
    assert sorted(set(examples.trial[test]).pop() for _, test in folds) == [0, 1, 2, 3, 4]
    assert not any(set(examples.trial[learnt]) & set(examples.trial[tested]) for learnt, tested in folds)

    peaks, intervals = (evaluate(dataset, recipe=name, jobs=1) for name in ("erp-fa", "erp-intervals"))
    assert (peaks.split, peaks.trials, peaks.classes, peaks.duplicates) == ("trial", 5, ["1", "2"], [])
    assert peaks.windows + peaks.withheld == sum(len(trial.load().markers) for trial in dataset.trials) == 966
    assert 0 < peaks.withheld < 50
    assert intervals.above_chance
    assert intervals.interval[0] > 0.6


@pytest.mark.parametrize(
    ("columns", "rest"),
    [("", ""), (",session", ",1"), (",label", ",Markers"), (",label", ","), (",label", ",p300"), (",label", ",HVHA")],
)
def test_the_natural_tables_of_real_runs_all_learn_the_markers(real_eeg, tmp_path, columns, rest):
    table = p300_table(real_eeg, tmp_path / "trials.csv", f"file,subject{columns}", rest, "subject1-run[12]")
    examples = examples_of(load_dataset(table))
    assert (examples.classes, examples.target) == (("1", "2"), "label")
    assert np.bincount(examples.codes) == pytest.approx([328, 60], rel=0.05)
    assert any("same label" in note for note in examples.notes) == (rest in (",p300", ",HVHA"))


def test_a_label_for_each_run_says_what_to_change():
    with pytest.raises(InputError, match="markers 1, 2 apart instead, write markers as every row's label"):
        evaluate(runs_of(erp_run(1, 8), erp_run(2, 8), labels=["first", "second"]), recipe="erp-fa", jobs=1)


@pytest.mark.parametrize("label", [None, "p300"])
def test_a_window_recipe_points_to_the_erp_ones(label):
    with pytest.raises(InputError, match="--recipe erp-intervals"):
        evaluate(runs_of(erp_run(1, 8), erp_run(2, 8), labels=[label] * 2), recipe="bandpower-linear", jobs=1)


def test_a_rows_label_is_the_class_of_all_its_epochs():
    dataset = runs_of(*(erp_run(seed, 6) for seed in range(4)), labels=["rest", None, "baseline", "task"])
    examples = examples_of(dataset)
    found = [sorted(np.array(examples.classes)[examples.codes[examples.trial == at]]) for at in range(3)]
    assert found == [["rest"] * 6, ["1"] * 3 + ["2"] * 3, ["task"] * 6]


def test_markers_can_be_quadrants_and_other_events_are_left_out():
    run = erp_run(1, 12, markers=("happy", "HVLA", "sad"))
    dataset = runs_of(replace(run, markers=(Marker(200, "start"), *run.markers)))
    assert examples_of(dataset).classes == ("HVHA", "HVLA", "LVLA")
    examples = examples_of(dataset, target="valence")
    assert (examples.classes, np.bincount(examples.codes).tolist()) == (("HV", "LV"), [8, 4])
    assert "Left out, as no stimuli: the markers start." in examples.notes


def test_averages_share_no_epoch_and_no_run_and_are_those_that_score_gives(recipe):
    runs, averaged = [erp_run(seed, 22) for seed in range(3)], recipe("epochs.average = 4")
    examples = examples_of(runs_of(*runs), averaged)
    assert np.bincount(examples.trial).tolist() == [4, 4, 4]
    ((key, rows),) = examples.features.items()
    assert np.array_equal(examples_of(runs_of(runs[2]), averaged).features[key], rows[8:])

    model = train(runs_of(*runs), recipe=averaged, jobs=1, held_out=False)
    readings = [one for one in score_recording(model, runs[2]) if one.stimulus.marker == "1"]
    learnt = model.predictor.probabilities({key: rows[8:][examples.codes[8:] == 0]})
    assert np.array([list(one.probabilities.values()) for one in readings[3::4]]) == pytest.approx(learnt)
    assert "sorted by their markers" in model.cautions()[0]


def test_averages_can_ignore_the_markers_when_runs_have_labels(recipe):
    blind, runs = recipe("epochs = { average = 3, by_marker = false }"), (erp_run(1, 6), erp_run(2, 9))
    examples = examples_of(runs_of(*runs, labels=["a", "b"]), blind)
    assert examples.codes.tolist() == [0, 0, 1, 1, 1]
    assert not any("sorted by their markers" in note for note in examples.notes)
    with pytest.raises(InputError, match="must not mix them"):
        examples_of(runs_of(*runs), blind)


@pytest.mark.parametrize(
    ("run", "text", "message"),
    [
        (replace(erp_run(1, 8), markers=()), "", "needs stimulus markers"),
        (erp_run(1, 8), "epochs.markers = [7, 8]", r"recipe's markers \(7, 8\); run 0 has 1, 2"),
        (erp_run(1, 8, markers=("1",)), "", "only the class 1 to learn.*second kind of stimulus"),
        (erp_run(1, 8), "epochs.average = 5", "needs 5 good epochs with one marker in one run"),
        (erp_run(1, 8), "epochs.reject_uv = 1", "8 of 8 epochs were withheld, most often for blink.*reject_uv"),
        (erp_run(1, 40, markers=tuple(map(str, range(40)))), "", "40 different markers.*epochs.markers"),
    ],
)
def test_data_that_cannot_be_learnt_is_refused_with_the_mend(recipe, run, text, message):
    with pytest.raises(InputError, match=message):
        examples_of(runs_of(run), recipe(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("epochs = 3", "has to be a table"),
        ("epochs.avg = 3", "no key 'avg'"),
        ("epochs.average = 0", "epochs.average"),
        ("epochs.markers = []", "epochs.markers"),
        ("epochs.before_s = nan", "epochs.before_s"),
        ("epochs.before_s = 0.95", "Raise window_s"),
        ("baseline = true", "baseline = false"),
        ('epochs = "none"', 'kind = "erp"'),
        ('kind = "window"\nepochs.average = 2', 'kind = "erp"'),
        ('kind = "window"\nwindow_s = 0.5', "1 or more"),
    ],
)
def test_a_bad_erp_recipe_is_refused(recipe, text, message):
    with pytest.raises(InputError, match=message):
        recipe(text)


def test_extending_changes_single_keys_of_epochs(recipe):
    epochs = recipe("[epochs]\nmarkers = [1, 2]", 'extends = "erp-fa-average"\n').epochs
    assert (epochs.average, epochs.markers) == (8, {"1": "1", "2": "2"})


def test_candidates_share_the_epochs_of_the_recipe_that_lists_them(recipe, tmp_path):
    either = recipe('candidates = ["erp-fa", "erp-intervals"]\nwindow_s = 0.7\nepochs.average = 2', "")
    save_model(model := train(erp_dataset(), recipe=either, jobs=1, held_out=False), tmp_path / "m")
    readings = list(score_recording(load_model(tmp_path / "m"), erp_run(9, 8)))
    assert readings == list(score_recording(model, erp_run(9, 8)))
    assert [one.label == one.stimulus.marker for one in readings if one.label] == [True] * 6
    with pytest.raises(InputError, match="'erp-fa-average' has other epochs"):
        recipe('candidates = ["erp-fa", "erp-fa-average"]', "")


@pytest.mark.parametrize("family", ["band-power", "moments", "tangent-space"])
def test_window_features_work_on_epochs(recipe, family):
    assert evaluate(erp_dataset(2), recipe=recipe(f'features = ["{family}"]'), jobs=1).balanced_accuracy > 0.9


def test_the_reducers_of_table_1_work_on_windows_and_keep_the_recipes_own_options(recipe):
    base = recipe('selector = { name = "factors", count = 2 }', 'extends = "bandpower-svm"\n')
    varied = {one.name: one for one in reducer_recipes(base)}
    assert len(varied) == 36
    assert varied["factors + knn"].selector.options == {"count": 2}
    assert evaluate(alpha_dataset(), recipe=varied["factors + boosted-svm"], jobs=1).balanced_accuracy > 0.9
    with pytest.raises(InputError, match="without candidates"):
        reducer_recipes(load_recipe("auto"))


def test_a_planted_response_is_found_and_none_is_found_without_it():
    planted, absent = (evaluate(erp_dataset(effect=effect), recipe="erp-fa", jobs=1) for effect in (1.0, 0.0))
    assert (planted.above_chance, absent.above_chance) == (True, False)
    assert planted.balanced_accuracy > 0.9
    assert absent.interval[0] < 0.5 < absent.interval[1]


@pytest.mark.parametrize("design", ["oddball", "blocks"])
def test_the_permutation_test_keeps_its_level_for_runs_of_several_classes(design, monkeypatch):
    monkeypatch.setattr("eegaffect_models.evaluation.shuffling.SHUFFLES", 99)
    # These predictions were not cross-validated, so the test has to hold without its allowance for that.
    monkeypatch.setattr(uncertainty, "_CROSS_VALIDATION_SPREAD", 1)
    random = np.random.default_rng(0)

    def unrelated_run():
        if design == "oddball":
            truth, predicted = random.permutation(np.arange(200) < 8), random.random(200) < random.uniform(0.2, 0.8)
        else:
            truth = np.roll(np.arange(200) // 25 % 2, random.integers(200))
            predicted = np.convolve(random.normal(size=229), np.ones(30), "valid") > 0
        return uncertainty.Run(0, truth.astype(int), predicted.astype(int))

    none = np.empty(0, dtype=int)
    nulls = (
        uncertainty.Tallies(none, none, none.reshape(0, 2), [unrelated_run() for _ in range(6)]) for _ in range(300)
    )
    assert 0.03 < np.mean([uncertainty.p_value(tallies, random) <= 0.1 for tallies in nulls]) < 0.14
