"""The one path from a raw window to features. Training, `score` and the live service all take it."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from itertools import accumulate, pairwise
from typing import TypeAlias

import numpy as np

from eegaffect_devices.core.chunk import Samples
from eegaffect_models.core.arrays import Flags, Floats
from eegaffect_models.features import FEATURES
from eegaffect_models.features.base import TINY, Feature, FeatureFamily
from eegaffect_models.preprocessing.cleaning import LATEST, clean
from eegaffect_models.preprocessing.filters import band_pass, resample
from eegaffect_models.preprocessing.quality import GOOD
from eegaffect_models.recipes.recipe import Recipe

# A row, or a matrix of rows, for each extractor's key.
Rows: TypeAlias = dict[str, Floats]

_ROWS_AT_ONCE = 256


class Extractor:
    """One recipe's features. Recipes that differ only from the selector on have the same `key`, and share them.

    Attributes:
        features: The columns of `relative`, which a classifier sees.
        extracted: The columns of `extract` and `reference`. Most families have the same in both.
    """

    def __init__(self, recipe: Recipe) -> None:
        self.recipe = recipe
        self.channels = recipe.channels or ()
        self._families: list[FeatureFamily] = [FEATURES.build(part) for part in recipe.features]
        if recipe.baseline:
            self._families = [family.for_baseline() for family in self._families]
        described = [family.describe(self.channels) for family in self._families]
        self.features: list[Feature] = [feature for features in described for feature in features]
        raw = [family.describe_extracted(self.channels) for family in self._families]
        self.extracted: list[Feature] = [feature for features in raw for feature in features]
        self._parts = [
            (family, extracted, relative)
            for family, extracted, relative in zip(self._families, _columns(raw), _columns(described), strict=True)
            if extracted.stop > extracted.start
        ]
        deciding = {key: value for key, value in recipe.as_table().items() if key not in _NO_BEARING}
        if recipe.cleaning == 1:
            # Stored baselines are filed under the key that the first release gave.
            del deciding["cleaning"]
        self.key = sha256(json.dumps(deciding, sort_keys=True).encode()).hexdigest()[:16]

    def extract(self, signal: Floats, bad: Flags | None, whole: int | None = None) -> Floats:
        """Features of a signal at the recipe's rate; NaN for those that depend on a bad channel.

        `whole` is the window's length at that rate, if stretches may have been cut out of it.
        """
        recipe = self.recipe
        if recipe.band is not None:
            signal = band_pass(signal, recipe.rate, recipe.band, recipe.filter_order)
        if whole is None or whole == signal.shape[1]:
            row = np.concatenate([family.extract(signal, recipe.rate, self.channels) for family in self._families])
        else:
            row = np.concatenate(
                [one.extract_shortened(signal, recipe.rate, self.channels, whole) for one in self._families]
            )
        if bad is not None:
            row[self._depends_on[bad].any(axis=0)] = np.nan
        return row

    def reference(self, rows: Floats) -> Floats:
        return np.concatenate([family.reference(rows[:, part]) for family, part, _ in self._parts])

    def relative(self, rows: Floats, reference: Floats) -> Floats:
        departures = np.empty((len(rows), len(self.features)))
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            some = slice(start, start + _ROWS_AT_ONCE)
            for family, part, columns in self._parts:
                departures[some, columns] = family.relative(rows[some, part], reference[part])
        return departures

    def unknown_channels(self, row: Floats) -> list[str]:
        """The channels of which a row holds nothing."""
        missing = np.isnan(row[: len(self.extracted)])
        if not missing.any():
            return []
        return [
            name for name, own in zip(self.channels, self._depends_on, strict=True) if own.any() and missing[own].all()
        ]

    def pooled(self, variances: Floats) -> Floats:
        """The features' variances, with their mean for those that share a scale."""
        pooled = variances.copy()
        for family, _, part in self._parts:
            if family.shares_scale:
                pooled[part] = variances[part].mean()
        return pooled

    @cached_property
    def _depends_on(self) -> Flags:
        return np.array([[channel in feature.channels for feature in self.extracted] for channel in self.channels])


def _columns(described: list[list[Feature]]) -> list[slice]:
    return [slice(*ends) for ends in pairwise(accumulate(map(len, described), initial=0))]


_NO_BEARING = ("name", "description", "selector", "classifier", "search", "blend", "centring")


@dataclass(frozen=True, slots=True)
class Extracted:
    """`rows` is empty when `withheld` gives a reason."""

    states: tuple[str, ...]
    withheld: str | None
    rows: Rows
    usable: float
    band_power: Floats

    @property
    def log_power(self) -> Floats:
        """The mean over the good channels of each classic band's log power."""
        return np.asarray(np.log(self.band_power[np.array(self.states) == GOOD] + TINY).mean(axis=0))


class FeaturePipeline:
    """Cleans a window and gives every extractor's row. The result depends on that window alone."""

    def __init__(self, channels: Sequence[str], extractors: Iterable[Extractor], *, spare: int | None = None) -> None:
        self._spare = spare
        self.channels = tuple(channels)
        self.extractors = {extractor.key: extractor for extractor in extractors}
        self.cleaning = max((one.recipe.cleaning for one in self.extractors.values()), default=LATEST)
        self._picks = {key: [self.channels.index(c) for c in one.channels] for key, one in self.extractors.items()}

    @cached_property
    def personal(self) -> "FeaturePipeline":
        """The part of this path that is measured from a person's baseline."""
        return FeaturePipeline(
            self.channels, (one for one in self.extractors.values() if one.recipe.baseline), spare=self._spare
        )

    def extract(
        self, samples: Samples, rate: float, no_contact: Flags | None = None, *, check_contact: bool = True
    ) -> Extracted:
        """`samples` are raw microvolts, one row for each of `channels`. See `clean_window` for the rest."""
        cleaned = clean(samples, rate, self.cleaning, no_contact, check_contact=check_contact, spare=self._spare)
        if not cleaned.usable:
            return Extracted(cleaned.states, cleaned.withheld(self.channels), {}, 0.0, cleaned.band_power)
        bad = cleaned.bad
        at_rate: dict[float, Floats] = {}
        rows = {}
        for key, extractor in self.extractors.items():
            wanted, picks = extractor.recipe.rate, self._picks[key]
            if wanted not in at_rate:
                at_rate[wanted] = resample(cleaned.signal, rate, wanted)
            signal = at_rate[wanted] if extractor.channels == self.channels else at_rate[wanted][picks]
            whole = round(samples.shape[1] * wanted / rate)
            rows[key] = extractor.extract(signal, None if bad is None else bad[picks], whole)
        return Extracted(cleaned.states, None, rows, cleaned.usable, cleaned.band_power)

    def stack(self, windows: Sequence[Rows]) -> Rows:
        """A matrix per extractor, from the rows of any number of windows."""
        return {
            key: np.array([rows[key] for rows in windows]).reshape(len(windows), len(extractor.extracted))
            for key, extractor in self.extractors.items()
        }

    def references(self, matrices: Rows) -> Rows:
        return {key: extractor.reference(matrices[key]) for key, extractor in self.extractors.items()}

    def without_baseline(self, baseline: Rows) -> list[str]:
        """The channels that were bad all through this baseline."""
        unknown = {name for key, row in baseline.items() for name in self.extractors[key].unknown_channels(row)}
        return [name for name in self.channels if name in unknown]

    def from_baseline(self, matrices: Rows, baseline: Rows) -> Rows:
        """The matrices, with those that have a baseline measured from it."""
        return matrices | {key: self.extractors[key].relative(matrices[key], row) for key, row in baseline.items()}
