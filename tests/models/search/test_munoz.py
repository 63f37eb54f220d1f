from dataclasses import replace

import antropy
import numpy as np
import pytest
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import GroupKFold
from sklearn.svm import SVC

from eegaffect_models import BlackHoleSearchCV, train
from eegaffect_models.classifiers.svm import SupportVectorMachine
from eegaffect_models.features.base import Feature, per_channel
from eegaffect_models.features.emd_entropy import EmdEntropy
from eegaffect_models.features.sifting import decompose
from eegaffect_models.recipes import load_recipe
from eegaffect_models.search.black_hole import black_hole
from eegaffect_models.search.perturbed import PerturbedSearchCV
from eegaffect_models.search.race import Race
from eegaffect_models.selectors.channel_reduction import ChannelReduction
from support.signals import SMALL_SEARCH, alpha_dataset, noise, sine, trial_of, with_trials

CODES = np.arange(120) % 3
FOLDS = list(GroupKFold(4).split(CODES, groups=np.arange(120) // 15))


def overlapping(features=4, effect=1.0):
    """Only the first column tells anything of the class."""
    rows = np.random.default_rng(0).normal(size=(len(CODES), features))
    rows[:, 0] += effect * CODES
    return rows


def libsvms_predictions(learnt, asked):
    predictions = np.empty_like(CODES)
    for known, test in FOLDS:
        predictions[test] = SupportVectorMachine().fit(learnt[known], CODES[known]).predict(asked[test])
    return predictions


@pytest.mark.parametrize("block", [128, 500])
def test_entropy_over_blocks_is_the_mean_of_antropys_for_each_whole_block(block):
    signal = noise(1).astype(float)
    signal /= np.sqrt(np.mean(signal**2))
    blocks = [mode[: 1152 // block * block].reshape(-1, block) for mode in decompose(signal, 4)[0]]
    expected = [np.mean([antropy.sample_entropy(one, 2, tolerance=0.15 * one.std()) for one in own]) for own in blocks]
    assert EmdEntropy(block=block).extract(signal, 128.0, ("F3",)) == pytest.approx(expected, rel=1e-3)


def test_a_block_longer_than_the_window_is_the_window():
    whole, long = (
        EmdEntropy(block=block).extract(noise().astype(float), 128.0, ("F3", "C4")) for block in (None, 5000)
    )
    assert whole.tolist() == long.tolist()


def steps_of_stars(horizon):
    """Each star's distance from the black hole before a step, and whether it then left its line to it."""
    seen = []

    def equal_fitness(positions):
        seen.append(positions.copy())
        return np.ones(len(positions))

    black_hole(equal_fitness, 3, stars=30, iterations=100, horizon=horizon, random=np.random.RandomState(0))
    away = np.array([seen[0][1:], *seen[1:]]) - seen[0][0]
    directions = away / np.linalg.norm(away, axis=2, keepdims=True)
    return np.linalg.norm(away[:-1], axis=2), ~np.isclose(directions[1:], directions[:-1]).all(axis=2)


def test_the_distance_horizon_takes_just_the_stars_within_one_thirtieth():
    distances, reborn = steps_of_stars("distance")
    assert reborn.any()
    assert (reborn == (distances < 1 / 30)).all()


def test_algorithm_ones_horizon_takes_29_stars_in_30():
    assert steps_of_stars("random")[1].mean() == pytest.approx(29 / 30, abs=0.01)


def test_feature_weights_stretch_the_features_that_libsvm_sees():
    rows, codes, weights = overlapping(), CODES > 0, np.array([2, 0, 0.5, 1])
    theirs = SVC(gamma=0.3, class_weight="balanced").fit(rows * weights, codes).decision_function(rows * weights)
    ours = SupportVectorMachine(gamma=0.3, feature_weights=weights).fit(rows, codes)
    assert ours.evidence(rows)[:, 1] == pytest.approx(theirs, abs=1e-6)


def test_the_search_gives_the_useful_feature_more_weight_than_noise():
    rows = overlapping(effect=2) * [1, 4, 4, 4]
    plain, weighted = (
        BlackHoleSearchCV(
            SupportVectorMachine(), stars=20, iterations=15, cv=FOLDS, feature_weights=weights, random_state=0
        ).fit(rows, CODES)
        for weights in (False, True)
    )
    useful, *useless = weighted.best_params_["feature_weights"]
    assert useful > np.mean(useless)
    assert weighted.best_score_ > plain.best_score_


@pytest.mark.parametrize("shortcuts", [True, False])
def test_a_perturbed_star_is_learnt_and_the_original_rows_of_other_groups_are_tested(shortcuts):
    rows, offsets = overlapping(), np.random.default_rng(1).uniform(-1, 1, (120, 4))
    race = Race(SupportVectorMachine(), rows, CODES, FOLDS, None, shortcuts)
    expected = balanced_accuracy_score(CODES, libsvms_predictions(rows + offsets, rows))
    assert race.fitness(race.run({}, None, offsets), None) == pytest.approx(expected, abs=0.01)
    # If test rows were moved too, offsets that spell out the class would score 100%.
    assert race.fitness(race.run({}, None, np.repeat(10.0 * CODES[:, None], 4, axis=1)), None) < 0.4


def test_the_best_star_beats_the_first_classifier_and_moves_rows_no_further_than_its_error():
    rows = overlapping()
    search = PerturbedSearchCV(SupportVectorMachine(), stars=8, iterations=8, cv=FOLDS, random_state=0).fit(rows, CODES)
    first, best = (balanced_accuracy_score(CODES, libsvms_predictions(rows + by, rows)) for by in (0, search.offsets_))
    assert search.best_score_ == pytest.approx(best, abs=0.01)
    assert best > first
    assert (np.diff(search.history_) >= 0).all()
    assert 0.5 < np.abs(search.offsets_ / rows.std(axis=0)).max() / (1 - first) <= 1.02


def test_rows_stay_as_they_are_when_no_star_does_better():
    search = PerturbedSearchCV(SupportVectorMachine(), cv=FOLDS, reach=1e-6, random_state=0, **SMALL_SEARCH)
    assert not search.fit(overlapping(), CODES).offsets_.any()


def test_the_perturbed_recipe_keeps_the_machine_that_learnt_the_perturbed_copy():
    plain, perturbed = (
        train(alpha_dataset(), recipe=name, held_out=False, jobs=1, **SMALL_SEARCH).predictor.members[0]
        for name in ("emd-svm-plain", "emd-svm-perturbed")
    )
    assert perturbed.search["evaluations"] == 1 + 5 + 3 * 4
    assert perturbed.classifier.get_params() == plain.classifier.get_params()
    assert not np.isin(perturbed.classifier.vectors_, plain.classifier.vectors_).any()


def test_channels_are_kept_whole_and_a_copied_one_is_passed_over():
    rows = np.random.default_rng(0).normal(size=(120, 5, 3))
    rows[:, 1, 0] += 3 * (CODES == 1)
    rows[:, 2] = rows[:, 1]
    rows[:, 4, 2] += 3 * (CODES == 2)
    features = per_channel("ABCDE", "xyz")
    reducer = ChannelReduction(count=2).fit(rows.reshape(120, -1), CODES, features=features)
    assert sorted(reducer.channels_) == ["B", "E"]
    assert sorted(reducer.columns_) == [3, 4, 5, 12, 13, 14]


def test_a_feature_of_two_channels_brings_in_both():
    features = [Feature("A-C", ("A", "C")), Feature("A-B", ("A", "B")), Feature("B-C", ("B", "C"))]
    reducer = ChannelReduction(count=1).fit(overlapping(3, effect=3), CODES, features=features)
    assert (reducer.channels_, reducer.columns_.tolist()) == (["A", "C"], [0])


def test_weave_finds_the_one_channel_that_differs():
    channels, trials = ("F3", "C4", "O1", "O2"), []
    for seed in range(12):
        samples = noise(4, seconds=18, seed=seed)
        samples[2] += sine(10, 10 * (seed % 2), seconds=18)
        trials.append(trial_of(samples, f"s{seed // 4}", ("open", "closed")[seed % 2], channels=channels))
    model = train(with_trials(alpha_dataset(0), trials), recipe="weave", jobs=1)
    assert model.recipe.window_s == 6
    assert model.predictor.members[0].selector.channels_ == ["O1"]
    assert model.score["balanced_accuracy"] > 0.9


@pytest.mark.parametrize(
    "search", ['{ name = "black-hole", feature_weights = true, horizon = "random" }', '"perturbed"']
)
def test_a_search_over_columns_combines_with_a_selector_whose_count_differs_between_folds(tmp_path, search):
    (tmp_path / "own.toml").write_text(f'extends = "mrmr-knn"\nclassifier = "svm"\nsearch = {search}\n')
    recipe = load_recipe(tmp_path / "own.toml")
    recipe = replace(recipe, features=recipe.features[:1])
    (member,) = train(alpha_dataset(effect=0), recipe=recipe, held_out=False, jobs=1, **SMALL_SEARCH).predictor.members
    assert member.classifier.n_features_in_ == len(member.selector.columns_)
