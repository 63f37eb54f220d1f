from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import entropy, rankdata
from sklearn.ensemble import RandomForestClassifier
from sklearn.metrics import mutual_info_score
from sklearn.neighbors import KNeighborsClassifier

from eegaffect_devices import InputError
from eegaffect_models import evaluate, load_dataset, train
from eegaffect_models.classifiers.forest import RandomForest
from eegaffect_models.classifiers.neighbours import NearestNeighbours
from eegaffect_models.datasets.simulated import simulated_dataset
from eegaffect_models.evaluation.comparison import Comparison
from eegaffect_models.evaluation.families import family_recipes, family_table
from eegaffect_models.learning.options import TrainingOptions
from eegaffect_models.recipes import load_recipe
from eegaffect_models.selectors import counting
from eegaffect_models.selectors.information import rank_features
from eegaffect_models.selectors.mrmr import MinimumRedundancy
from support.signals import alpha_dataset, with_trials


def planted(rows=300, useful=3, features=30, classes=2, seed=0):
    """The first `useful` columns each tell something of the class, and the rest nothing."""
    codes = np.arange(rows) % classes
    table = np.random.default_rng(seed).normal(size=(rows, features))
    table[:, :useful] += 1.2 * codes[:, None]
    return table, codes


@pytest.mark.parametrize("normalised", [False, True])
@pytest.mark.parametrize("rows", [64, 131])
def test_the_ranking_is_the_papers_equation_with_scikit_learns_mutual_information(rows, normalised):
    table, codes = planted(rows, features=8, classes=3)
    table[:, 1] = table[:, 1] > 1
    table[:, 4] += table[:, 0]
    thirds = ((rankdata(table, axis=0) - 0.5) * 3 // rows).T

    def redundancy(a, b):
        least = min(entropy(np.unique(thirds[one], return_counts=True)[1]) for one in (a, b))
        return mutual_info_score(thirds[a], thirds[b]) / (least if normalised else 1)

    merit, total, chosen = [mutual_info_score(codes, one) for one in thirds], np.zeros(8), []
    while len(chosen) < 8:
        chosen.append(int(np.argmax(merit - total / max(len(chosen), 1))))
        total += [np.inf if other in chosen else redundancy(other, chosen[-1]) for other in range(8)]
    assert rank_features(table, codes, 8, normalised=normalised).tolist() == chosen


@given(
    seed=st.integers(0, 999),
    rows=st.integers(40, 200),
    copy=st.sampled_from([np.positive, np.negative, np.exp, np.cbrt]),
)
def test_a_planted_duplicate_is_dropped_however_many_are_asked_for(seed, rows, copy):
    table, codes = planted(rows, features=10, seed=seed)
    table = np.column_stack((table, copy(table[:, 0]), np.ones(rows)))
    assert sorted(MinimumRedundancy(count=12).fit(table, codes).columns_) == list(range(10))


def test_a_noisy_copy_gives_way_to_a_weaker_feature_that_adds_something():
    table, codes = planted(600, useful=1)
    table[:, 1] = table[:, 0] + 0.1 * table[:, 1]
    table[:, 2] += 0.7 * codes
    first, second = MinimumRedundancy(count=2).fit(table, codes).columns_
    assert (first in (0, 1), second) == (True, 2)


def test_the_count_follows_how_many_features_are_useful():
    few, many = (MinimumRedundancy().fit(*planted(400, useful, 200)).columns_ for useful in (2, 8))
    assert {0, 1} <= set(few)
    assert len(few) <= 4 < len(many) <= 16


def test_the_count_is_chosen_on_whole_groups_and_ranked_without_the_test_rows(monkeypatch):
    table, codes = planted(120)
    groups = np.arange(120) // 12
    table[:, -1] = groups
    seen = []

    def rank(rows, known):
        seen.append(np.bincount(rows[:, -1].astype(int), minlength=10))
        return np.arange(30), np.arange(1, 31)

    counting.best_count(rank, 30, table, codes, groups, 0)
    assert set(np.ravel(seen)) == {0, 12}
    assert (np.array(seen) == 0).sum(axis=0).tolist() == [1] * 10


def test_features_that_only_tell_groups_apart_do_not_raise_the_count():
    random, groups = np.random.default_rng(0), np.arange(600) // 10
    codes = groups % 2
    table = random.normal(size=(60, 40))[groups] + random.normal(0, 0.05, (600, 40))
    table[:, 0] = random.normal(size=600) + 2 * codes
    whole, leaky = (len(MinimumRedundancy().fit(table, codes, split).columns_) for split in (groups, None))
    assert whole <= 2 < leaky


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_neighbours_vote_as_scikit_learns_do(metric):
    (table, codes), asked = planted(classes=3, features=5), planted(features=5, seed=1)[0]
    votes = np.exp(NearestNeighbours(5, metric).fit(table, codes).evidence(asked)) - 0.5
    assert votes / 5 == pytest.approx(
        KNeighborsClassifier(metric=metric).fit(table, codes).predict_proba(asked), abs=1e-5
    )


def test_a_tie_goes_to_the_nearest_and_a_rare_class_is_not_outvoted():
    assert NearestNeighbours(2).fit([[0], [1]], ["a", "b"]).predict([[0.4], [0.6]]).tolist() == ["a", "b"]
    assert NearestNeighbours().fit(np.arange(22)[:, None], [0] * 20 + [1] * 2).predict([[21]]) == [1]


@pytest.mark.parametrize(("classes", "depth"), [(2, None), (4, None), (3, 2)])
def test_the_forests_arrays_predict_as_scikit_learns_forest_does(classes, depth):
    table, codes = planted(features=9, classes=classes)
    codes[:60] = 0
    theirs = RandomForestClassifier(12, criterion="entropy", max_depth=depth, class_weight="balanced", random_state=7)
    theirs.fit(table, codes)
    ours = RandomForest(12, depth, 7).fit(table, codes)
    on_the_splits = np.repeat(ours.thresholds_[:200, None], 9, axis=1)
    asked = np.vstack((table, planted(features=9, seed=1)[0], on_the_splits))
    assert ours.shares(asked) == pytest.approx(theirs.predict_proba(asked), abs=1e-7)


def test_a_forest_whose_file_holds_a_circle_still_answers():
    forest = RandomForest(2, random_state=0).fit(*planted())
    forest.children_ = np.where(forest.children_ > 3, 0, forest.children_)
    assert forest.predict_proba(planted()[0]).sum(axis=1) == pytest.approx(1)


@pytest.mark.parametrize(("target", "classes"), [("valence", ("HV", "LV")), ("arousal", ("HA", "LA"))])
def test_valence_and_arousal_are_learnt_as_separate_targets(target, classes):
    people = simulated_dataset([1], trials_per_quadrant=4, channels=("F3", "F4", "O1"))
    result = evaluate(people, recipe="mrmr-knn", target=target, jobs=1)
    assert tuple(result.as_dict()["classes"]) == classes
    assert result.balanced_accuracy > 0.75


def test_real_recordings_of_32_channels_give_1952_features_and_keep_some(real_eeg):
    sam40 = load_dataset(real_eeg / "sam40")
    (member,) = train(
        with_trials(sam40, sam40.trials[:12]), recipe="mrmr-knn", jobs=1, held_out=False
    ).predictor.members
    assert len(member.extractor.features) == 1952
    assert 1 <= len(member.selector.columns_) <= 256


def test_table_two_has_each_family_that_the_montage_allows_before_and_after_mrmr():
    paired, unpaired = (alpha_dataset(channels=channels) for channels in (("F3", "F4"), ("F3", "C4")))
    recipe = load_recipe("mrmr-knn")
    assert len(family_recipes(recipe, paired, None)) == 2 * 13
    assert len(family_recipes(recipe, paired, ["F3"])) == 2 * 10
    names = ("non-stationarity", "psd", "rational-asymmetry")
    recipe = replace(recipe, features=tuple(part for part in recipe.features if part.name in names))
    results = Comparison(
        unpaired, family_recipes(recipe, unpaired, None), None, None, None, TrainingOptions(jobs=1)
    ).evaluations()
    header, blind, density, whole = family_table(results)
    assert header[1:] == ["every feature", "after mrmr"]
    assert (blind[0], density[0], whole[0]) == ("non-stationarity", "psd", "all families")
    assert "*" not in blind[1] + blind[2]
    assert density[2] == whole[2] == "100.0% *"
    assert family_table(results[:2]) is None


def test_families_of_a_recipe_with_candidates_are_refused():
    with pytest.raises(InputError, match="--recipe mrmr-knn"):
        family_recipes(load_recipe("auto"), alpha_dataset(), None)
