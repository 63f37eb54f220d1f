from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binomtest, fisher_exact
from sklearn.kernel_ridge import KernelRidge
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict

from eegaffect_models import evaluate
from eegaffect_models.evaluation import refit_test
from eegaffect_models.evaluation.protocol import FoldResult, plan
from eegaffect_models.evaluation.result import summarise
from eegaffect_models.evaluation.shuffling import Shuffler
from eegaffect_models.evaluation.uncertainty import Tallies, p_value
from eegaffect_models.evaluation.wording import headline
from eegaffect_models.learning.examples import gather
from eegaffect_models.learning.options import TrainingOptions
from eegaffect_models.recipes import load_recipe
from support.signals import alpha_dataset


def exact_p(codes, predicted, subjects, sessions=None):
    tallies = Tallies(np.array(codes), np.array(subjects), np.eye(2, dtype=int)[predicted], session=sessions)
    return p_value(tallies, np.random.default_rng(0), cross_validated=False)


@given(st.lists(st.integers(0, 1), min_size=10, max_size=10))
def test_for_one_person_a_saved_models_test_is_fishers(predicted):
    table = [np.bincount(half, minlength=2) for half in (predicted[:5], predicted[5:])]
    assert exact_p([0] * 5 + [1] * 5, predicted, [0] * 10) == pytest.approx(fisher_exact(table, "greater").pvalue)


@pytest.mark.parametrize("right", [6, 10, 12])
def test_for_people_with_two_trials_it_is_the_sign_test(right):
    found = exact_p([0, 1] * 12, [0, 1] * right + [1, 0] * (12 - right), np.arange(24) // 2)
    assert found == pytest.approx(binomtest(right, 12, alternative="greater").pvalue)


def test_sessions_of_one_class_count_once_however_many_trials_they_have():
    sessions = np.arange(40) // 10
    assert exact_p(sessions % 2, sessions % 2, [0] * 40, sessions) == pytest.approx(1 / 6)


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 2), st.integers(0, 1)), min_size=1, max_size=7))
def test_every_labelling_comes_once_and_the_true_one_first(trials):
    codes, subjects, sessions = np.array(trials).T
    shuffler = Shuffler(codes, subjects, sessions)
    labellings = shuffler.labellings(np.random.default_rng(0))
    assert labellings[0].tolist() == codes.tolist()
    assert len(np.unique(labellings, axis=0)) == len(labellings) == shuffler.arrangements


def test_the_refit_equals_scikit_learns_ridge_with_each_group_left_out():
    random = np.random.default_rng(0)
    rows, targets, groups = random.normal(size=(20, 6)), random.normal(size=20), np.arange(20) // 4
    expected = cross_val_predict(KernelRidge(), rows, targets, groups=groups, cv=LeaveOneGroupOut())
    np.testing.assert_allclose(refit_test._held_out_influence(rows @ rows.T, groups) @ targets, expected)


@pytest.mark.parametrize(("effect", "above_chance"), [(3, True), (0, False)])
def test_81_percent_on_twelve_people_is_above_chance_unless_the_features_show_it_to_be_luck(effect, above_chance):
    dataset = alpha_dataset(12, 1, effect=effect, seconds=36)
    examples = gather(dataset, load_recipe("bandpower-linear"), None, None, TrainingOptions(jobs=1))
    wrong_windows = [0, 0, 0, 0, 1, 1, 1, 1, 2, 4, 4, 4]
    predicted = examples.codes ^ (np.arange(8) < np.array(wrong_windows)[:, None]).ravel()
    protocol = plan([examples], "subject", 0)[0]
    results = [FoldResult(np.eye(2)[predicted[test]], ()) for _, test in protocol.folds]
    result = summarise(examples, protocol, results, 0)
    assert (result.balanced_accuracy, result.above_chance) == (0.8125, above_chance)


@pytest.mark.parametrize(
    ("subjects", "effect", "verdict", "words"),
    [(1, 8, "too_little_data", "too little data to say"), (12, 0, "at_chance", "no better than guessing")],
)
def test_too_little_data_is_told_from_guessing(subjects, effect, verdict, words):
    result = evaluate(alpha_dataset(subjects, 3, effect=effect), recipe="bandpower-linear", jobs=1)
    assert (result.verdict, result.above_chance) == (verdict, False)
    assert f"not above chance: {words} (p = {result.p_value:.2g}; the threshold is 0.01)" in headline(result.as_dict())
    assert "not above chance (p = " in headline(replace(result, verdict=None).as_dict())
