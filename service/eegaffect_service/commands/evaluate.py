"""`eegaffect evaluate`: the held-out score of one recipe, or of several on the same folds."""

import json
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from eegaffect_devices.core.errors import InputError
from eegaffect_service.commands import reading_flags as reading
from eegaffect_service.commands import training_flags as flags


class Compared(StrEnum):
    FEATURES = "features"
    REDUCERS = "reducers"


_USUAL_RECIPE = {None: "auto", Compared.FEATURES: "mrmr-knn", Compared.REDUCERS: "erp-fa"}


def evaluate(
    data: flags.Data,
    recipe: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME_OR_TOML", help="Repeat it, or use commas, to compare several. [default: auto]"),
    ] = None,
    compare: Annotated[
        Compared | None,
        typer.Option(help="Try each feature family of the recipe (mrmr-knn), or each reducer with it (erp-fa)."),
    ] = None,
    model: Annotated[
        str | None,
        typer.Option(metavar="FILE|starter", help="Score this saved model in place of a recipe. Nothing is fitted."),
    ] = None,
    channels: flags.Channels = None,
    target: flags.Target = None,
    split: Annotated[
        str | None,
        typer.Option(
            metavar="subject|session|trial|personal|window",
            help="What is held out. personal fits a model per person; window leaks. [default: the strictest possible]",
        ),
    ] = None,
    explain: Annotated[
        bool,
        typer.Option("--explain", help="Also score each band and region alone, and check for eyes, muscle and drift."),
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON object; a list for several recipes.")] = False,
    report: Annotated[Path | None, typer.Option(metavar="FILE.html", help="Also write a page with plots.")] = None,
    runs: Annotated[int, typer.Option(metavar="N", min=1, max=1000, help="Searches in the report's plot.")] = 1,
    stars: flags.Stars = 30,
    iterations: flags.Iterations = 100,
    seed: flags.Seed = 0,
    jobs: flags.Jobs = None,
    dask: flags.Dask = None,
    rate: reading.Rate = None,
    channel_names: reading.ChannelNames = None,
    board: reading.Board = None,
    unit: reading.Unit = None,
    channel_map: reading.ChannelMap = None,
    no_contact_check: reading.NoContactCheck = False,
    data_dir: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The server's data folder, if DATA is a session.")
    ] = None,
) -> None:
    """Score a recipe on held-out data, or a saved model on new data, beside chance."""
    from eegaffect_models.evaluation.comparison import Comparison
    from eegaffect_models.evaluation.external import score_model
    from eegaffect_models.evaluation.families import family_recipes
    from eegaffect_models.evaluation.reducers import reducer_recipes
    from eegaffect_models.learning.options import TrainingOptions
    from eegaffect_models.learning.splits import EXTERNAL
    from eegaffect_models.model_file.archive import load_model
    from eegaffect_models.recipes import load_recipe
    from eegaffect_service.commands.evaluation_text import describe_evaluations
    from eegaffect_service.commands.progress_bar import progress_bar
    from eegaffect_service.commands.training_data import open_dataset

    if report is not None:
        _check_report(report)
    elif runs > 1:
        typer.echo("--runs shows only in the report, and there is no --report.", err=True)
    if model is not None and (recipe or compare or split not in (None, EXTERNAL)):
        raise InputError("--model is scored as it is, on all of the data. Leave out --recipe, --compare and --split.")
    saved = None if model is None else load_model(model)
    recipes = [load_recipe(name) for name in _recipe_names(recipe or [_USUAL_RECIPE[compare]])]
    if compare and len(recipes) > 1:
        raise InputError(f"--compare {compare} varies one recipe, and there are {len(recipes)}. Give one --recipe.")
    dataset = open_dataset(
        data, reading.reading_options(rate, channel_names, board, unit, channel_map, no_contact_check), data_dir
    )
    names = flags.split_names(channels)
    if compare is Compared.FEATURES:
        recipes = family_recipes(recipes[0], dataset, names)
    elif compare is Compared.REDUCERS:
        recipes = reducer_recipes(recipes[0])
    with flags.cluster(dask), progress_bar() as progress:
        options = TrainingOptions(stars, iterations, seed, jobs, progress)
        if saved is None:
            comparison = Comparison(dataset, recipes, names, target, split, options)
            tested = comparison.tested()
        else:
            tested = [score_model(dataset, saved, names, target, options)]
        evaluations = [result for result, _ in tested]
        if explain:
            from eegaffect_models.explanation.explain import explained

            pairs = zip(tested, recipes if saved is None else [saved.recipe], strict=True)
            evaluations = [explained(result, held_out, dataset, own, options) for (result, held_out), own in pairs]
        if report is not None:
            from eegaffect_models.report.page import write_report

            write_report(report, dataset.name, evaluations, comparison.illustrations(runs) if saved is None else [[]])
    tables = [evaluation.as_dict() for evaluation in evaluations]
    typer.echo(json.dumps(tables if len(tables) > 1 else tables[0]) if as_json else describe_evaluations(evaluations))


def _recipe_names(given: list[str]) -> list[str]:
    return [name for text in given for name in ([text] if Path(text).is_file() else flags.split_names(text) or [text])]


def _check_report(report: Path) -> None:
    flags.check_output(report, "--report")
    if report.is_file() and report.stat().st_size and report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{report} exists and is not a web page, so it is left as it is. Give --report another name.")
