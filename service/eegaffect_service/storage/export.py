"""Readings, measures and events as CSV that is safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from eegaffect_service.config.limits import MAX_ID
from eegaffect_service.storage.bins import MEASURE_SECTIONS
from eegaffect_service.storage.queries import Selection, read_classes, read_pages
from eegaffect_service.storage.store import Store

_BEFORE_WINDOW = ("id", "headset", "time")
_AFTER_WINDOW = ("label", "emotion", "valence", "arousal", "withheld", "model")
_STIMULUS = ("marker", "onset_s")
_SESSION = ("wearer", "session", "condition", "signal_time", "usable")
_MEASURES = ("headset", "wearer", "session", "condition", "signal_time", "window_s")
_EVENTS = ("event", "time", "unix_s", "label", "duration_s", "headset", "wearer", "session", "source")
# Also behind whatever a spreadsheet of another locale would split the cell at.
_FORMULA = re.compile(r'(^|[;\t\r\n])(?=[\s"]*[=+@-])')


class ReadingsCsv:
    """One column of probabilities per class, left empty in the rows of a model without that class."""

    def __init__(self, classes: Iterable[str]) -> None:
        self._classes = sorted(set(classes))
        chances = (f"p_{label}" for label in self._classes)
        window = ("start_s", "end_s")
        self.columns = (*_BEFORE_WINDOW, *window, *_AFTER_WINDOW, *chances, "quality", *_STIMULUS, *_SESSION)

    def header(self) -> str:
        return csv_text([self.columns])

    def lines(self, readings: Iterable[Mapping[str, Any]]) -> str:
        return csv_text(map(self.row, readings))

    def row(self, reading: Mapping[str, Any]) -> tuple[object, ...]:
        """A value for each of `columns`, as it is in the reading."""
        return (
            *(reading[key] for key in _BEFORE_WINDOW),
            *(reading["window"][key] for key in ("start_s", "end_s")),
            *(reading[key] for key in _AFTER_WINDOW),
            *map((reading["probabilities"] or {}).get, self._classes),
            " ".join(f"{channel}:{state}" for channel, state in reading["quality"].items()),
            *map(reading.get("stimulus", {}).get, _STIMULUS),
            *map(reading.get, _SESSION),
        )


def readings_csv(path: Path, selection: Selection, limit: int = MAX_ID, *, newest_first: bool = False) -> Iterator[str]:
    table = ReadingsCsv(read_classes(path, selection))
    yield table.header()
    yield from map(table.lines, read_pages(path, selection, limit, newest_first=newest_first))


def measures_csv(path: Path, selection: Selection) -> Iterator[str]:
    """A column for each measure, and one more for its difference from the baseline."""
    found: dict[str, None] = {}
    for page in read_pages(path, selection, table="measures"):
        found |= {name: None for row in page for name in row["measures"] or ()}
    columns = [(section, name) for section in MEASURE_SECTIONS for name in found]
    yield csv_text([(*_MEASURES, *(name + section.removeprefix("measures") for section, name in columns))])
    for page in read_pages(path, selection, table="measures"):
        yield csv_text(
            (*map(row.get, _MEASURES), *((row[section] or {}).get(name) for section, name in columns)) for row in page
        )


def events_csv(path: Path, selection: Selection) -> Iterator[str]:
    """In the order that they were stored. A marker has a row for each headset that reported it."""
    yield csv_text([_EVENTS])
    for page in read_pages(path, selection, table="events"):
        yield csv_text(map(event.get, _EVENTS) for event in page)


def csv_tables(path: Path, selection: Selection) -> Iterator[tuple[str, Iterator[bytes]]]:
    """The name and the UTF-8 content of a file for readings, one for measures and one for events."""
    yield "readings.csv", map(str.encode, readings_csv(path, selection))
    yield "measures.csv", map(str.encode, measures_csv(path, selection))
    yield "events.csv", map(str.encode, events_csv(path, selection))


def wearer_tables(store: Store, name: str) -> Iterator[tuple[str, Iterator[bytes]]]:
    """All that the database holds of one wearer."""
    return csv_tables(store.path, Selection(wearers=[name]))


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Lines of CSV in which text stays text."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_inert, row) for row in rows)
    return text.getvalue()


def _inert(cell: object) -> object:
    """An apostrophe stops a spreadsheet from running text as a formula. Numbers keep their sign."""
    return _FORMULA.sub(r"\1'", cell) if isinstance(cell, str) else cell
