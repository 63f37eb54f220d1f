"""`evaluate`: from a data set to a held-out score."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from eegaffect_devices.core.errors import InputError
from eegaffect_models.datasets import load_dataset
from eegaffect_models.datasets.trials import Dataset
from eegaffect_models.evaluation.comparison import Comparison
from eegaffect_models.evaluation.external import score_model
from eegaffect_models.evaluation.result import Result
from eegaffect_models.inference.model import Model
from eegaffect_models.learning.options import Progress, TrainingOptions
from eegaffect_models.learning.splits import EXTERNAL
from eegaffect_models.model_file.archive import load_model
from eegaffect_models.recipes import load_recipe
from eegaffect_models.recipes.recipe import Recipe

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Evaluation(Result):
    """A held-out score, from `evaluate`. Scores and shares are fractions, from 0 to 1.

    Attributes:
        split: What was held out: "subject", "session", "trial", "personal", "external" or the `leaky` "window", which
            has the `honest` result beside it.
        windows: How many windows were tested, of how many `trials`, in how many `folds`.
        withheld: How many more got no label, for bad signal.
        coverage: For each class, the share of its windows that got a label.
        balanced_accuracy: The mean over the classes of the share of their labelled windows that were right.
        interval: Its 95% interval, from resampling what `interval_over` names: "subjects" or "trials".
        verdict: "above_chance" if `p_value` is under `threshold`; otherwise "at_chance" if the data rule out a useful
            model, and "too_little_data" if not. "leaky" for that split.
        confusion: Counts of windows, with a row per true class and a column per predicted one, in `classes`' order.
        per_class: Each class's `sensitivity`, `specificity` and `windows`.
        per_subject: Each subject's `balanced_accuracy`, `windows`, and the classes that their score `lacks`.
        chosen: In how many folds each candidate recipe was part of the model.
        duplicates: Pairs of trials with the same signal on both sides of a fold.
        warnings: What to know before quoting the score, in sentences.
        model: The id of the saved model that was scored, if one was.
        explanation: With `explain=True`: scores by `bands`, `regions` and `controls`, the `patterns`, and the `limits`.

    Example:
        >>> result = evaluate("my-data")  # doctest: +SKIP
        >>> result.balanced_accuracy, result.verdict  # doctest: +SKIP
        (0.81, 'above_chance')
    """

    def to_frame(self) -> "DataFrame":
        """The score, its interval and its verdict in one row, so that `pandas.concat` can compare evaluations."""
        from eegaffect_models.report import frames

        return frames.summary(self)

    def tables(self) -> "dict[str, DataFrame]":
        """DataFrames of `classes`, `subjects` and `confusion`; if explained, of `bands`, `regions`, `controls` and
        `patterns` too.
        """
        from eegaffect_models.report import frames

        return frames.tables(self)

    def figures(self) -> "dict[str, Figure]":
        """The report's Matplotlib figures, by name, as in `result.figures()["confusion"].savefig("confusion.pdf")`."""
        from eegaffect_models.report import frames

        return frames.figures(self)

    def save_report(self, path: str | Path, title: str = "your data") -> None:
        """Write the page of `evaluate --report` to `path`, such as "report.html". `title` names the data in it."""
        from eegaffect_models.report.page import write_report

        write_report(Path(path), title, [self], [[]])

    def _repr_html_(self) -> str:
        from eegaffect_models.report.page import notebook_html

        return notebook_html(self)

    @classmethod
    def _of(cls, result: Result) -> "Evaluation":
        return replace(cls(**vars(result)), honest=result.honest and cls._of(result.honest))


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
    model: str | Path | Model | None = None,
    explain: bool = False,
) -> Evaluation:
    """Score a recipe on held-out data, or a saved model on labelled data. All that is fitted sees training folds only.

    Args:
        data: A `trials.csv`, a folder that holds one, the folder of a known data set, or a `Dataset`.
        recipe: A built-in recipe's name, or the path of a TOML file.
        channels: The names of the channels to use; by default the recipe's, or else all.
        target: "quadrant", "valence", "arousal" or "label"; by default, what the data has.
        split: "subject", "session" or "trial", by default the strictest that the data allows; "personal" for a model
            per person; or the leaky "window".
        stars: Candidates per round of the recipe's search, if it has one.
        iterations: Rounds of that search.
        seed: The same seed gives the same result.
        jobs: How many cores to use; by default all. It does not change the result.
        progress: Called with a stage's name, the steps done and the steps in all.
        model: A model, its file, or "starter", to score in place of a recipe. Nothing is fitted.
        explain: Also score each band and region alone, and controls for eyes, muscle and time.

    Example:
        >>> evaluate("my-data", recipe="bandpower-linear", split="personal").coverage  # doctest: +SKIP
        {'calm': 1.0, 'effort': 0.96}
    """
    options = TrainingOptions(stars, iterations, seed, jobs, progress)
    if model is None:
        loaded, dataset = load_recipe(recipe), _dataset(data)
        result, held_out = Comparison(dataset, [loaded], channels, target, split, options).tested()[0]
    else:
        if recipe != "auto" or split not in (None, EXTERNAL):
            raise InputError("A saved model is scored as it is, on all of the data. Leave out --recipe and --split.")
        saved = model if isinstance(model, Model) else load_model(model)
        loaded, dataset = saved.recipe, _dataset(data)
        result, held_out = score_model(dataset, saved, channels, target, options)
    if explain:
        from eegaffect_models.explanation.explain import explained

        result = explained(result, held_out, dataset, loaded, options)
    return Evaluation._of(result)


def _dataset(data: str | Path | Dataset) -> Dataset:
    return data if isinstance(data, Dataset) else load_dataset(Path(data))
