"""Sums of readings and measures over short stretches of time, from which summaries and timelines are made."""

import statistics
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any, Literal, NamedTuple, TypeAlias

import orjson

from eegaffect_service.messages.message import unix_seconds

Table: TypeAlias = Literal["readings", "measures"]
# A part of the summary, such as "probabilities", and a name in it. The name is empty for valence and arousal.
Column: TypeAlias = tuple[str, str]

BINNED_TABLES: tuple[Table, ...] = ("readings", "measures")
MEASURE_SECTIONS = ("measures", "measures_vs_baseline")
AXES = ("valence", "arousal")
# What a bin holds before its sums: its first row's time, its number of rows, and the seconds that these moved on by.
TIME, COUNT, SIGNAL_S, SUMS = range(4)


class Header(NamedTuple):
    """What all the rows of a bin have in common.

    Attributes:
        withheld: The kind of reason, without its details. Such rows have no columns.
    """

    table: Table
    model: str | None
    condition: str | None
    withheld: str | None
    window_s: float
    columns: tuple[Column, ...]

    @property
    def classes(self) -> tuple[str, ...]:
        return tuple(sorted(name for section, name in self.columns if section == "probabilities"))

    def to_text(self) -> str:
        return orjson.dumps(tuple(self)).decode()

    @staticmethod
    @lru_cache(maxsize=1024)
    def from_text(text: str) -> "Header":
        table, model, condition, withheld, window_s, columns = orjson.loads(text)
        return Header(table, model, condition, withheld, window_s, tuple(map(tuple, columns)))


class _Row(NamedTuple):
    """`kind` is a header, with the names of each section in place of columns. `end_s` is on the signal's clock."""

    kind: tuple[Any, ...]
    time: float
    end_s: float
    values: list[float]


def bin_rows(table: Table, rows: Iterable[str | bytes], bin_s: float) -> dict[Header, list[list[float]]]:
    """Sum up one track's JSON rows, which are in their stored order.

    A bin lies within one multiple of `bin_s` on the clock. It also ends after half as much signal again, so that a
    recording that is replayed fast still gives many.
    """
    parsed = list(map(_reading if table == "readings" else _measures, map(orjson.loads, rows)))
    steps = [step for one, following in pairwise(parsed) if (step := following.end_s - one.end_s) > 0]
    hop = statistics.median(steps) if steps else float("inf")
    by_kind: dict[tuple[Any, ...], list[_Row]] = {}
    for row in parsed:
        by_kind.setdefault(row.kind, []).append(row)
    found = {}
    for (model, condition, withheld, window_s, *sections), alike in by_kind.items():
        columns = tuple((section, name) for section, names in sections for name in names)
        step = max(min(hop, window_s), 1e-3)
        found[Header(table, model, condition, withheld, window_s, columns)] = [
            [run[0].time, len(run), len(run) * step, *map(sum, zip(*(row.values for row in run), strict=True))]
            for run in _runs(alike, bin_s, most=max(1.5 * bin_s / step, 1))
        ]
    return found


def _runs(rows: Sequence[_Row], bin_s: float, most: float) -> Iterator[Sequence[_Row]]:
    start, current = 0, rows[0].time // bin_s
    for index, row in enumerate(rows):
        if row.time // bin_s != current or index - start >= most:
            yield rows[start:index]
            start, current = index, row.time // bin_s
    yield rows[start:]


def _reading(fields: dict[str, Any]) -> _Row:
    time, window = unix_seconds(fields.get("signal_time") or fields["time"]), fields["window"]
    window_s, label, shares = round(window["end_s"] - window["start_s"], 1), fields["label"], fields["probabilities"]
    if label is None or not shares or None in shares.values():
        reason = (fields["withheld"] or "no label").partition(":")[0]
        return _Row((fields["model"], fields.get("condition"), reason, window_s), time, window["end_s"], [])
    classes = tuple(shares)
    kind = [fields["model"], fields.get("condition"), None, window_s, ("probabilities", classes), ("labels", classes)]
    values = [*shares.values(), *[name == label for name in classes]]
    for axis in AXES:
        if (value := fields[axis]) is not None:
            kind.append((axis, ("",)))
            values.append(value)
    return _Row(tuple(kind), time, window["end_s"], values)


def _measures(fields: dict[str, Any]) -> _Row:
    time, values = unix_seconds(fields["signal_time"]), list[float]()
    kind = [None, fields["condition"], None if fields["measures"] else "bad signal", fields["window_s"]]
    for section in MEASURE_SECTIONS:
        known = {name: value for name, value in (fields[section] or {}).items() if value is not None}
        kind.append((section, tuple(known)))
        values += known.values()
    return _Row(tuple(kind), time, time, values)
