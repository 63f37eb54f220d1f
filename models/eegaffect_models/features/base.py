"""What a feature family provides."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from eegaffect_devices.core.errors import InputError
from eegaffect_models.core.arrays import Floats

# Added before a logarithm, far below any real power in square microvolts.
TINY = 1e-10


@dataclass(frozen=True, slots=True)
class Feature:
    """A readable name, and the channels that the value depends on: it counts as missing when one of them is bad."""

    name: str
    channels: tuple[str, ...]


class FeatureFamily(ABC):
    """A frozen dataclass whose fields are the options that a recipe can set.

    Attributes:
        shares_scale: Its values are coordinates of one space, so standardising gives them all the same factor.
        needs_baseline: It says little without a personal baseline, so a blend then leaves its candidate out.
    """

    shares_scale: ClassVar[bool] = False
    needs_baseline: ClassVar[bool] = False

    @abstractmethod
    def describe(self, channels: Sequence[str]) -> list[Feature]:
        """One entry per value that `extract` returns."""

    def describe_extracted(self, channels: Sequence[str]) -> list[Feature]:
        """For a family whose `relative` condenses its rows: this describes `extract`, and `describe` the result."""
        return self.describe(channels)

    @abstractmethod
    def extract(self, signal: Floats, rate: float, channels: tuple[str, ...]) -> Floats:
        """Finite values from filtered microvolts, shaped (channels, samples). Must not write to `signal`."""

    def extract_shortened(self, signal: Floats, rate: float, channels: tuple[str, ...], whole: int) -> Floats:
        """The values for what is left of a window of `whole` samples, on the scale of a whole window's.

        A family whose values depend on the length overrides `_as_if_whole`. All are NaN if too little is left.
        """
        try:
            return self._as_if_whole(signal, rate, channels, whole)
        except InputError:
            return np.full(len(self.describe_extracted(channels)), np.nan)

    def _as_if_whole(self, signal: Floats, rate: float, channels: tuple[str, ...], whole: int) -> Floats:
        return self.extract(signal, rate, channels)

    def for_baseline(self) -> "FeatureFamily":
        """The family to use where each person's baseline is the reference. It has the same features."""
        return self

    def reference(self, rows: Floats) -> Floats:
        """The typical row, of a person's baseline or of the training data. Rows hold NaN where a channel was bad."""
        return mean_of_known(rows)

    def relative(self, rows: Floats, reference: Floats) -> Floats:
        """The rows as departures from the reference."""
        return rows - reference


def mean_of_known(rows: Floats) -> Floats:
    """Column means that leave out NaN, and are NaN where nothing is known."""
    if len(rows) and not np.isnan(sums := rows.sum(axis=0)).any():
        return np.asarray(sums / len(rows))
    known = ~np.isnan(rows)
    counts = known.sum(axis=0)
    return np.where(counts > 0, np.where(known, rows, 0).sum(axis=0) / np.maximum(counts, 1), np.nan)


def per_channel(channels: Sequence[str], measures: Sequence[str]) -> list[Feature]:
    """Describes an array shaped (channels, measures), flattened."""
    return [Feature(f"{channel} {measure}", (channel,)) for channel in channels for measure in measures]
