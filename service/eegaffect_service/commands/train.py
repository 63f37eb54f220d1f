"""`eegaffect train`: from trials to a model file."""

from pathlib import Path
from typing import Annotated

import typer

from eegaffect_devices.core.errors import InputError
from eegaffect_service.commands import reading_flags as reading
from eegaffect_service.commands import training_flags as flags


def train(
    data: flags.Data,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The model file to write, such as mine.eegmodel.")],
    recipe: Annotated[str, typer.Option(metavar="NAME_OR_TOML", help="See: eegaffect recipes")] = "auto",
    channels: flags.Channels = None,
    target: flags.Target = None,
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
    data_dir: flags.DataDir = None,
) -> None:
    """Train a model, and store its held-out score in it."""
    from eegaffect_models import training
    from eegaffect_models.model_file.archive import is_model_file, save_model
    from eegaffect_service.commands.model_text import describe_model
    from eegaffect_service.commands.progress_bar import progress_bar
    from eegaffect_service.commands.training_data import open_dataset

    flags.check_output(out, "--out")
    if out.is_file() and out.stat().st_size and not is_model_file(out):
        raise InputError(f"{out} exists and is not a model, so it is left as it is. Give --out another name.")
    options = reading.reading_options(rate, channel_names, board, unit, channel_map, no_contact_check)
    dataset = open_dataset(data, options, data_dir)
    with flags.cluster(dask), progress_bar() as progress:
        model = training.train(
            dataset,
            recipe=recipe,
            channels=flags.split_names(channels),
            target=target,
            stars=stars,
            iterations=iterations,
            seed=seed,
            jobs=jobs,
            progress=progress,
        )
    save_model(model, out)
    typer.echo(describe_model(model))
    typer.echo(f"Saved to {out}", err=True)
