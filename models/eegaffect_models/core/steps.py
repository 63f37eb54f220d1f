"""Code that keeps state hands its heavy arithmetic to its caller, who may do that in another process.

It is written as a generator, which yields a task and is sent the task's result.
"""

from collections.abc import Generator
from functools import partial
from typing import Any, TypeAlias, TypeVar

Result = TypeVar("Result")

# A module's function with its arguments, all of which can be pickled. It changes nothing, so it may run twice,
# and it never returns None.
Task: TypeAlias = partial[Any]
Steps: TypeAlias = Generator[Task, Any, Result]


def run_steps(steps: Steps[Result]) -> Result:
    """Do every task at once, on this thread."""
    result = None
    while True:
        try:
            task = steps.send(result)
        except StopIteration as end:
            returned: Result = end.value
            return returned
        result = task()
