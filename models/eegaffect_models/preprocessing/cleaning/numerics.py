"""Sums, medians and banded least squares, for cleaning's kernels. NumPy's own take seconds to compile."""

import numpy as np

from eegaffect_models.core.arrays import Floats
from eegaffect_models.core.compiled import subroutine


@subroutine
def dot(first: Floats, second: Floats, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += first[i] * second[i]
    return total


@subroutine
def factorise(band: Floats) -> None:
    """Cholesky, in place. `band[i, k]` is the entry of row i that lies k left of the diagonal."""
    width = band.shape[1]
    for i in range(band.shape[0]):
        reach, diagonal = min(i, width - 1), band[i, 0]
        for k in range(reach, -1, -1):
            total = band[i, k]
            for m in range(k + 1, reach + 1):
                total -= band[i, m] * band[i - k, m - k]
            band[i, k] = total / band[i - k, 0] if k else np.sqrt(max(total, 1e-13 * diagonal))


@subroutine
def solve(band: Floats, values: Floats) -> None:
    size, width = band.shape
    for i in range(size):
        for k in range(1, min(i, width - 1) + 1):
            values[i] -= band[i, k] * values[i - k]
        values[i] /= band[i, 0]
    for i in range(size - 1, -1, -1):
        values[i] /= band[i, 0]
        for k in range(1, min(i, width - 1) + 1):
            values[i - k] -= band[i, k] * values[i]


@subroutine
def ranked(values: Floats, rank: int) -> float:
    """The value that `rank` others lie under, by quickselect. It reorders `values`."""
    low, high = 0, values.size - 1
    while low < high:
        pivot, left, right = values[rank], low, high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while values[right] > pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        low, high = left if right < rank else low, right if rank < left else high
    return float(values[rank])
