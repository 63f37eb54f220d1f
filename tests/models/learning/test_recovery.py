"""What recipes learn about people whom they never saw."""

from dataclasses import replace

import pytest

from eegaffect_models import evaluate
from eegaffect_models.datasets.simulated import simulated_dataset
from eegaffect_models.recipes import builtin_recipes, load_recipe
from support.signals import SMALL_SEARCH, shuffled

PAPER_RECIPES = [
    name
    for name in builtin_recipes()
    if (recipe := load_recipe(name)).kind == "window"
    and recipe.classifier
    and recipe.classifier.name in ("svm", "kohonen")
]


@pytest.fixture(scope="module")
def people():
    dataset = simulated_dataset(range(3), trials_per_quadrant=4, trial_s=18, channels=("F3", "C4"))
    kept = [replace(trial, load=(lambda held: lambda: held)(trial.load())) for trial in dataset.trials]
    return replace(dataset, trials=tuple(kept))


@pytest.mark.parametrize("recipe", PAPER_RECIPES)
def test_the_planted_quadrant_of_simulated_people_is_recovered_until_labels_are_shuffled(people, recipe):
    real, dealt = (evaluate(data, recipe=recipe, jobs=1, **SMALL_SEARCH) for data in (people, shuffled(people, 0)))
    assert (real.split, real.chance, real.simulated) == ("subject", 0.25, True)
    assert real.balanced_accuracy > 0.45
    assert real.above_chance
    assert dealt.balanced_accuracy < 0.4
    assert not dealt.above_chance


def test_auto_reaches_the_peer_on_real_stress_and_is_calibrated(real_eeg):
    result = evaluate(real_eeg / "sam40")
    assert (result.recipe, result.split, result.windows, result.baseline) == ("auto", "subject", 160, True)
    assert result.balanced_accuracy >= 0.75
    assert result.above_chance
    assert result.calibration_error < 0.1
