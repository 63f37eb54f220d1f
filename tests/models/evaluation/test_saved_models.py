"""`evaluate(data, model=...)`."""

from dataclasses import replace

import numpy as np
import pytest

from eegaffect_devices import InputError
from eegaffect_models import evaluate, load_dataset, save_model, score_recording, train
from support.erp import erp_dataset
from support.signals import alpha_dataset, noise, trial_of, with_trials

ONE_CORE = {"jobs": 1}


def renamed(dataset, prefix):
    return with_trials(dataset, (replace(trial, subject=prefix + trial.subject) for trial in dataset.trials))


def with_baselines(dataset):
    subjects = dict.fromkeys(trial.subject for trial in dataset.trials)
    resting = [trial_of(noise(seconds=30, seed=100 + n), name, "baseline") for n, name in enumerate(subjects)]
    return with_trials(dataset, [*resting, *dataset.trials])


@pytest.fixture(scope="module")
def model():
    return train(with_baselines(alpha_dataset(2, 2)), recipe="bandpower-linear", **ONE_CORE)


@pytest.fixture(scope="module")
def new_people():
    dataset = alpha_dataset(4, 5, effect=4)
    return renamed(with_trials(dataset, dataset.trials[20:]), "new ")


def test_each_label_is_the_one_that_score_gives(model, new_people, tmp_path):
    dataset = with_baselines(new_people)
    save_model(model, tmp_path / "alpha.eegmodel")
    result = evaluate(dataset, model=tmp_path / "alpha.eegmodel", **ONE_CORE)
    resting = {trial.subject: trial.load() for trial in dataset.trials if trial.is_baseline}
    expected = np.zeros((2, 2), dtype=int)
    for trial in new_people.trials:
        for prediction in score_recording(model, trial.load(), hop=9, baseline=resting[trial.subject]):
            expected[model.classes.index(trial.label), model.classes.index(prediction.label)] += 1
    assert result.confusion == expected.tolist()
    assert (result.split, result.folds, result.model, result.windows) == ("external", 0, model.id, 40)
    assert not [warning for warning in result.warnings if "trained on" in warning]


def test_without_baseline_rows_the_first_minute_is_the_baseline_and_is_not_scored(model, new_people):
    result = evaluate(new_people, model=model, **ONE_CORE)
    # Each person has 180 s, of which the first three trials and the first window of the fourth are the baseline.
    assert (result.windows, result.withheld) == (2 * 13, 0)
    assert any("first minute" in warning for warning in result.warnings)


def test_a_person_whose_baseline_is_unusable_is_left_out_by_name(model, new_people):
    dataset = with_baselines(new_people)
    flat = trial_of(np.zeros((2, 3840)), "new s2", "baseline", name="the flat one")
    result = evaluate(with_trials(dataset, [flat, *dataset.trials[1:]]), model=model, **ONE_CORE)
    assert list(result.per_subject) == ["new s3"]
    assert any("the flat one" in warning for warning in result.warnings)


def test_several_baseline_rows_are_all_used(model, new_people):
    dataset = with_baselines(new_people)
    flat = trial_of(np.zeros((2, 7680)), "new s2", "baseline")
    result = evaluate(with_trials(dataset, [flat, *dataset.trials]), model=model, **ONE_CORE)
    assert result.confusion == evaluate(dataset, model=model, **ONE_CORE).confusion


@pytest.mark.parametrize("subjects", [2, 1])
def test_the_training_data_is_recognised(model, subjects):
    result = evaluate(with_baselines(alpha_dataset(subjects, 2)), model=model, **ONE_CORE)
    assert "not held out" in result.warnings[0]


def test_classes_match_in_any_case_and_others_are_left_out(model, new_people):
    trials = [replace(trial, label=trial.label.upper()) for trial in new_people.trials]
    dataset = with_baselines(with_trials(new_people, [*trials, trial_of(noise(), "new s2", "asleep")]))
    result = evaluate(dataset, model=model, **ONE_CORE)
    assert (result.classes, result.windows) == (["closed", "open"], 40)
    assert any("no class asleep" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"split": "subject"}, "Leave out --recipe and --split"),
        ({"recipe": "emd-svm"}, "Leave out --recipe and --split"),
        ({"channels": ["F3"]}, "its own channels"),
        ({"target": "valence"}, "--target label"),
    ],
)
def test_options_that_cannot_apply_are_refused(model, new_people, options, words):
    with pytest.raises(InputError, match=words):
        evaluate(new_people, model=model, **options)


def test_other_classes_or_channels_are_refused(model, new_people):
    others = with_trials(new_people, (replace(trial, label=f"eyes {trial.label}") for trial in new_people.trials))
    with pytest.raises(InputError, match="classes are closed, open, and the data's are eyes closed, eyes open"):
        evaluate(others, model=model)
    with pytest.raises(InputError, match="C4"):
        evaluate(alpha_dataset(1, 1, channels=("F3", "F4")), model=model)


@pytest.mark.parametrize("average", [1, 4])
def test_an_erp_model_is_scored_on_the_epochs_that_training_counts(tmp_path, average):
    (tmp_path / "erp.toml").write_text(f'extends = "erp-intervals"\n[epochs]\naverage = {average}')
    runs = erp_dataset(2, stimuli=32)
    model = train(runs, recipe=tmp_path / "erp.toml", **ONE_CORE)
    result = evaluate(runs, model=model, **ONE_CORE)
    assert (result.windows, result.classes) == (model.trained_on["windows"], list(model.classes))
    assert result.balanced_accuracy > 0.8
    assert result.coverage == pytest.approx(model.score["coverage"])


def test_the_starter_is_scored_on_the_channels_asked_for_and_knows_its_own_data(real_eeg):
    dataset = load_dataset(real_eeg / "eegmat")
    dataset = replace(dataset, name="renamed", trials=dataset.trials[:6])
    result = evaluate(dataset, model="starter", channels=["F7", "F8", "O1", "O2"], **ONE_CORE)
    assert (result.channels, result.classes, result.windows) == (["F7", "F8", "O1", "O2"], ["calm", "effort"], 24)
    assert "trained on, eegmat" in result.warnings[0]
