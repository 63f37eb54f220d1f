"""Maps the unit cube, in which stars move, to parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from eegaffect_models.core.arrays import Floats


@dataclass(frozen=True)
class Range:
    """The values that a search may give a parameter.

    Attributes:
        low: The least value.
        high: The greatest value.
        log: Space the values evenly on a log scale.
        integer: Round them to whole numbers.
        steps: How many evenly spaced values there are. Stars that round to the same ones are scored only once. None
            leaves the range continuous.
        size: Makes the parameter a list of this many values.

    Example:
        >>> Range(0.01, 100, log=True).at(0.5)
        1.0
    """

    low: float
    high: float
    log: bool = False
    steps: int | None = 33
    integer: bool = False
    size: int | None = None

    def __post_init__(self) -> None:
        if not self.low < self.high or (self.log and self.low <= 0) or (self.steps is not None and self.steps < 2):
            raise ValueError(f"{self} needs low < high, low > 0 on a log scale, and at least two steps.")

    def at(self, share: float) -> float:
        if self.steps is not None:
            share = min(int(share * self.steps), self.steps - 1) / (self.steps - 1)
        value = self.low * (self.high / self.low) ** share if self.log else self.low + share * (self.high - self.low)
        return round(value) if self.integer else float(value)


def dimensions(space: Mapping[str, Range]) -> int:
    return sum(scope.size or 1 for scope in space.values())


def parameters_at(space: Mapping[str, Range], position: Floats) -> dict[str, Any]:
    shares = iter(np.asarray(position).tolist())
    return {
        name: scope.at(next(shares)) if scope.size is None else tuple(scope.at(next(shares)) for _ in range(scope.size))
        for name, scope in space.items()
    }
