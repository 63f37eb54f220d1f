"""The `eegaffect` command. Commands import what is heavy only when they run, so that `--help` answers at once."""

import gc
import sys
from importlib import import_module

import typer

from eegaffect_devices.core.errors import InputError

# Each is a function of the same name in its own module under `commands`.
COMMANDS = (
    "demo",
    "serve",
    "train",
    "evaluate",
    "score",
    "export",
    "inspect",
    "recipes",
    "devices",
    "record",
    "doctor",
)


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Valence and arousal from EEG headsets, live, with honest scores. Start with: eegaffect demo",
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    for name in COMMANDS:
        app.command(name)(getattr(import_module(f"eegaffect_service.commands.{name}"), name))
    return app


def main() -> None:
    gc.set_threshold(50_000)  # Imports and the compiler make many objects and little garbage.
    try:
        build_app()(prog_name="eegaffect")
    except InputError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        sys.exit(f"Error: {place}{error.strerror or error}. Check the path, its permissions and the free space.")
