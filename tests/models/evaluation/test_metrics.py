import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import balanced_accuracy_score, confusion_matrix, f1_score

from eegaffect_models.evaluation import metrics, uncertainty

# Hemanth 2020. Tables 1 to 3 differ only in the row for RELAX; Tables 4 to 6 give CA, SN and SP, cut to four places.
HEMANTH = {
    "classic": (
        [0, 17, 26, 23],
        [[0.9015, 0.6060, 1], [0.8636, 0.7121, 0.9141], [0.7689, 0.3939, 0.8939], [0.6628, 0.6818, 0.6565]],
        [0.7992, 0.5984, 0.8661],
    ),
    "modified I": (
        [0, 8, 34, 24],
        [[0.9015, 0.6060, 1], [0.8977, 0.7121, 0.9595], [0.7992, 0.5151, 0.8939], [0.6590, 0.6818, 0.6515]],
        [0.8143, 0.6287, 0.8762],
    ),
    "modified II": (
        [0, 16, 27, 23],
        [[0.9015, 0.6060, 1], [0.8674, 0.7121, 0.9191], [0.7727, 0.4090, 0.8939], [0.6628, 0.6818, 0.6565]],
        [0.8011, 0.6022, 0.8673],
    ),
}


def tallies(codes, predicted, subjects, windows=1):
    return uncertainty.Tallies(np.array(codes), np.array(subjects), windows * np.eye(2, dtype=int)[predicted])


@pytest.mark.parametrize("network", HEMANTH)
def test_hemanths_tables(network):
    relax, per_class, averages = HEMANTH[network]
    confusion = np.array([[40, 0, 0, 26], [0, 47, 0, 19], relax, [0, 0, 21, 45]])
    found = metrics.per_class(confusion)
    table = np.column_stack((found.accuracy, found.sensitivity, found.specificity))
    np.testing.assert_allclose(table, per_class, atol=1e-4)
    np.testing.assert_allclose(table.mean(axis=0), averages, atol=2e-4)
    assert metrics.balanced_accuracy(confusion) == pytest.approx(averages[1], abs=1e-4)


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 2)), max_size=60))
def test_measures_equal_scikit_learns(pairs):
    truth, predicted = np.array([(0, 1), (1, 1), (2, 0), *pairs]).T
    confusion = metrics.confusion_matrix(truth, predicted, 3)
    np.testing.assert_array_equal(confusion, confusion_matrix(truth, predicted))
    assert metrics.balanced_accuracy(confusion) == pytest.approx(balanced_accuracy_score(truth, predicted))
    assert metrics.per_class(confusion).f1.mean() == pytest.approx(f1_score(truth, predicted, average="macro"))


@pytest.mark.parametrize(("confidence", "error"), [(0.75, 0), (0.95, 0.2), (0.55, 0.2)])
def test_calibration_error_is_the_gap_between_confidence_and_accuracy(confidence, error):
    truth, predicted = np.repeat([0, 1], 4), np.array([0, 0, 0, 1, 1, 1, 1, 0])
    probabilities = np.where(np.eye(2, dtype=bool)[predicted], confidence, 1 - confidence)
    assert metrics.calibration_error(truth, probabilities) == pytest.approx(error)


def test_more_windows_of_the_same_trials_add_no_certainty():
    codes, predicted = [0, 1] * 6, [0, 1] * 4 + [1, 1] * 2
    few, many = (tallies(codes, predicted, [0] * 12, windows) for windows in (1, 500))
    assert uncertainty.p_value(few, np.random.default_rng(0)) == uncertainty.p_value(many, np.random.default_rng(0))
    intervals = [uncertainty.interval(t, over_subjects=False, random=np.random.default_rng(0)) for t in (few, many)]
    assert intervals[0] == pytest.approx(intervals[1])


def test_recognising_a_person_earns_nothing():
    codes, subjects = [0] * 19 + [1] + [1] * 19 + [0], [0] * 20 + [1] * 20
    assert uncertainty.p_value(tallies(codes, subjects, subjects), np.random.default_rng(0)) == 1


def test_a_few_perfect_trials_still_leave_doubt():
    perfect = tallies([0, 1, 0, 1], [0, 1, 0, 1], [0] * 4)
    assert uncertainty.interval(perfect, over_subjects=False, random=np.random.default_rng(0))[0] < 0.6
    assert uncertainty.p_value(perfect, np.random.default_rng(0)) > 0.1


def test_the_interval_covers_the_true_score_about_as_often_as_it_says():
    random, codes = np.random.default_rng(0), np.tile([0, 1], 40)
    covered = 0
    for _ in range(200):
        observed = tallies(codes, codes ^ (random.random(80) > 0.7), np.arange(80) // 4)
        low, high = uncertainty.interval(observed, over_subjects=True, random=random)
        covered += low <= 0.7 <= high
    assert 0.88 <= covered / 200 < 1
