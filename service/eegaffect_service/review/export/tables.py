"""A session as CSV files."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

from eegaffect_service.review.stored_session import StoredSession
from eegaffect_service.storage.export import csv_text

# Each file's name, and its content in pieces.
Files: TypeAlias = Iterator[tuple[str, Iterator[bytes]]]

_COUNTS = ("readings", "labelled", "coverage")
_SECTIONS = {"labels": "share_{}", "probabilities": "p_{}", "measures": "{}", "measures_vs_baseline": "{}_vs_baseline"}


def csv_files(session: StoredSession) -> Files:
    """readings.csv, measures.csv and events.csv; and summary.csv, with a row for each wearer, condition and value."""
    yield from session.tables()
    yield "summary.csv", iter([csv_text(_summary_rows(session.summary())).encode()])


def estimates_in(statistics: Mapping[str, Any]) -> dict[str, Mapping[str, Any]]:
    """The means and intervals of one row of a summary, under the names that the CSV files give their values."""
    found = {form.format(name): one for section, form in _SECTIONS.items() for name, one in statistics[section].items()}
    return found | {axis: statistics[axis] for axis in ("valence", "arousal") if statistics[axis]}


def _summary_rows(summary: Mapping[str, Any]) -> Iterator[tuple[object, ...]]:
    yield "wearer", "headset", "condition", *_COUNTS, "value", "mean", "low", "high"
    for wearer in summary["wearers"]:
        for row in wearer["conditions"]:
            where = (wearer["wearer"], " ".join(wearer["headsets"]), row["condition"], *map(row.get, _COUNTS))
            for name, estimate in (estimates_in(row) or {"": {"mean": None, "interval": None}}).items():
                yield *where, name, estimate["mean"], *(estimate["interval"] or (None, None))
