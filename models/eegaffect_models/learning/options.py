"""Training's options: the search's budget, the seed, the number of cores and the progress callback."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass, field, replace
from functools import partial
from threading import Lock
from typing import Any, TypeAlias, TypeVar
from uuid import uuid4

from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from eegaffect_devices.core.errors import InputError
from eegaffect_models.core.task_progress import listening

# Called with the stage's name, the steps done and the steps in all; from any thread, but from one at a time.
Progress: TypeAlias = Callable[[str, int, int], None]
Result = TypeVar("Result")

STEPS_PER_FIT = 10
_LIMITS = {"stars": (2, 10_000), "iterations": (0, 100_000), "seed": (0, 2**32 - 1)}


@dataclass(frozen=True)
class TrainingOptions:
    """`jobs` of None or -1 uses every core. It never changes a result."""

    stars: int = 30
    iterations: int = 100
    seed: int = 0
    jobs: int | None = None
    progress: Progress | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        for name, (low, high) in _LIMITS.items():
            if not low <= getattr(self, name) <= high:
                raise InputError(f"--{name} is {getattr(self, name)}. Give a number from {low} to {high:,}.")
        if self.jobs is not None and not (1 <= self.jobs <= 1024 or self.jobs == -1):
            raise InputError(
                f"--jobs is {self.jobs}. Give a number from 1 to 1,024, or leave it out to use every core."
            )

    def for_one_task(self) -> "TrainingOptions":
        """For work inside a parallel task, which may be sent to another machine."""
        return replace(self, jobs=1, progress=None)

    def run(
        self, stage: str, function: Callable[..., Result], tasks: Sequence[Iterable[Any]], steps: int = 1
    ) -> list[Result]:
        """Call the function with each task's arguments: on threads, or on the joblib backend that is in force.

        Progress counts `steps` for each task. One that runs in this process reports them as it goes.
        """
        counter = _StepCounter(stage, len(tasks), steps, self.progress)
        results: list[Result] = []
        # BLAS threads would fight the workers, and would make sums depend on the number of cores.
        with threadpool_limits(1), counter:
            parallel = Parallel(n_jobs=self.jobs or -1, prefer="threads", return_as="generator")
            calls = (delayed(_run_task)(counter.key, index, function, *task) for index, task in enumerate(tasks))
            for result in parallel(calls):
                counter.update(len(results), 1)
                results.append(result)
        return results


class _StepCounter:
    """Adds up the tasks' progress. Once its stage has ended, by an error or Ctrl-C, it stops those that still run."""

    def __init__(self, stage: str, tasks: int, steps: int, progress: Progress | None) -> None:
        self.key = uuid4().hex
        self._stage, self._steps, self._report = stage, steps, progress or (lambda *_: None)
        self._done, self._sum = [0] * tasks, 0
        self._lock, self._ended = Lock(), False

    def __enter__(self) -> None:
        self._report(self._stage, 0, self._steps * len(self._done))
        _counters[self.key] = self

    def __exit__(self, *_: object) -> None:
        self._ended = True
        del _counters[self.key]

    def update(self, task: int, share: float) -> None:
        if self._ended:
            raise CancelledError
        with self._lock:
            if (gained := int(share * self._steps) - self._done[task]) > 0:
                self._done[task] += gained
                self._sum += gained
                self._report(self._stage, self._sum, self._steps * len(self._done))


# Tasks carry a key and not the counter, so that they can be sent to another machine.
_counters: dict[str, _StepCounter] = {}


def _run_task(key: str, index: int, function: Callable[..., Result], *arguments: Any) -> Result:
    counter = _counters.get(key)
    with listening(None if counter is None else partial(counter.update, index)):
        return function(*arguments)
