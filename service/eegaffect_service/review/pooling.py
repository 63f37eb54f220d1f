"""Sums up a group so that no one person can be read from it. The dashboard's live view has the same rules."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from eegaffect_service.review.series import Floats
from eegaffect_service.storage.bins import COUNT, SUMS, Column, Header

LEAST_PEOPLE = 5
BY_CLASS = ("probabilities", "labels")
_STEPS = 20
# A series' header, and its bins added up for each step of time: shape (steps, SUMS + columns).
Totals: TypeAlias = tuple[Header, Floats]


class Pooled(NamedTuple):
    """For each step of time. The mean and its standard error are NaN where there are too few people."""

    mean: Floats
    error: Floats
    people: Floats


def means(totals: Iterable[Totals]) -> dict[Column, Floats]:
    """One person's mean of each value for each step, or NaN."""
    by_columns: dict[tuple[Column, ...], Floats] = {}
    for header, steps in totals:
        by_columns[header.columns] = by_columns.get(header.columns, 0.0) + steps
    sums: dict[Column, Floats] = {}
    for columns, steps in by_columns.items():
        for index, column in enumerate(columns, SUMS):
            sums[column] = sums.get(column, 0.0) + steps[:, [index, COUNT]]
    with np.errstate(invalid="ignore"):
        return {column: pair[:, 0] / pair[:, 1] for column, pair in sums.items()}


def pool(people: Sequence[Sequence[Totals]]) -> dict[Column, Pooled]:
    """The mean over people of each value that enough of them have, with each person counting once.

    Classes count together only for people whose models have the same ones, whichever models those are. At each step,
    the largest such set of people is used.
    """
    found = {column: each for column, each in _pool(people).items() if column[0] not in BY_CLASS}
    class_sets = sorted({header.classes for person in people for header, _ in person} - {()})
    pools = [_pool([[each for each in person if each[0].classes == one] for person in people]) for one in class_sets]
    sizes = [pooled["probabilities", classes[0]].people for classes, pooled in zip(class_sets, pools, strict=True)]
    for index, pooled in enumerate(pools):
        is_largest = np.argmax(sizes, axis=0) == index
        for column in (column for column in pooled if column[0] in BY_CLASS):
            others = np.array(found.get(column, [[np.nan], [np.nan], [0.0]]))
            found[column] = Pooled(*np.where(is_largest, np.array(pooled[column]), others))
    return {column: each for column, each in found.items() if not np.isnan(each.mean).all()}


def rounded_together(shares: Floats) -> Floats:
    """Shape (classes, steps), in steps of 5% that still add up to 100%: the largest remainders are rounded up."""
    scaled = np.nan_to_num(shares) * _STEPS
    steps = np.floor(scaled)
    rank = np.argsort(np.argsort(steps - scaled, axis=0, kind="stable"), axis=0)
    rounded: Floats = (steps + (rank < _STEPS - steps.sum(axis=0))) / _STEPS
    return np.where(np.isnan(shares), np.nan, rounded)


def _pool(people: Sequence[Sequence[Totals]]) -> dict[Column, Pooled]:
    by_column: dict[Column, list[Floats]] = {}
    for person in people:
        for column, values in means(person).items():
            by_column.setdefault(column, []).append(values)
    found = {}
    for column, rows in by_column.items():
        stacked = np.array(rows)
        count = np.isfinite(stacked).sum(axis=0).astype(np.float64)
        enough = np.where(count >= LEAST_PEOPLE, count, np.nan)
        mean = np.nansum(stacked, axis=0) / enough
        found[column] = Pooled(mean, np.sqrt(np.nansum((stacked - mean) ** 2, axis=0) / (enough - 1) / enough), count)
    return found
