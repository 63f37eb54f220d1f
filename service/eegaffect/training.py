"""Training and testing models."""

from collections.abc import Sequence
from dataclasses import replace
from math import floor
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from eegaffect.datasets import as_dataset, epoch_length_s
from eegaffect.signals import Options, reading_options
from eegaffect_devices.core.errors import InputError
from eegaffect_models import evaluating, training
from eegaffect_models.datasets import load_dataset
from eegaffect_models.datasets.blocks import SHORTEST_BLOCK_S
from eegaffect_models.datasets.trials import Dataset
from eegaffect_models.evaluating import Evaluation
from eegaffect_models.inference.model import Model
from eegaffect_models.learning.options import Progress
from eegaffect_models.model_file.archive import load_model
from eegaffect_models.recipes import load_recipe
from eegaffect_models.recipes.recipe import Recipe

__all__ = ["Evaluation", "evaluate", "load_dataset", "train"]


def train(
    data: Any,
    labels: Sequence[Any] | Any = None,
    *,
    subjects: Sequence[Any] | Any = None,
    recipe: str | Path | Recipe = "auto",
    window_s: float | None = None,
    channels: Sequence[str] | None = None,
    target: str | None = None,
    stars: int = 30,
    iterations: int = 100,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress | None = None,
    held_out: bool = True,
    data_dir: str | Path | None = None,
    **options: Unpack[Options],
) -> Model:
    """Fit a model to all of the data. It carries its score on the strictest held-out split that the data allows.

    Args:
        data: Anything that `eegaffect train` takes: a table, a folder, a recording with markers, or a stored session.
            Or an MNE Raw, whose annotations divide it into trials; or Epochs, or an array shaped (epochs, channels,
            samples), whose epochs are trials. Or a list of such recordings, or a dict of them by person.
            Or a DataFrame with the columns of trials.csv.
        labels: The class of each epoch, or of each whole recording in a list. By default the events give them.
            The label `baseline` marks a person's resting signal.
        subjects: Whose each epoch or recording is. People are held out whole.
        recipe: A built-in recipe's name, or the path of a TOML file.
        window_s: The seconds of signal behind each label. By default the recipe's, or the epochs' length if less.
        channels: The channels to use; by default the recipe's, or else all.
        target: "quadrant", "valence", "arousal" or "label"; by default, what the data has.
        stars, iterations: The size of the recipe's black hole search, if it has one.
        seed: The same seed gives the same model.
        jobs: How many cores to use; by default all.
        progress: Called with a stage's name, the steps done and the steps in all.
        held_out: False skips the test, and the model then says that it has no score.
        data_dir: The server's data folder, if `data` is a session.
        options: As for `read`. An array needs `rate` and `channel_names`.

    Example:
        >>> model = eegaffect.train({"Ann": ann_raw, "Bo": bo_raw})
        >>> model.classes, model.score["split"]
        (('rest', 'task'), 'subject')
    """
    dataset, settled = _prepared(data, labels, subjects, load_recipe(recipe), window_s, data_dir, options)
    search: dict[str, Any] = {"stars": stars, "iterations": iterations, "seed": seed, "jobs": jobs}
    return training.train(
        dataset, recipe=settled, channels=channels, target=target, progress=progress, held_out=held_out, **search
    )


def evaluate(
    data: Any,
    labels: Sequence[Any] | Any = None,
    *,
    subjects: Sequence[Any] | Any = None,
    recipe: str | Path | Recipe = "auto",
    model: Model | str | Path | None = None,
    split: str | None = None,
    explain: bool = False,
    window_s: float | None = None,
    channels: Sequence[str] | None = None,
    target: str | None = None,
    stars: int = 30,
    iterations: int = 100,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress | None = None,
    data_dir: str | Path | None = None,
    **options: Unpack[Options],
) -> Evaluation:
    """Score a recipe on held-out data, or a trained model on new data. The other arguments are those of `train`.

    Args:
        model: A model, its path or "starter", to test with nothing fitted.
        split: "subject", "session", "trial" or "personal"; by default the strictest that the data allows.
        explain: Also find out what the model relies on.

    Example:
        >>> result = eegaffect.evaluate("my-data", recipe="bandpower-linear")
        >>> result.balanced_accuracy, result.interval, result.above_chance
        (0.79, [0.71, 0.86], True)
    """
    chosen: dict[str, Any] = {"channels": channels, "target": target, "split": split, "explain": explain}
    if model is None:
        dataset, chosen["recipe"] = _prepared(data, labels, subjects, load_recipe(recipe), window_s, data_dir, options)
    elif recipe != "auto" or window_s is not None:
        raise InputError("A trained model has its own recipe and window. Give model, or recipe and window_s.")
    else:
        chosen["model"] = loaded = model if isinstance(model, Model) else load_model(model)
        dataset = _dataset(data, labels, subjects, loaded.recipe, data_dir, options)
    return evaluating.evaluate(
        dataset, stars=stars, iterations=iterations, seed=seed, jobs=jobs, progress=progress, **chosen
    )


def _dataset(
    data: Any, labels: Any, subjects: Any, recipe: Recipe, data_dir: str | PathLike[str] | None, options: Options
) -> Dataset:
    folder = None if data_dir is None else Path(data_dir)
    return as_dataset(data, labels, subjects, reading_options(options), folder, recipe)


def _prepared(
    data: Any,
    labels: Any,
    subjects: Any,
    recipe: Recipe,
    window_s: float | None,
    data_dir: str | Path | None,
    options: Options,
) -> tuple[Dataset, Recipe]:
    dataset = _dataset(data, labels, subjects, recipe, data_dir, options)
    length_s = None if window_s is not None or recipe.kind == "erp" else epoch_length_s(data, dataset)
    if length_s is not None and length_s < recipe.window_s:
        if length_s < SHORTEST_BLOCK_S:
            raise InputError(
                f"These epochs last {length_s:.2g} s, and no window is under {SHORTEST_BLOCK_S:g} s. "
                'For responses to stimuli, use recipe="erp-intervals".'
            )
        window_s = floor(4 * length_s) / 4
    if window_s is None:
        return dataset, recipe
    candidates = tuple(replace(candidate, window_s=window_s) for candidate in recipe.candidates)
    # Through its table, so that it is checked as a recipe's file is.
    return dataset, Recipe.from_table(replace(recipe, window_s=window_s, candidates=candidates).as_table())
