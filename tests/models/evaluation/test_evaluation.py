from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegaffect_devices import InputError
from eegaffect_models import evaluate, train
from eegaffect_models.core.folds import grouped_folds
from eegaffect_models.report import plots
from support.signals import SMALL_SEARCH, alpha_dataset, noise, sine, trial_of, with_trials

LINEAR = {"recipe": "bandpower-linear"}


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 14)), min_size=2, max_size=80), st.integers(0, 9))
def test_folds_keep_groups_whole_and_test_no_window_twice(pairs, seed):
    codes, groups = np.array(pairs).T
    codes = np.unique(codes, return_inverse=True)[1]
    folds = grouped_folds(codes, groups, 5, seed)
    tested = [row for _, test in folds for row in test]
    assert len(tested) == len(set(tested))
    for learnt, test in folds:
        assert not set(groups[learnt]) & set(groups[test])
        assert set(codes[test]) <= set(codes[learnt])


@pytest.mark.parametrize(
    ("subjects", "sessions", "split"), [(3, True, "subject"), (1, True, "session"), (1, False, "trial")]
)
def test_the_default_split_is_the_strictest_that_the_data_allows(subjects, sessions, split):
    result = evaluate(alpha_dataset(subjects, 6, sessions=sessions), **LINEAR)
    assert (result.split, result.leaky, result.above_chance, result.simulated) == (split, False, True, True)
    assert result.interval[0] <= result.balanced_accuracy <= result.interval[1]
    assert (result.windows, result.chance, len(result.per_subject)) == (subjects * 24, 0.5, subjects)
    assert np.sum(result.confusion) == result.windows


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"split": "subject"}, "cannot be split by subject.*--split trial"),
        ({"split": "session"}, "no session column"),
        ({"split": "day"}, "subject, session, trial, window"),
        ({"target": "valence"}, "--target label"),
        ({"channels": ["F3", "Oz"]}, "Oz.*F3, C4"),
        ({"channels": ["F3", "f3"]}, "each one once"),
        ({"stars": 0}, "--stars"),
        ({"jobs": 0}, "--jobs"),
    ],
)
def test_an_impossible_request_is_refused_with_its_mend(options, words):
    with pytest.raises(InputError, match=words):
        evaluate(alpha_dataset(1), **LINEAR, **options)


def test_a_class_with_one_trial_is_explained_and_left_out_of_the_score():
    dataset = alpha_dataset(1, 6)
    result = evaluate(with_trials(dataset, [*dataset.trials, trial_of(noise() + sine(20, 9), "s0", "rare")]), **LINEAR)
    assert (result.chance, set(result.per_class)) == (0.5, {"open", "closed"})
    assert any("rare" in warning and "too few trials" in warning for warning in result.warnings)


def test_one_trial_a_class_trains_a_model_that_says_it_has_no_score():
    dataset = alpha_dataset(1, 1, seconds=54)
    with pytest.raises(InputError, match="too few trials"):
        evaluate(dataset, **LINEAR)
    model = train(dataset, **SMALL_SEARCH)
    assert model.score is None
    assert not model.summary()["above_chance"]
    assert any("no held-out score" in caution for caution in model.cautions())


def test_a_rescaled_copy_in_another_fold_is_found():
    dataset = alpha_dataset()
    assert evaluate(dataset, **LINEAR).duplicates == []
    first = dataset.trials[0]
    copy = trial_of(first.load().read() * 1.5 + 800, "s2", first.label, name="the copy")
    model = train(with_trials(dataset, [*dataset.trials, copy]), **LINEAR)
    assert model.score["duplicates"] == [[first.name, "the copy"]]
    assert any("too high" in caution for caution in model.cautions())


def test_withheld_windows_are_counted_and_not_scored():
    dataset = alpha_dataset()
    result = evaluate(with_trials(dataset, [*dataset.trials, trial_of(np.zeros((2, 3456)), "s0", "open")]), **LINEAR)
    assert (result.windows, result.withheld) == (36, 3)


