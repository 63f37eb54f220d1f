"""The eight statistics of Hemanth 2020."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegaffect_models.core.arrays import Floats
from eegaffect_models.features.base import TINY, Feature, FeatureFamily, per_channel

MEASURES = ("mean", "variance", "deviation", "median", "skewness", "kurtosis", "mobility", "complexity")


@dataclass(frozen=True)
class Moments(FeatureFamily):
    """Kurtosis is 3 for Gaussian noise; Hjorth's complexity is 1 for a sine."""

    def describe(self, channels: Sequence[str]) -> list[Feature]:
        return per_channel(channels, MEASURES)

    def extract(self, signal: Floats, rate: float, channels: tuple[str, ...]) -> Floats:
        length = signal.shape[1]
        mean = signal.mean(axis=1)
        centred = signal - mean[:, None]
        squared = centred * centred
        variance = squared.mean(axis=1) + TINY
        skewness = np.vecdot(squared, centred) / length / variance**1.5
        kurtosis = np.vecdot(squared, squared) / length / variance**2
        # NumPy's vectorised sort is several times faster than its median.
        median = np.sort(signal)[:, [(length - 1) // 2, length // 2]].mean(axis=1)
        columns = (mean, variance, np.sqrt(variance), median, skewness, kurtosis, *hjorth(signal))
        return np.column_stack(columns).ravel()


def hjorth(signal: Floats) -> tuple[Floats, Floats]:
    """Mobility, sd(x') / sd(x), and complexity, the mobility of x' over that of x, for each row."""
    slope = np.diff(signal)
    level, first, second = (np.sqrt(_variance(rows) + TINY) for rows in (signal, slope, np.diff(slope)))
    return first / level, second * level / first**2


def _variance(rows: Floats) -> Floats:
    return np.asarray(np.maximum(np.vecdot(rows, rows) / rows.shape[1] - rows.mean(axis=1) ** 2, 0))
