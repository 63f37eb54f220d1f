"""The five time-domain families of Liu et al. 2016."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated

import numpy as np
from pydantic import Field

from eegaffect_devices.core.errors import InputError
from eegaffect_models.core.arrays import Floats
from eegaffect_models.features.base import TINY, Feature, FeatureFamily, per_channel
from eegaffect_models.features.moments import hjorth
from eegaffect_models.preprocessing.filters import band_pass
from eegaffect_models.preprocessing.spectrum import Band, band_name

_STATISTICS = (
    "power",
    "mean",
    "standard deviation",
    "first difference",
    "normalised first difference",
    "second difference",
    "normalised second difference",
)
# A band-pass filter has twice the order of its prototype, so this is the paper's tenth-order one.
_CROSSING_FILTER_ORDER = 5


@dataclass(frozen=True)
class Statistics(FeatureFamily):
    """Equations 1 to 7. The differences are mean absolute ones, between samples one and two apart."""

    def describe(self, channels: Sequence[str]) -> list[Feature]:
        return per_channel(channels, _STATISTICS)

    def extract(self, signal: Floats, rate: float, channels: tuple[str, ...]) -> Floats:
        deviation = signal.std(axis=1)
        columns = [np.vecdot(signal, signal) / signal.shape[1], signal.mean(axis=1), deviation]
        for lag in (1, 2):
            difference = _steps(signal, lag).mean(axis=1)
            columns += [difference, difference / (deviation + TINY)]
        return np.column_stack(columns).ravel()


@dataclass(frozen=True)
class HigherOrderCrossings(FeatureFamily):
    """How often the filtered signal changes sign, then its differences, and so on. A sine crosses twice a cycle."""

    orders: Annotated[int, Field(ge=1, le=30)] = 10
    band: Band = (8.0, 30.0)

    def describe(self, channels: Sequence[str]) -> list[Feature]:
        return per_channel(channels, [f"crossings of order {order}" for order in range(1, self.orders + 1)])

    def extract(self, signal: Floats, rate: float, channels: tuple[str, ...]) -> Floats:
        if self.band[1] >= rate / 2:
            raise InputError(
                f"Crossings in {band_name(self.band)} need a rate above {2 * self.band[1]:g} Hz. "
                "Raise the recipe's rate, or lower the family's band."
            )
        _check_length(signal, self.orders + 1, "crossings")
        series = band_pass(signal, rate, self.band, _CROSSING_FILTER_ORDER)
        series -= series.mean(axis=1, keepdims=True)
        # Each difference loses a sample, so every order is counted over as many as the last one has.
        length = signal.shape[1] - self.orders + 1
        counts = np.empty((len(signal), self.orders))
        for order in range(self.orders):
            negative = series[:, -length:] < 0
            counts[:, order] = np.bitwise_count(np.packbits(negative[:, 1:] != negative[:, :-1], axis=1)).sum(axis=1)
            series = np.diff(series)
        return counts.ravel()

    def _as_if_whole(self, signal: Floats, rate: float, channels: tuple[str, ...], whole: int) -> Floats:
        counts = self.extract(signal, rate, channels)
        return np.asarray(counts * (whole - self.orders) / (signal.shape[1] - self.orders))


@dataclass(frozen=True)
class HiguchiDimension(FeatureFamily):
    """The slope of log curve length against log 1/k, for k up to `k_max`: 1 for a line, 2 for white noise."""

    k_max: Annotated[int, Field(ge=2, le=256)] = 10

    def describe(self, channels: Sequence[str]) -> list[Feature]:
        return per_channel(channels, ["Higuchi dimension"])

    def extract(self, signal: Floats, rate: float, channels: tuple[str, ...]) -> Floats:
        _check_length(signal, 2 * self.k_max, "higuchi")
        step_weights, slope_weights = _higuchi_weights(signal.shape[1], self.k_max)
        lengths = [_steps(signal, k) @ weights for k, weights in enumerate(step_weights, start=1)]
        return np.asarray(slope_weights @ np.log(np.array(lengths) + TINY))


@dataclass(frozen=True)
class Hjorth(FeatureFamily):
    """Mobility and complexity. Activity is the variance, which `Statistics` covers."""

    def describe(self, channels: Sequence[str]) -> list[Feature]:
        return per_channel(channels, ["Hjorth mobility", "Hjorth complexity"])

    def extract(self, signal: Floats, rate: float, channels: tuple[str, ...]) -> Floats:
        return np.column_stack(hjorth(signal)).ravel()


@dataclass(frozen=True)
class NonStationarity(FeatureFamily):
    """The standard deviation of the segment means of the standardised signal: 0 if steady, 1 for a step."""

    segments: Annotated[int, Field(ge=2, le=1000)] = 10

    def describe(self, channels: Sequence[str]) -> list[Feature]:
        return per_channel(channels, ["non-stationarity"])

    def extract(self, signal: Floats, rate: float, channels: tuple[str, ...]) -> Floats:
        _check_length(signal, self.segments, "non-stationarity")
        edges = np.arange(self.segments + 1) * signal.shape[1] // self.segments
        means = np.add.reduceat(signal, edges[:-1], axis=1) / np.diff(edges)
        return np.asarray(means.std(axis=1) / (signal.std(axis=1) + TINY))

    def _as_if_whole(self, signal: Floats, rate: float, channels: tuple[str, ...], whole: int) -> Floats:
        """Fewer segments of the usual length, since shorter ones' means would spread more."""
        fewer = max(round(self.segments * signal.shape[1] / whole), 2)
        bias = np.sqrt((1 - 1 / self.segments) / (1 - 1 / fewer))
        return np.asarray(NonStationarity(fewer).extract(signal, rate, channels) * bias)


def _steps(signal: Floats, lag: int) -> Floats:
    steps = signal[:, lag:] - signal[:, :-lag]
    return np.asarray(np.abs(steps, out=steps))


@lru_cache(maxsize=16)
def _higuchi_weights(length: int, k_max: int) -> tuple[list[Floats], Floats]:
    """Equation 10, averaged over the k curves, as a weight per step; and the fitted slope as a weight per k."""
    step_weights = []
    for k in range(1, k_max + 1):
        curve = np.arange(length - k) % k
        step_weights.append((length - 1) / (np.bincount(curve)[curve] * k**3))
    scales = -np.log(np.arange(1, k_max + 1))
    scales -= scales.mean()
    return step_weights, scales / (scales @ scales)


def _check_length(signal: Floats, least: int, family: str) -> None:
    if signal.shape[1] < least:
        raise InputError(
            f"With its options the feature family {family!r} needs {least} samples, and a window has "
            f"{signal.shape[1]}. Lower them, or raise the recipe's window_s."
        )
