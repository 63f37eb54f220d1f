"""The `eegaffect` command. Commands import what is heavy only when they run, so that `--help` answers at once."""

import gc
import io
import sys
from importlib import import_module
from typing import Annotated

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


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"eegaffect {version('eegaffect')}")
        raise typer.Exit


def _options(
    _: Annotated[
        bool, typer.Option("--version", "-V", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """The options that come before a command."""


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Valence and arousal from EEG headsets, live, with honest scores. Start with: eegaffect demo",
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        callback=_options,
        context_settings={"help_option_names": ["-h", "--help"]},
        pretty_exceptions_enable=False,
    )
    for name in COMMANDS:
        app.command(name)(getattr(import_module(f"eegaffect_service.commands.{name}"), name))
    return app


def main() -> None:
    gc.set_threshold(50_000)  # Imports and the compiler make many objects and little garbage.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Redirected output on Windows is often cp1252, which lacks most letters.
            stream.reconfigure(errors="backslashreplace")
    try:
        build_app()(prog_name="eegaffect")
    except InputError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        sys.exit(f"Error: {place}{error.strerror or error}. Check the path, its permissions and the free space.")
    finally:
        # Spares the exit a second of walking the compiler's tables.
        gc.freeze()
