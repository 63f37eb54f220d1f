"""Symmetric matrices as rows of features: one upper triangle for each band."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from math import isqrt

import numpy as np

from eegaffect_models.core.arrays import Floats, Integers
from eegaffect_models.features.base import TINY, Feature
from eegaffect_models.preprocessing.spectrum import Bands, band_name


def per_band_and_pair(channels: Sequence[str], bands: Bands) -> list[Feature]:
    pairs = [(channels[row], channels[column]) for row, column in zip(*triangle(len(channels)), strict=True)]
    return [Feature(f"{a}*{b} {band_name(band)} covariance", (a, b)) for band in bands for a, b in pairs]


@lru_cache(maxsize=32)
def triangle(size: int) -> tuple[Integers, Integers]:
    rows, columns = np.triu_indices(size)
    return rows, columns


def as_matrices(rows: Floats, bands: int) -> Floats:
    """Shaped (rows, bands, channels, channels)."""
    triangles = rows.reshape(len(rows), bands, -1)
    return triangles[..., _square(isqrt(2 * triangles.shape[-1]))]


def logarithm(values: Floats) -> Floats:
    return np.asarray(np.log(np.maximum(values, TINY)))


def of_eigenvalues(function: Callable[[Floats], Floats], matrices: Floats) -> Floats:
    """A function of symmetric matrices, such as their logarithm."""
    values, vectors = np.linalg.eigh(matrices)
    return np.asarray((vectors * function(values)[..., None, :]) @ vectors.mT)


@lru_cache(maxsize=32)
def _square(size: int) -> Integers:
    """For each cell of a symmetric matrix, its position in the upper triangle."""
    rows, columns = triangle(size)
    positions = np.empty((size, size), dtype=np.intp)
    positions[rows, columns] = positions[columns, rows] = np.arange(len(rows))
    return positions
