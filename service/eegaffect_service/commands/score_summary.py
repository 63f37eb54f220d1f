"""Readings summed up by headset and condition."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

_AXES = ("valence", "arousal")


@dataclass
class _Tally:
    readings: int = 0
    labels: Counter[str] = field(default_factory=Counter)
    sums: dict[str, float] = field(default_factory=dict)
    counts: Counter[str] = field(default_factory=Counter)


def by_condition(
    rows: Iterable[Mapping[str, Any]], classes: Sequence[str], keys: Sequence[str] = ("headset", "condition")
) -> list[dict[str, Any]]:
    """A row for each value of the keys, from rows with the CSV's columns.

    `coverage` is the share of readings that have a label. The rest is of those readings: the commonest `label`, each
    class's `share_` of the labels, and the means of its probability `p_`, of `valence` and of `arousal`.
    """
    means = [*(f"p_{name}" for name in classes), *_AXES]
    tallies: dict[tuple[Any, ...], _Tally] = {}
    for row in rows:
        tally = tallies.setdefault(tuple(row[key] for key in keys), _Tally())
        tally.readings += 1
        if row["label"] is not None:
            tally.labels[row["label"]] += 1
        for column in means:
            if row[column] is not None:
                tally.sums[column] = tally.sums.get(column, 0.0) + row[column]
                tally.counts[column] += 1
    return [dict(zip(keys, values, strict=True)) | _result(tally, classes, means) for values, tally in tallies.items()]


def _result(tally: _Tally, classes: Sequence[str], means: Sequence[str]) -> dict[str, Any]:
    labelled = tally.labels.total()
    return {
        "readings": tally.readings,
        "labelled": labelled,
        "coverage": labelled / tally.readings,
        "label": tally.labels.most_common(1)[0][0] if labelled else None,
        **{f"share_{name}": tally.labels[name] / labelled if labelled else None for name in classes},
        **{column: tally.sums[column] / tally.counts[column] if tally.counts[column] else None for column in means},
    }