def test_a_baseline_removes_differences_between_people_and_is_never_scored():
    dataset = alpha_dataset(6, 2, effect=2.5)
    resting = [trial_of(noise(seconds=30, seed=100 + n), f"s{n}", "baseline") for n in range(6)]

    def with_own_gain(trial):
        gain = np.array([[3.0], [1.0]]) ** (int(trial.subject[1]) / 5 - 0.5)
        return trial_of(trial.load().read() * gain * gain[0], trial.subject, trial.label, name=trial.name)

    without = evaluate(with_trials(dataset, map(with_own_gain, dataset.trials)), recipe="tangent-linear")
    result = evaluate(with_trials(dataset, map(with_own_gain, [*dataset.trials, *resting])), recipe="tangent-linear")
    assert (result.baseline, without.baseline) == (True, False)
    assert (result.classes, result.windows) == (["closed", "open"], without.windows)
    assert result.balanced_accuracy > without.balanced_accuracy


def test_baselines_are_dropped_with_a_note_when_a_subject_lacks_one():
    dataset = alpha_dataset()
    result = evaluate(with_trials(dataset, [*dataset.trials, trial_of(noise(seed=77), "s0", "baseline")]), **LINEAR)
    assert not result.baseline
    assert any("no good baseline signal for s1, s2" in warning for warning in result.warnings)


def test_valence_and_arousal_are_targets_of_their_own():
    dataset = alpha_dataset(3, 4)
    rated = [
        replace(trial, label=None, high_arousal=trial.label == "open", high_valence=number // 2 % 2 == 0)
        for number, trial in enumerate(dataset.trials)
    ]
    arousal, valence = (evaluate(with_trials(dataset, rated), target=t, **LINEAR) for t in ("arousal", "valence"))
    assert (arousal.classes, arousal.above_chance) == (["HA", "LA"], True)
    assert (valence.classes, valence.above_chance) == (["HV", "LV"], False)


def test_coverage_is_by_class_and_uneven_withholding_is_warned_of():
    dataset = alpha_dataset()
    even = evaluate(dataset, **LINEAR)
    spoilt = [trial_of(np.zeros((2, 13824)), f"s{subject}", "open") for subject in range(3)]
    result = evaluate(with_trials(dataset, [*dataset.trials, *spoilt]), **LINEAR)
    assert (even.coverage, even.warnings) == ({"closed": 1, "open": 1}, [])
    assert (result.coverage, result.balanced_accuracy) == (pytest.approx({"closed": 1, "open": 1 / 3}), 1)
    assert any("33% for open" in warning and "as wrong it is 67%" in warning for warning in result.warnings)


def test_a_class_that_lost_every_window_has_a_coverage_of_nothing():
    dataset = alpha_dataset()
    result = evaluate(with_trials(dataset, [*dataset.trials, trial_of(np.zeros((2, 3456)), "s0", "lost")]), **LINEAR)
    assert result.coverage == {"closed": 1, "lost": 0, "open": 1}


def test_a_subject_who_lacks_a_class_has_no_line_of_chance():
    dataset = alpha_dataset()
    kept = [trial for trial in dataset.trials if (trial.subject, trial.label) != ("s1", "open")]
    result = evaluate(with_trials(dataset, kept), **LINEAR)
    assert [own["lacks"] for own in result.per_subject.values()] == [[], ["open"], []]
    (chance,) = plots.subjects(result).axes[0].collections
    assert [line[:, 0].mean() for line in chance.get_segments()] == [0, 2]


@pytest.mark.parametrize(("sessions", "held_out"), [(True, "sessions"), (False, "trials")])
def test_personal_models_learn_what_differs_from_person_to_person(sessions, held_out):
    dataset, opposite = alpha_dataset(2, 5, sessions=sessions), {"open": "closed", "closed": "open"}
    trials = [replace(t, label=opposite[t.label]) if t.subject == "s1" else t for t in dataset.trials]
    dataset = with_trials(dataset, [*trials, trial_of(noise(), "brief", "open")])
    result = evaluate(dataset, split="personal", **LINEAR)
    assert (result.split, result.above_chance, list(result.per_subject)) == ("personal", True, ["s0", "s1"])
    assert evaluate(dataset, split="subject", **LINEAR).balanced_accuracy < 0.2 < 0.9 < result.balanced_accuracy
    assert f"other {held_out} for s0, s1" in result.warnings[0]
    assert "brief" in result.warnings[1]


def test_a_personal_split_needs_somebody_with_enough_trials():
    with pytest.raises(InputError, match="nobody has two good trials"):
        evaluate(alpha_dataset(3, 1), split="personal", **LINEAR)
