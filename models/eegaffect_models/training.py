"""Training, from a data set to a model and its held-out score."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from eegaffect_models.core.arrays import Fold
from eegaffect_models.datasets import load_dataset
from eegaffect_models.datasets.trials import Dataset
from eegaffect_models.evaluation.protocol import FoldResult, NothingToHoldOut, plan, run_fold
from eegaffect_models.evaluation.result import summarise
from eegaffect_models.inference.model import Model
from eegaffect_models.inference.predictor import Predictor
from eegaffect_models.learning.examples import Examples, gather
from eegaffect_models.learning.fitting import TrainingSet, fit_predictor
from eegaffect_models.learning.options import STEPS_PER_FIT, Progress, TrainingOptions
from eegaffect_models.model_file.archive import with_id
from eegaffect_models.recipes import load_recipe
from eegaffect_models.recipes.recipe import Recipe


def train(
    data: str | Path | Dataset,
    *,
    recipe: str | Path | Recipe = "auto",
    channels: Sequence[str] | None = None,
    target: str | None = None,
    stars: int = 30,
    iterations: int = 100,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress | None = None,
    held_out: bool = True,
) -> Model:
    """Fit a model to all of the data. It carries the score of the strictest split that the data allows.

    Args:
        data: A `trials.csv`, a folder that holds one, or the folder of a known data set.
        recipe: A built-in recipe's name, or the path of a TOML file.
        channels: The electrodes to use; by default the recipe's, or else all.
        target: "quadrant", "valence", "arousal" or "label"; by default, what the data has.
        stars: Candidates per round of the recipe's search, if it has one.
        iterations: Rounds of that search.
        seed: The same seed gives the same model.
        jobs: How many cores to use; by default all. It does not change the model.
        progress: Called with a stage's name, the steps done and the steps in all.
        held_out: False skips the evaluation, and the model then says that it has no score.

    Example:
        >>> model = train("my-data", channels=["AF7", "AF8", "TP9", "TP10"])
        >>> save_model(model, "mine.eegmodel")
    """
    options = TrainingOptions(stars, iterations, seed, jobs, progress)
    loaded = load_recipe(recipe)
    examples = gather(_dataset(data), loaded, channels, target, options)
    protocol = None
    with suppress(NothingToHoldOut):
        protocol = plan([examples], None, seed)[0] if held_out else None
    if protocol is None:
        predictor, score = _fit_alone(examples, options), None
    else:
        # The last fit is one more task beside the folds, so that no core waits for it.
        tasks = [(examples, protocol.split, fold, options.for_one_task()) for fold in (None, *protocol.folds)]
        first, *results = options.run("Training and testing", _fit_or_test, tasks, STEPS_PER_FIT)
        assert isinstance(first, Predictor)
        folds = [result for result in results if isinstance(result, FoldResult)]
        predictor, score = first, summarise(examples, protocol, folds, seed).as_dict()
    used = {name for member in predictor.members for name in member.extractor.channels}
    names = tuple(name for name in examples.recipe.channels or () if name in used)
    counts = {
        "target": examples.target,
        "subjects": len({trial.subject for trial in examples.trials}),
        "trials": len(np.unique(examples.trial)),
        "windows": len(examples.codes),
        "seed": seed,
    }
    notes = examples.notes if score is None else tuple(score["warnings"])
    model = Model(
        "",
        examples.recipe,
        names,
        examples.classes,
        examples.simulated,
        score,
        counts,
        notes,
        predictor,
        examples.baselines,
    )
    return with_id(model)


def _fit_alone(examples: Examples, options: TrainingOptions) -> Predictor:
    """Fit every window, with the cores given to the search."""
    task = (TrainingSet.of(examples, np.arange(len(examples.codes)), "subject"), replace(options, progress=None))
    return replace(options, jobs=1).run("Training", fit_predictor, [task], STEPS_PER_FIT)[0]


def _fit_or_test(examples: Examples, split: str, fold: Fold | None, options: TrainingOptions) -> Predictor | FoldResult:
    if fold is None:
        return fit_predictor(TrainingSet.of(examples, np.arange(len(examples.codes)), split), options)
    return run_fold(examples, split, fold, options)


def _dataset(data: str | Path | Dataset) -> Dataset:
    return data if isinstance(data, Dataset) else load_dataset(Path(data))
