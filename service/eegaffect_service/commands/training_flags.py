"""The flags that `train` and `evaluate` share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from eegaffect_devices.core.errors import InputError

Data = Annotated[
    Path,
    typer.Argument(
        metavar="DATA",
        help="A trials.csv or its folder, a known data set, recordings with markers, or a stored session.",
    ),
]
DataDir = Annotated[Path | None, typer.Option(metavar="DIR", help="The server's data folder, if DATA is a session.")]
Channels = Annotated[
    str | None, typer.Option(metavar="F3,C4", help="The channels to use. [default: the recipe's, or else all]")
]
Target = Annotated[
    str | None, typer.Option(metavar="quadrant|valence|arousal|label", help="What to learn. [default: what DATA has]")
]
Stars = Annotated[int, typer.Option(metavar="N", help="Candidates per round of the recipe's search, if it has one.")]
Iterations = Annotated[int, typer.Option(metavar="N", help="Rounds of the recipe's search, if it has one.")]
Seed = Annotated[int, typer.Option(metavar="N", help="The same seed gives the same result.")]
Jobs = Annotated[int | None, typer.Option(metavar="N", help="Cores to use. [default: all]")]
Dask = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")]

_CONNECT_S = 10


def split_names(text: str | None) -> list[str] | None:
    return None if text is None else [name.strip() for name in text.split(",") if name.strip()]


def check_output(path: Path, flag: str) -> None:
    """Find a bad path before the work, not after it."""
    from tempfile import TemporaryFile

    if path.is_dir():
        raise InputError(f"{path} is a folder. Give {flag} the name of a file.")
    folder = next(parent for parent in path.resolve().parents if parent.exists())
    try:
        TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror}. Give {flag} another place.") from None


@contextmanager
def cluster(address: str | None) -> Iterator[None]:
    """Send joblib's tasks to a Dask cluster, if there is an address."""
    if address is None:
        yield
        return
    from joblib import parallel_config

    try:
        from distributed import Client
    except ImportError:
        raise InputError('--dask needs Dask. Install it with: pip install "dask[distributed]"') from None
    try:
        client = Client(address, timeout=_CONNECT_S)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, and give its address."
        ) from None
    with client, parallel_config(backend="dask"):
        yield
