"""Nothing that is fitted may see a test fold. Each check is also shown to fail once a leak is planted."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom
from threadpoolctl import threadpool_limits

from eegaffect_models import evaluate, load_dataset
from eegaffect_models.evaluation import protocol
from eegaffect_models.learning.examples import gather
from eegaffect_models.learning.fitting import TrainingSet
from eegaffect_models.learning.options import TrainingOptions
from eegaffect_models.recipes import load_recipe
from support.shuffling import shuffled_p_values
from support.signals import SMALL_SEARCH, alpha_dataset, shuffled

EFFORT = TrainingOptions(jobs=1, **SMALL_SEARCH)
SHUFFLES = 40


def plant_leak(monkeypatch):
    class Everything(TrainingSet):
        @classmethod
        def of(cls, examples, rows, split):
            return TrainingSet.of(examples, np.arange(len(examples.codes)), split)

    monkeypatch.setattr(protocol, "TrainingSet", Everything)


def check_a_prediction_ignores_the_rest_of_its_fold():
    """Scaling, the search, the choice and calibration all move if they can see the labels or rows changed here."""
    examples = gather(alpha_dataset(4, 2, effect=2), load_recipe("auto"), None, None, EFFORT)
    fold = protocol.plan([examples], None, 0)[0].folds[0]
    codes, features = examples.codes.copy(), {key: rows.copy() for key, rows in examples.features.items()}
    codes[fold[1]] ^= 1
    for rows in features.values():
        rows[fold[1][1:]] *= 3
    altered = replace(examples, codes=codes, features=features)
    before, after = (protocol.run_fold(one, "subject", fold, EFFORT).probabilities[0] for one in (examples, altered))
    np.testing.assert_array_equal(before, after)


def check_shuffled_labels_are_rarely_above_chance(examples, count):
    with threadpool_limits(1):
        p_values = np.array(list(shuffled_p_values(examples, count, EFFORT)))
    for level in (0.01, 0.1):
        assert np.count_nonzero(p_values < level) <= binom.ppf(0.99, count, level)
    assert 0.35 < p_values.mean() < 0.7


@pytest.fixture(scope="module")
def four_people(real_eeg):
    dataset = load_dataset(real_eeg / "sam40")
    dataset = replace(dataset, trials=tuple(trial for trial in dataset.trials if trial.subject <= "s04"))
    return gather(dataset, load_recipe("bandpower-linear"), None, None, EFFORT)


def test_a_prediction_ignores_the_rest_of_its_fold():
    check_a_prediction_ignores_the_rest_of_its_fold()


def test_shuffled_labels_are_above_chance_no_more_often_than_they_should_be(four_people):
    check_shuffled_labels_are_rarely_above_chance(four_people, SHUFFLES)


def test_a_planted_leak_fails_both_checks(monkeypatch, four_people):
    plant_leak(monkeypatch)
    with pytest.raises(AssertionError, match="not equal"):
        check_a_prediction_ignores_the_rest_of_its_fold()
    with pytest.raises(AssertionError, match="count_nonzero"):
        check_shuffled_labels_are_rarely_above_chance(four_people, 5)


def test_the_window_split_learns_even_shuffled_labels_and_is_marked_as_leaky(real_eeg):
    result = evaluate(shuffled(load_dataset(real_eeg / "gameemo"), 1), recipe="bandpower-linear", split="window")
    assert (result.leaky, result.above_chance) == (True, False)
    assert (result.honest.split, result.honest.above_chance) == ("subject", False)
    assert result.balanced_accuracy > result.honest.balanced_accuracy + 0.2
