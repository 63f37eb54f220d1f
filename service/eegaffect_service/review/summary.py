"""A session in numbers, by wearer and by condition."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from eegaffect_service.review.intervals import Batches, batch_count, mean_and_error, share_interval, t_quantile
from eegaffect_service.review.pooling import BY_CLASS, Totals, pool
from eegaffect_service.review.series import Person, Series
from eegaffect_service.storage.bins import AXES, COUNT, MEASURE_SECTIONS, SIGNAL_S, SUMS, Column

# Markers that are all different, such as trial numbers, would each make a condition.
_LEAST_CONDITIONS, _MOST_ROWS = 20, 1000
_LIMITS = {"probabilities": (0.0, 1.0), "labels": (0.0, 1.0), "valence": (-1.0, 1.0), "arousal": (-1.0, 1.0)}
_BAND_SHARE_LIMITS = {"measures": (0.0, 1.0), "measures_vs_baseline": (-1.0, 1.0)}
# A stray window or two would count as much in the group as somebody's whole stretch.
_LEAST_WINDOWS_IN_GROUP = 3
_DIGITS = 5


def summarise(people: Sequence[Person]) -> dict[str, Any]:
    """The fields `wearers`, `conditions` and `conditions_left_out` of a summary."""
    conditions, left_out = _conditions(people)
    divided = [_by_condition(person) for person in people]
    wearers = []
    for person, own in zip(people, divided, strict=True):
        rows = [{"condition": name, **_statistics(own[name])} for name in conditions if name in own]
        wearers.append(person.describe() | _statistics(person.series) | {"conditions": rows})
    group = [{"condition": name, **_of_group([own[name] for own in divided if name in own])} for name in conditions]
    return {"wearers": wearers, "conditions": group, "conditions_left_out": left_out}


def estimates(series: Sequence[Series]) -> dict[Column, dict[str, Any]]:
    """The mean and the interval of each value, over the series that have it."""
    having: dict[Column, list[int]] = {}
    for index, each in enumerate(series):
        for column in each.header.columns:
            having.setdefault(column, []).append(index)
    together: dict[tuple[int, ...], list[Column]] = {}
    for column, indices in having.items():
        together.setdefault(tuple(indices), []).append(column)
    found = {}
    for members, columns in together.items():
        batches = _batches([series[index] for index in members], columns)
        means, errors = mean_and_error(batches)
        quantile = math.nan if errors is None else t_quantile(len(batches.counts))
        for index, (column, mean) in enumerate(zip(columns, means.tolist(), strict=True)):
            if errors is None:
                interval = None
            elif column[0] == "labels":
                interval = share_interval(min(mean, 1), float(errors[index]), quantile, batches.spans)
            else:
                interval = _around(mean, quantile * float(errors[index]))
            found[column] = _estimate(column, mean, interval)
    return found


def _conditions(people: Sequence[Person]) -> tuple[list[str | None], int]:
    """In the order that they first came, with None last, and how many are left out."""
    first: dict[str | None, float] = {}
    sizes: Counter[str | None] = Counter()
    for each in (each for person in people for each in person.series):
        name = each.header.condition
        first[name] = min(first.get(name, math.inf), each.times[0])
        sizes[name] += each.count
    kept = [name for name, _ in sizes.most_common(max(_MOST_ROWS // max(len(people), 1), _LEAST_CONDITIONS))]
    return sorted(kept, key=lambda name: (name is None, first[name])), len(sizes) - len(kept)


def _by_condition(person: Person) -> dict[str | None, list[Series]]:
    found: dict[str | None, list[Series]] = {}
    for each in person.series:
        found.setdefault(each.header.condition, []).append(each)
    return found


def _statistics(series: Sequence[Series]) -> dict[str, Any]:
    return _counts(series) | _in_sections(estimates(series))


def _of_group(people: Sequence[Sequence[Series]]) -> dict[str, Any]:
    """Here the people are the independent units, and not stretches of time."""
    found = {}
    for column, pooled in pool(list(map(_totals_for_group, people))).items():
        mean, error, count = (float(values[0]) for values in pooled)
        found[column] = _estimate(column, mean, _around(mean, t_quantile(round(count)) * error))
    return {"people": len(people)} | _counts([each for own in people for each in own]) | _in_sections(found)


def _totals_for_group(series: Sequence[Series]) -> list[Totals]:
    counts = _counts(series)
    usable = {"readings": counts["labelled"], "measures": counts["measured"]}
    return [(each.header, each.totals[None]) for each in series if usable[each.header.table] >= _LEAST_WINDOWS_IN_GROUP]


def _counts(series: Sequence[Series]) -> dict[str, Any]:
    withheld: Counter[str] = Counter()
    usable: Counter[str] = Counter()
    for each in series:
        if each.header.withheld is None:
            usable[each.header.table] += each.count
        elif each.header.table == "readings":
            withheld[each.header.withheld] += each.count
    readings = usable["readings"] + withheld.total()
    return {
        "readings": readings,
        "labelled": usable["readings"],
        "coverage": round(usable["readings"] / readings, _DIGITS) if readings else None,
        "withheld": dict(withheld),
        "measured": usable["measures"],
    }


def _batches(series: Sequence[Series], columns: Sequence[Column]) -> Batches:
    window_s = max(*(each.header.window_s for each in series), 1e-3)
    signal_s, windows = sum(each.signal_s for each in series), sum(each.count for each in series)
    count = batch_count(signal_s / window_s)
    order = np.argsort(np.concatenate([each.times for each in series]), kind="stable")
    lengths = np.concatenate([each.bins[:, SIGNAL_S] for each in series], dtype=np.float64)[order]
    batch_of = np.empty(len(order), np.intp)
    batch_of[order] = np.minimum((np.cumsum(lengths) - lengths / 2) * (count / signal_s), count - 1)
    sums, start = np.zeros((count, 1 + len(columns))), 0
    for each in series:
        membership = batch_of[start : (start := start + len(each.bins))] == np.arange(count)[:, None]
        wanted = [COUNT, *(SUMS + each.header.columns.index(column) for column in columns)]
        sums += (membership.astype(np.float64) @ each.bins)[:, wanted]
    sums = sums[sums[:, 0] > 0]
    return Batches(sums[:, 0], sums[:, 1:], signal_s / window_s, overlap=signal_s / windows < 0.8 * window_s)


def _around(mean: float, half_width: float) -> tuple[float, float]:
    return mean - half_width, mean + half_width


def _limits(column: Column) -> tuple[float, float]:
    section, name = column
    if section in _BAND_SHARE_LIMITS and name.startswith("relative_"):
        return _BAND_SHARE_LIMITS[section]
    return _LIMITS.get(section, (0.0 if column == ("measures", "beta_over_alpha_theta") else -math.inf, math.inf))


def _estimate(column: Column, mean: float, interval: tuple[float, float] | None) -> dict[str, Any]:
    low, high = _limits(column)
    ends = interval and [round(min(max(end, low), high), _DIGITS) for end in interval]
    return {"mean": round(mean, _DIGITS), "interval": ends}


def _in_sections(found: dict[Column, dict[str, Any]]) -> dict[str, Any]:
    sections: dict[str, Any] = {section: {} for section in (*BY_CLASS, *MEASURE_SECTIONS)} | dict.fromkeys(AXES)
    for (section, name), estimate in found.items():
        if section in AXES:
            sections[section] = estimate
        else:
            sections[section][name] = estimate
    return sections
