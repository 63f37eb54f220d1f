"""Shows training's progress on standard error."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, TaskID, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Bars

from eegaffect_devices.core.quoting import shown
from eegaffect_models.learning.options import Progress


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar per stage on a terminal; in a log, a line per stage."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield _log_stage
        return
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    stages: dict[str, TaskID] = {}
    with Bars(*columns, console=console, redirect_stdout=False) as bars:

        def show(stage: str, done: int, total: int) -> None:
            if stage not in stages:
                stages[stage] = bars.add_task(shown(stage))
            bars.update(stages[stage], completed=done, total=total)

        yield show


def _log_stage(stage: str, done: int, total: int) -> None:
    if done in (0, total):
        print(f"{shown(stage)}: {done}/{total}", file=sys.stderr, flush=True)
