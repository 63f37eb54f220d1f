"""Minimum redundancy, maximum relevance, as Liu et al. 2016 use it."""

from typing import Annotated

import numpy as np
from pydantic import Field

from eegaffect_models.core.arrays import Floats, Integers
from eegaffect_models.selectors.base import Selector
from eegaffect_models.selectors.counting import best_count
from eegaffect_models.selectors.information import rank_features

Count = Annotated[int, Field(ge=1, le=100_000)]


class MinimumRedundancy(Selector):
    """Keeps the head of the mRMR ranking. A duplicate of a kept feature is never kept.

    Args:
        count: How many features to keep; None chooses on inner folds, up to `most`.

    Attributes:
        columns_: Those that are kept, best first.
    """

    def __init__(self, count: Count | None = None, most: Count = 256, random_state: int | None = None) -> None:
        self.count = count
        self.most = most
        self.random_state = random_state

    def _fit(self, rows: Floats, codes: Integers, groups: Integers) -> None:
        most = min(self.most, rows.shape[1])
        count = self.count or best_count(self._rank, most, rows, codes, groups, self.random_state or 0)
        self.columns_ = rank_features(rows, codes, count)

    def apply(self, rows: Floats) -> Floats:
        return rows.take(self.columns_, axis=1)

    def _rank(self, rows: Floats, codes: Integers) -> tuple[Integers, Integers]:
        columns = rank_features(rows, codes, self.most)
        return columns, np.arange(1, len(columns) + 1)
