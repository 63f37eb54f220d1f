"""Shows training's progress on standard error."""

import gc
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, TaskID, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Bars

from eegaffect_devices.core.quoting import shown
from eegaffect_models.learning.options import Progress

LOG_EVERY_S = 2.0
# In a long stage the lines come further apart, so that hours do not fill a log.
_LONGEST_PAUSE_S = 15.0


@contextmanager
def progress_bar(clock: Callable[[], float] = time.monotonic) -> Iterator[Progress]:
    """A bar per stage on a terminal; in a log, a line every few seconds. Both give the stage's time left."""
    try:
        with _display(clock) as progress:
            yield progress
    except KeyboardInterrupt:
        # Python would spend over a second on its way out, collecting the compiler's objects.
        gc.freeze()
        raise


@contextmanager
def _display(clock: Callable[[], float]) -> Iterator[Progress]:
    console = Console(stderr=True)
    started: dict[str, float] = {}

    def time_left(stage: str, done: int, total: int) -> str:
        if done == 0 or stage not in started:
            started[stage] = clock()
            return ""
        return "" if done == total else f"about {_duration((clock() - started[stage]) * (total - done) / done)} left"

    if not console.is_terminal:
        logged = 0.0

        def log(stage: str, done: int, total: int) -> None:
            nonlocal logged
            left = time_left(stage, done, total)
            pause = min(max(LOG_EVERY_S, (clock() - started[stage]) / 20), _LONGEST_PAUSE_S)
            if not left or clock() - logged >= pause:
                logged = clock()
                print(f"{shown(stage)}: {done}/{total}{left and ', '}{left}", file=sys.stderr, flush=True)

        yield log
        return
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    stages: dict[str, TaskID] = {}
    with Bars(*columns, TextColumn("{task.fields[left]}"), console=console, redirect_stdout=False) as bars:

        def show(stage: str, done: int, total: int) -> None:
            if stage not in stages:
                stages[stage] = bars.add_task(shown(stage), left="")
            bars.update(stages[stage], completed=done, total=total, left=time_left(stage, done, total))

        yield show


def _duration(seconds: float) -> str:
    return f"{max(round(seconds), 1)} s" if seconds < 100 else f"{round(seconds / 60)} min"
