"""What every registered part and every built-in recipe promises. A new one is covered without a change here."""

import io
import pickle
import zipfile
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest
from sklearn.utils.estimator_checks import check_estimator
from threadpoolctl import threadpool_limits

from eegaffect_models import Scorer, load_model, save_model, score_recording, train
from eegaffect_models.classifiers import CLASSIFIERS
from eegaffect_models.core.parts import Part
from eegaffect_models.core.steps import run_steps
from eegaffect_models.datasets.simulated import simulated_dataset
from eegaffect_models.features import FEATURES
from eegaffect_models.recipes import builtin_recipes, load_recipe
from eegaffect_models.recipes.recipe import Recipe
from eegaffect_models.search import SEARCHES
from eegaffect_models.selectors import SELECTORS
from eegaffect_service.headsets.live_scorer import LiveScorer
from support.erp import erp_dataset, erp_run
from support.signals import with_trials

CHANNELS = ("F3", "F4", "C4")
BUDGET = {"stars": 2, "iterations": 1}
# Options that only set how much work is done.
SMALL = {"forest": {"trees": 5}, "echo-state": {"neurons": 6}, "boosted-svm": {"rounds": 2}}
REGISTRIES = {"selector": SELECTORS, "classifier": CLASSIFIERS, "search": SEARCHES}
ESTIMATORS = [(role, name) for role, registry in REGISTRIES.items() for name in registry.entries]
PARTS = [*(("features", name) for name in FEATURES.entries), *ESTIMATORS]


def small(part):
    return Part(part.name, part.options | SMALL.get(part.name, {}))


@cache
def people():
    simulated = simulated_dataset([1, 2], trials_per_quadrant=1, trial_s=18, channels=CHANNELS, baseline=True)
    return with_trials(simulated, (replace(trial, load=cache(trial.load)) for trial in simulated.trials))


@cache
def stranger():
    return simulated_dataset([3], trials_per_quadrant=1, trial_s=24, channels=CHANNELS).trials[0].load()


def data_for(recipe):
    """What to train on, and a recording that is not part of it."""
    if recipe.kind == "erp":
        return erp_dataset(subjects=2, stimuli=16 * (1 + (recipe.epochs.average > 1))), erp_run(0, 20)
    return people(), stranger()


def outputs(model, recording):
    predictions = list(score_recording(model, recording, hop=3, baseline_s=9))
    labelled = [one.probabilities for one in predictions if one.withheld is None]
    assert labelled
    assert [sum(shares.values()) for shares in labelled] == pytest.approx([1] * len(labelled))
    return predictions


def check_seed_and_file(recipe, folder, *, held_out):
    dataset, recording = data_for(recipe)
    fit = partial(train, dataset, recipe=recipe, seed=5, **BUDGET)
    model = fit(jobs=1, held_out=held_out)
    save_model(model, folder / "first.eegmodel")
    save_model(fit(jobs=2, held_out=held_out), folder / "second.eegmodel")
    assert (folder / "first.eegmodel").read_bytes() == (folder / "second.eegmodel").read_bytes()
    with zipfile.ZipFile(folder / "first.eegmodel") as archive:
        arrays = [np.load(io.BytesIO(archive.read(name))) for name in archive.namelist() if name != "card.json"]
    assert {array.dtype.kind for array in arrays} <= set("biuf")
    loaded = load_model(folder / "first.eegmodel")
    assert outputs(loaded, recording) == outputs(model, recording)
    return loaded


@pytest.mark.filterwarnings("ignore:.*does not inherit from")
@pytest.mark.parametrize(("role", "name"), ESTIMATORS)
def test_an_estimator_passes_scikit_learns_checks(role, name):
    registry, tuned = REGISTRIES[role], CLASSIFIERS.build(CLASSIFIERS.part("svm"))
    estimator = registry.build(small(registry.part(name)), estimator=tuned, cv=2, **BUDGET)
    # On such small tables, BLAS threads only wait for each other.
    with threadpool_limits(1):
        results = check_estimator(estimator, on_fail=None, on_skip=None)
    assert {result["check_name"]: result["exception"] for result in results if result["status"] == "failed"} == {}
    assert sum(result["status"] == "passed" for result in results) >= 40


@pytest.mark.parametrize(("role", "name"), PARTS)
def test_a_part_is_repeatable_and_survives_its_file(role, name, tmp_path):
    plain = {"name": "own", "window_s": 3, "channels": CHANNELS[:2], "features": ["hjorth"], "classifier": "svm"}
    recipe = Recipe.from_table(plain | {role: {"name": name, **SMALL.get(name, {})}})
    check_seed_and_file(recipe, tmp_path, held_out=False)


@pytest.mark.parametrize("name", builtin_recipes())
def test_a_recipe_is_repeatable_is_scored_held_out_survives_its_file_and_streams(name, tmp_path):
    recipe = load_recipe(name)
    recipe = replace(recipe, classifier=recipe.classifier and small(recipe.classifier))
    model, recording = check_seed_and_file(recipe, tmp_path, held_out=True), data_for(recipe)[1]
    assert model.score["split"] == "subject"

    # As a scoring process of a large room gets it.
    scorer = Scorer(pickle.loads(pickle.dumps(model)), recording.channels, recording.rate, hop=3, baseline_s=9)
    live = LiveScorer(scorer, recording.rate, 0, clock=lambda: 0.0)
    streamed = []
    for chunk in recording.chunks(97):
        run_steps(live.score(chunk, streamed.append))
    assert [scored.fields for scored in streamed] == [prediction.fields() for prediction in outputs(model, recording)]
