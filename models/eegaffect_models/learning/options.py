"""Training's options: the search's budget, the seed, the number of cores and the progress callback."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias, TypeVar

from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from eegaffect_devices.core.errors import InputError

# Called with the stage's name, the steps done and the steps in all.
Progress: TypeAlias = Callable[[str, int, int], None]
Result = TypeVar("Result")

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

    def run(self, stage: str, function: Callable[..., Result], tasks: Sequence[Iterable[Any]]) -> list[Result]:
        """Call the function with each task's arguments: on threads, or on the joblib backend that is in force."""
        report = self.progress or (lambda *_: None)
        report(stage, 0, len(tasks))
        results: list[Result] = []
        # BLAS threads would fight the workers, and would make sums depend on the number of cores.
        with threadpool_limits(1):
            parallel = Parallel(n_jobs=self.jobs or -1, prefer="threads", return_as="generator")
            for result in parallel(delayed(function)(*task) for task in tasks):
                results.append(result)
                report(stage, len(results), len(tasks))
        return results
