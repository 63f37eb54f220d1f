"""`evaluate`: from a data set to a held-out score."""

from collections.abc import Sequence
from pathlib import Path

from eegaffect_models.datasets import load_dataset
from eegaffect_models.datasets.trials import Dataset
from eegaffect_models.evaluation.comparison import Comparison
from eegaffect_models.evaluation.result import Evaluation
from eegaffect_models.learning.options import Progress, TrainingOptions
from eegaffect_models.recipes import load_recipe
from eegaffect_models.recipes.recipe import Recipe


def evaluate(
    data: str | Path | Dataset,
    *,
    recipe: str | Path | Recipe = "auto",
    channels: Sequence[str] | None = None,
    target: str | None = None,
    split: str | None = None,
    stars: int = 30,
    iterations: int = 100,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Evaluation:
    """Score a recipe on held-out data. All that is fitted sees training folds only.

    `split` is "subject", "session" or "trial", by default the strictest that the data allows, or the leaky "window".
    The other arguments are those of `train`.
    """
    options = TrainingOptions(stars, iterations, seed, jobs, progress)
    loaded = load_recipe(recipe)
    dataset = data if isinstance(data, Dataset) else load_dataset(Path(data))
    return Comparison(dataset, [loaded], channels, target, split, options).evaluations()[0]
