"""The black hole algorithm (Hatamlou 2013), as Munoz et al. 2018 use it, in a unit cube."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from eegaffect_models.core.arrays import Floats
from eegaffect_models.core.task_progress import reached

Horizon = Literal["distance", "random"]


@dataclass(frozen=True)
class Outcome:
    """`history` is the black hole's fitness at the start and after each iteration."""

    position: Floats
    history: Floats


def black_hole(
    fitness_of: Callable[[Floats], Floats],
    dimensions: int,
    *,
    stars: int,
    iterations: int,
    horizon: Horizon | Literal["everywhere"],
    random: np.random.RandomState,
) -> Outcome:
    """Maximise a fitness, which is given all stars of an iteration at once.

    The fittest star is the black hole. Every other one moves a random share of the way towards it, and is born again at
    a random place if it crosses the event horizon R = f(black hole) / sum of f. With "distance" that is being closer
    than R. With "random" it is drawing a number above R, as in the paper's Algorithm 1, which replaces nearly every
    star each time. "everywhere" replaces them all, which is random search.
    """
    positions = random.random_sample((stars, dimensions))
    fitness = np.array(fitness_of(positions), dtype=np.float64)
    hole = int(fitness.argmax())
    history = [fitness[hole]]
    for iteration in range(iterations):
        reached((iteration + 1) / (iterations + 1))
        others = np.flatnonzero(np.arange(stars) != hole)
        # Losses are negative scores; R needs them from zero up.
        masses = np.nan_to_num(fitness - min(fitness[np.isfinite(fitness)].min(initial=0), 0), neginf=0)
        radius = masses[hole] / masses.sum() if masses.any() else 1 / stars
        towards = positions[hole] - positions[others]
        if horizon == "distance":
            absorbed = np.linalg.norm(towards, axis=1) < radius
        else:
            absorbed = random.random_sample(len(others)) > (radius if horizon == "random" else -1)
        positions[others] += random.random_sample((len(others), 1)) * towards
        # Drawn for every star, so that one star's fate does not shift the numbers that all later ones get.
        positions[others[absorbed]] = random.random_sample((len(others), dimensions))[absorbed]
        fitness[others] = fitness_of(positions[others])
        if fitness.max() > fitness[hole]:
            hole = int(fitness.argmax())
        history.append(fitness[hole])
    return Outcome(positions[hole].copy(), np.array(history))
