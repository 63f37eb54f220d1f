import numpy as np
import pytest
from sklearn.datasets import load_diabetes, load_wine, make_blobs, make_classification
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import GroupKFold, StratifiedKFold, cross_val_predict, cross_val_score
from sklearn.preprocessing import scale
from sklearn.svm import SVC

from eegaffect_models import BlackHoleSearchCV, Range
from eegaffect_models.classifiers.kohonen import KohonenNetwork
from eegaffect_models.classifiers.logistic import ShrunkLogistic
from eegaffect_models.classifiers.svm import SupportVectorMachine
from eegaffect_models.search.black_hole import black_hole
from support.signals import SMALL_SEARCH


def problem(classes=3):
    shares = [0.5, 0.3, 0.1][: classes - 1]
    rows, labels = make_classification(240, 8, n_informative=5, n_classes=classes, weights=shares, random_state=0)
    return scale(rows), labels


def fast_path_agreement(estimator, setting, rows, labels):
    folds = list(StratifiedKFold(4).split(rows, labels))
    predict = estimator.fold_predictor(rows, labels, folds).predictor(setting)
    expected = cross_val_predict(estimator.set_params(**setting), rows, labels, cv=folds)
    return np.concatenate([predict(at) == expected[test] for at, (_, test) in enumerate(folds)]).mean()


@pytest.mark.parametrize("classes", [2, 4])
def test_the_svms_margins_are_libsvms(classes):
    rows, labels = problem(classes)
    oracle = SVC(C=3, gamma=0.2, class_weight="balanced", decision_function_shape="ovo").fit(rows, labels)
    expected = oracle.decision_function(rows).reshape(len(rows), -1) * (-1 if classes == 2 else 1)
    np.testing.assert_allclose(SupportVectorMachine(3, 0.2).fit(rows, labels).margins(rows), expected, atol=5e-3)


@pytest.mark.parametrize("classes", [2, 3])
def test_logistic_probabilities_are_scikit_learns(classes):
    rows, labels = problem(classes)
    expected = LogisticRegression(C=1, class_weight="balanced").fit(rows, labels).predict_proba(rows)
    np.testing.assert_allclose(ShrunkLogistic(8).fit(rows, labels).predict_proba(rows), expected, atol=1e-9)


@pytest.mark.parametrize("C", [0.05, 1, 1000])
@pytest.mark.parametrize("gamma", [0.002, 0.1, 2])
def test_the_searchs_svm_solver_predicts_as_libsvm_does(C, gamma):
    assert fast_path_agreement(SupportVectorMachine(), {"C": C, "gamma": gamma}, *problem()) >= 0.985


@pytest.mark.parametrize(("neurons", "alpha"), [(4, 0.1), (16, 0.6), (64, 0.9)])
def test_the_searchs_kohonen_predicts_as_the_network_does(neurons, alpha):
    rows, labels = load_wine(return_X_y=True)
    setting = {"neurons": neurons, "alpha": alpha}
    assert fast_path_agreement(KohonenNetwork(random_state=0), setting, scale(rows), labels) >= 0.985


@pytest.mark.parametrize("rule", ["classic", "modified-1", "modified-2"])
def test_each_kohonen_rule_separates_blobs_and_stays_bounded(rule):
    rows, labels = make_blobs(300, 8, centers=4, random_state=1)
    network = KohonenNetwork(rule=rule, random_state=0).fit(scale(rows)[:200], labels[:200])
    assert network.score(scale(rows)[200:], labels[200:]) > 0.95
    assert np.abs(network.weights_).max() < 4
    assert (network.wins_.sum(axis=1) > 0).all()


def test_the_black_hole_closes_in_on_a_peak_better_than_random_search():
    def miss(horizon, seed):
        budget = {"stars": 30, "iterations": 100, "horizon": horizon, "random": np.random.RandomState(seed)}
        outcome = black_hole(lambda stars: 1 / (1 + np.sum((stars - 0.3) ** 2, axis=1)), 4, **budget)
        assert len(outcome.history) == 101
        assert (np.diff(outcome.history) >= 0).all()
        return np.linalg.norm(outcome.position - 0.3)

    ours, blind = (np.mean([miss(horizon, seed) for seed in range(5)]) for horizon in ("distance", "everywhere"))
    assert ours < blind / 3


def test_the_same_seed_gives_the_same_search_on_any_number_of_cores():
    budget = {"stars": 8, "iterations": 5}
    one, two, other = (
        BlackHoleSearchCV(SupportVectorMachine(), n_jobs=jobs, random_state=seed, **budget).fit(*problem())
        for jobs, seed in ((1, 3), (2, 3), (1, 4))
    )
    assert (one.best_params_, one.history_.tolist()) == (two.best_params_, two.history_.tolist())
    assert one.history_.tolist() != other.history_.tolist()


def test_shortcuts_find_as_good_a_setting_as_the_plain_search():
    rows, labels = problem()
    quick, plain = (
        BlackHoleSearchCV(SupportVectorMachine(), stars=10, iterations=8, shortcuts=on, random_state=0).fit(
            rows, labels
        )
        for on in (True, False)
    )
    assert quick.best_score_ == pytest.approx(plain.best_score_, abs=0.005)
    predicted = cross_val_predict(plain.best_estimator_, rows, labels, cv=5)
    assert plain.best_score_ == pytest.approx(balanced_accuracy_score(labels, predicted))


def test_it_tunes_any_estimator_with_any_scoring_and_groups():
    rows, values = load_diabetes(return_X_y=True)
    options = {"cv": GroupKFold(3), "scoring": "neg_mean_squared_error"}
    groups = np.arange(len(rows)) // 20
    search = BlackHoleSearchCV(
        Ridge(), {"alpha": Range(1e-3, 1e3, log=True)}, random_state=0, **options, **SMALL_SEARCH
    )
    search.fit(rows, values, groups)
    expected = cross_val_score(Ridge(**search.best_params_), rows, values, groups=groups, **options).mean()
    assert search.best_score_ == pytest.approx(expected)
    assert search.best_params_["alpha"] < 1
