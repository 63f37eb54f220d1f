"""WEAVE's reduction of channels by normalised mutual information."""

from collections.abc import Sequence
from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field

from eegaffect_models.core.arrays import Floats, Integers
from eegaffect_models.features.base import Feature
from eegaffect_models.selectors.base import Selector
from eegaffect_models.selectors.counting import best_count
from eegaffect_models.selectors.information import rank_features

_MAX_RANKED = 1024


class ChannelReduction(Selector):
    """Keeps every feature of the best channels. Channels rank as they first appear in the NMIFS ranking of features.

    Args:
        count: How many channels to keep; None chooses on inner folds. A feature of two channels brings in both.

    Attributes:
        channels_: Their names, best first. Columns that come without a description count as a channel each.
        columns_: Their columns.
    """

    def __init__(
        self, count: Annotated[int, Field(ge=1, le=512)] | None = None, random_state: int | None = None
    ) -> None:
        self.count = count
        self.random_state = random_state

    def _fit(self, rows: Floats, codes: Integers, groups: Integers) -> None:
        self._fit_described(rows, codes, groups, [Feature(f"x{at}", (f"x{at}",)) for at in range(rows.shape[1])])

    def _fit_described(self, rows: Floats, codes: Integers, groups: Integers, features: Sequence[Feature]) -> None:
        names = list(dict.fromkeys(name for feature in features for name in feature.channels))
        rank = partial(_columns_by_channel, features)
        count = self.count or best_count(rank, len(names), rows, codes, groups, self.random_state or 0)
        columns, ends = rank(rows, codes)
        self.columns_ = columns[: ends[min(count, len(ends)) - 1]]
        self.channels_ = list(dict.fromkeys(name for column in self.columns_ for name in features[column].channels))

    def apply(self, rows: Floats) -> Floats:
        return rows.take(self.columns_, axis=1)


def _columns_by_channel(features: Sequence[Feature], rows: Floats, codes: Integers) -> tuple[Integers, Integers]:
    """The columns in the order in which more channels make them available, and how many each count of channels has."""
    ranked = [features[column] for column in rank_features(rows, codes, _MAX_RANKED, normalised=True)]
    order = dict.fromkeys(name for feature in (*ranked, *features) for name in feature.channels)
    places = {name: place for place, name in enumerate(order)}
    needs = np.array([max(places[name] for name in feature.channels) for feature in features])
    ends = np.bincount(needs, minlength=len(places)).cumsum()
    return needs.argsort(kind="stable"), np.maximum(ends, ends[needs.min()])
