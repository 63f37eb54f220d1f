"""The reducers and classifiers of Pereira et al., against their libraries or on cases with known answers."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from sklearn.datasets import make_blobs, make_classification
from sklearn.decomposition import PCA, FactorAnalysis
from sklearn.ensemble import AdaBoostClassifier
from sklearn.feature_selection import RFE, SequentialFeatureSelector
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.metrics import adjusted_rand_score, balanced_accuracy_score
from sklearn.neural_network import MLPClassifier
from sklearn.svm import LinearSVC
from sklearn.utils.class_weight import compute_sample_weight
from threadpoolctl import threadpool_limits

from eegaffect_models.classifiers.boosted_svm import BoostedLinearSvm
from eegaffect_models.classifiers.network import SmallNetwork
from eegaffect_models.core.folds import inner_folds
from eegaffect_models.selectors.components import InfomaxComponents, PrincipalComponents
from eegaffect_models.selectors.echo_state import EchoStateNetwork
from eegaffect_models.selectors.factors import VarimaxFactors, varimax
from eegaffect_models.selectors.graded_clusters import GradedClusters
from eegaffect_models.selectors.stepwise import BackwardElimination, ForwardSelection

REDUCERS = [
    BackwardElimination,
    EchoStateNetwork,
    ForwardSelection,
    GradedClusters,
    InfomaxComponents,
    PrincipalComponents,
    VarimaxFactors,
]


@pytest.fixture(autouse=True, scope="module")
def one_thread():
    with threadpool_limits(1):
        yield


def any_labels(rows):
    return np.arange(len(rows)) % 2


def aligned(found, planted):
    """The found columns, in the order and with the signs of the planted ones."""
    likeness = planted.T @ found
    rows, columns = linear_sum_assignment(-np.abs(likeness))
    return found[:, columns] * np.sign(likeness[rows, columns])


def planted_factors(rows=3000):
    random = np.random.default_rng(0)
    loadings = np.kron(np.eye(4), np.array([[0.9], [0.85], [-0.9], [0.8], [0.85], [-0.8], [0.9], [0.85]]))
    factors = random.normal(size=(rows, 4))
    noise = random.normal(size=(rows, 32)) * np.sqrt(1 - (loadings**2).sum(axis=1))
    return (factors @ loadings.T + noise) * random.uniform(0.01, 100, 32) + 50, loadings, factors


def informative_three(features=12, rows=300):
    random = np.random.default_rng(1)
    table, labels = random.normal(size=(rows, features)), np.arange(rows) % 2
    table[:, [7, 2, 9]] += np.outer(labels, [2.2, 1.7, 1.1])
    return table, labels, np.arange(rows) // 30


def test_factor_analysis_recovers_planted_loadings():
    rows, loadings, factors = planted_factors()
    fitted = VarimaxFactors().fit(rows, any_labels(rows))
    # Extraction by principal components counts some of each feature's own noise as common.
    assert aligned(fitted.loadings_, loadings) == pytest.approx(loadings, abs=0.06)
    assert fitted.shares_ == pytest.approx([0.19] * 4, abs=0.01)
    scores = fitted.transform(rows)
    assert np.cov(scores.T, bias=True) == pytest.approx(np.eye(4), abs=1e-9)
    assert np.corrcoef(rows.T, scores.T)[:32, 32:] == pytest.approx(fitted.loadings_)
    assert (aligned(scores, factors) * factors).mean(axis=0).min() > 0.93


def test_varimax_is_scikit_learns_on_rows_of_unit_length():
    rows = planted_factors(500)[0] @ (np.eye(32) + 0.002 * np.random.default_rng(0).normal(size=(32, 32)))
    plain = FactorAnalysis(4).fit(rows / rows.std(axis=0)).components_.T
    unit = plain / np.linalg.norm(plain, axis=1, keepdims=True)
    theirs = FactorAnalysis(4, rotation="varimax")._rotate(unit.T, tol=1e-12).T
    assert np.abs(unit - theirs).max() > 0.3
    assert aligned(unit @ varimax(plain), theirs) == pytest.approx(theirs, abs=1e-3)


@pytest.mark.parametrize("shape", [(100, 10), (260, 220)])
def test_principal_components_are_scikit_learns(shape):
    rows = np.random.default_rng(0).normal(3, np.linspace(1, 5, shape[1]), shape)
    ours = PrincipalComponents(3).fit(rows, any_labels(rows)).transform(rows)
    assert ours == pytest.approx(PCA(3, svd_solver="full").fit_transform(rows), abs=1e-8)


@pytest.mark.parametrize(("draw", "extended"), [("laplace", False), ("uniform", True)])
def test_infomax_unmixes_planted_sources_in_silence(draw, extended, capfd):
    random = np.random.default_rng(0)
    sources = getattr(random, draw)(size=(1000, 3))
    sources = (sources - sources.mean(axis=0)) / sources.std(axis=0)
    rows = sources @ random.normal(size=(3, 6))
    found = InfomaxComponents(4, extended, random_state=0).fit(rows, any_labels(rows)).transform(rows)
    assert found.std(axis=0) == pytest.approx([1, 1, 1])
    assert (aligned(found, sources) * sources).mean(axis=0).min() > 0.98
    assert capfd.readouterr() == ("", "")


def test_forward_selection_chooses_as_scikit_learns_does():
    rows, labels, groups = informative_three()
    ours = ForwardSelection().fit(rows, labels, groups).kept_
    folds = inner_folds(labels, [groups], 0)[1]
    theirs = SequentialFeatureSelector(LinearRegression(), tol=1e-12, cv=folds, scoring="neg_mean_squared_error")
    assert sorted(ours) == theirs.fit(rows, labels).get_support(indices=True).tolist()
    assert ours[:3].tolist() == [7, 2, 9]


def test_forward_selection_passes_over_a_copy_and_keeps_to_its_limit():
    rows, labels, groups = informative_three()
    rows[:, 11] = rows[:, 7]
    assert ForwardSelection(most=2).fit(rows, labels, groups).kept_.tolist() in ([7, 2], [11, 2])


def test_backward_elimination_prunes_as_scikit_learns_does():
    rows, labels, groups = informative_three()
    assert BackwardElimination().fit(rows, labels, groups).kept_.tolist() == [2, 7, 9]
    labels = np.random.default_rng(4).permutation(labels)
    ours = BackwardElimination(tolerance=0).fit(rows, labels, groups).kept_
    theirs = RFE(Ridge(0.1 * len(rows)), n_features_to_select=len(ours)).fit(rows, labels)
    assert ours.tolist() == theirs.get_support(indices=True).tolist()


def test_backward_elimination_copes_with_more_features_than_rows():
    kept = BackwardElimination().fit(*informative_three(features=250, rows=150)).kept_
    assert {2, 7} <= set(kept)
    assert len(kept) < 10


@pytest.mark.parametrize("spread", [0.1, 0.3])
def test_intrinsic_plasticity_gives_each_neuron_the_asked_distribution(spread):
    rows = np.random.default_rng(0).normal(7, 30, (400, 10))
    fitted = EchoStateNetwork(spread=spread, random_state=0).fit(rows, any_labels(rows))
    states = fitted.equilibrium(rows)
    assert states.std(axis=0) == pytest.approx(spread, rel=0.1)
    assert states.mean(axis=0) == pytest.approx(0, abs=0.01)
    net = (rows - fitted.mean_) @ fitted.input_weights_ + states @ fitted.echo_weights_
    assert np.tanh(fitted.gains_ * net + fitted.biases_) == pytest.approx(states, abs=1e-6)


def test_the_reservoir_keeps_the_neurons_that_separate_the_classes():
    rows, labels, _ = informative_three()
    fitted = EchoStateNetwork(random_state=0).fit(rows, labels)
    correlations = np.abs(np.corrcoef(labels, fitted.equilibrium(rows).T)[0, 1:])
    assert set(fitted.outputs_) == set(np.argsort(correlations)[-4:])


@pytest.mark.parametrize("features", [2, 50])
def test_graded_clusters_merge_down_to_the_planted_ones(features):
    centres = 12 * np.eye(3, features)
    rows, planted = make_blobs(300, centers=centres, random_state=0)
    fitted = GradedClusters(random_state=0).fit(np.vstack((rows, np.full(features, -40))), [*any_labels(rows), 0])
    assert len(fitted.centres_) == 3
    assert np.linalg.norm(fitted.centres_[:, None] - centres, axis=2).min(axis=0).max() < 2.5
    assert adjusted_rand_score(planted, fitted.memberships(rows).argmax(axis=1)) == 1


def test_alpha_grades_memberships_from_probabilities_to_possibilities():
    rows = make_blobs(200, centers=[[0, 0], [10, 0]], random_state=0)[0]
    near_and_far = np.array([[0.0, 0.0], [5.0, 30.0]])
    fitted = [GradedClusters(alpha=alpha, random_state=0).fit(rows, any_labels(rows)) for alpha in (1, 0.9)]
    assert fitted[0].memberships(near_and_far).sum(axis=1) == pytest.approx([1, 1])
    assert fitted[1].memberships(near_and_far).sum(axis=1) == pytest.approx([1, 0], abs=0.01)


@pytest.mark.parametrize("reducer", REDUCERS)
@pytest.mark.parametrize("shape", [(2, 1), (3, 40), (30, 5)])
@pytest.mark.parametrize("spread", [0, 1])
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_reducers_cope_with_tiny_and_constant_tables(reducer, shape, spread):
    rows = np.random.default_rng(0).normal(1, spread, shape)
    reduced = reducer().fit(rows, any_labels(rows)).transform(rows + 0.5)
    assert reduced.shape[1] >= 1
    assert np.isfinite(reduced).all()


def unbalanced(classes):
    shares = [0.7, *[0.3 / (classes - 1)] * (classes - 1)]
    return make_classification(
        240, 5, n_informative=4, n_redundant=0, n_classes=classes, weights=shares, random_state=0
    )


@pytest.mark.parametrize("classes", [2, 3])
def test_the_network_gives_scikit_learns_probabilities(classes):
    rows, labels = unbalanced(classes)
    ours = SmallNetwork(random_state=0).fit(rows, labels)
    theirs = MLPClassifier((3, 1), "tanh", solver="lbfgs", alpha=0.1, random_state=0)
    theirs.fit(rows, labels, sample_weight=compute_sample_weight("balanced", labels))
    assert [weights.shape for weights in ours.weights_] == [(5, 3), (3, 1), (1, classes)]
    assert ours.predict_proba(rows) == pytest.approx(theirs.predict_proba(rows))


@pytest.mark.parametrize("solver", ["lbfgs", "sgd"])
def test_the_network_can_learn_what_no_line_separates(solver):
    rows, corner = make_blobs(200, centers=[[1, 1], [1, -1], [-1, -1], [-1, 1]], cluster_std=0.2, random_state=0)
    # So small a network sticks in a local minimum from about every second start.
    fitted = (SmallNetwork(solver=solver, random_state=seed).fit(rows[:150], corner[:150] % 2) for seed in range(8))
    assert any(one.score(rows[150:], corner[150:] % 2) > 0.95 for one in fitted)


@pytest.mark.parametrize("classes", [2, 3])
def test_the_boosted_svm_votes_as_scikit_learns_does(classes):
    rows, labels = unbalanced(classes)
    ours = BoostedLinearSvm().fit(rows, labels)
    theirs = AdaBoostClassifier(LinearSVC(C=len(rows), dual=False, tol=1e-3), n_estimators=10)
    theirs.fit(rows, labels, sample_weight=compute_sample_weight("balanced", labels))
    assert len(ours.votes_) == len(theirs.estimators_) > 1
    assert ours.predict(rows).tolist() == theirs.predict(rows).tolist()
    assert balanced_accuracy_score(labels, ours.predict(rows)) > 1 / classes + 0.2


def test_the_boosted_svm_has_no_opinion_when_there_is_nothing_to_learn():
    rows = np.zeros((8, 2))
    assert BoostedLinearSvm().fit(rows, any_labels(rows)).predict_proba(rows) == pytest.approx(0.5)
