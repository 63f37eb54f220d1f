"""Loads a session's readings and measures as arrays of bins, person by person."""

import math
import sqlite3
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import orjson
from numpy.typing import NDArray

from eegaffect_service.storage.bins import BINNED_TABLES, COUNT, SIGNAL_S, TIME, Header, Table, bin_rows
from eegaffect_service.storage.blocks import BIN_S, unpack
from eegaffect_service.storage.tracks import Owner

Floats: TypeAlias = NDArray[np.float64]

# Up to this many rows are read one by one, which gives finer bins than the stored ones.
MAX_ROWS_READ = 30_000
# Up to this many merged blocks, the small ones that they were made from are read instead.
_MAX_MERGED_OPENED = 1000
_BLOCKS = "SELECT header, start_s, bins, first_id, last_id FROM blocks WHERE end_s > ? AND start_s < ? AND track = ?"


@dataclass(frozen=True)
class Series:
    """Bins with one header.

    Attributes:
        times: Of each bin's first row, in seconds since 1970.
        bins: Shape (bins, SUMS + columns), as storage/bins.py describes it.
    """

    header: Header
    times: Floats
    bins: NDArray[np.floating[Any]]

    @cached_property
    def totals(self) -> Floats:
        return np.ones(len(self.bins)) @ self.bins

    @property
    def count(self) -> int:
        return round(float(self.totals[COUNT]))

    @property
    def signal_s(self) -> float:
        return float(self.totals[SIGNAL_S])


@dataclass
class Person:
    """A wearer, or a headset with nobody named."""

    wearer: str | None
    headsets: set[str] = field(default_factory=set)
    series: list[Series] = field(default_factory=list)

    def describe(self) -> dict[str, Any]:
        models = {model for each in self.series if (model := each.header.model)}
        return {"wearer": self.wearer, "headsets": sorted(self.headsets), "models": sorted(models)}


@dataclass
class _Track:
    """`unbinned` gives the ids of the rows to read one by one: above the first, and up to the second."""

    key: int
    unbinned: dict[Table, tuple[int, float]]
    blocks: list[Any]


class SessionData:
    """The stored bins of a session that touch a stretch of time, which is in seconds since 1970.

    Attributes:
        models: The summaries that were kept with the session.
        simulated: Whether any headset's signal was simulated.
        is_small: Whether `people` can give bins of any length. Otherwise they are `BIN_S` long.
    """

    def __init__(
        self, database: sqlite3.Connection, session: str, since: float = -math.inf, until: float = math.inf
    ) -> None:
        self._database = database
        self._tracks: list[tuple[str, str | None, _Track]] = []
        self.models: dict[str, dict[str, Any]] = {}
        self.simulated = False
        columns = "key, headset, wearer, details, readings_binned, measures_binned"
        tracks = database.execute(f"SELECT {columns} FROM tracks WHERE session = ? AND headset != ''", [session])
        for key, headset, wearer, stored, *binned in tracks.fetchall():
            details = orjson.loads(stored)
            self.models |= details.get("models", {})
            self.simulated |= details.get("simulated", False)
            blocks = database.execute(f"{_BLOCKS} AND merged = 1 ORDER BY id", [since, until, key]).fetchall()
            unbinned = {table: (last, math.inf) for table, last in zip(BINNED_TABLES, binned, strict=True)}
            self._tracks.append((headset, wearer, _Track(key, unbinned, blocks)))
        opened = sum(len(track.blocks) for *_, track in self._tracks) <= _MAX_MERGED_OPENED
        for *_, track in self._tracks:
            self._add_small_blocks(track, since, until, instead=opened)
        self._stored = {track.key: [Series(*each) for each in unpack(track.blocks)] for *_, track in self._tracks}
        counts = (each.count for series in self._stored.values() for each in series)
        self.is_small = opened and sum(counts) <= MAX_ROWS_READ

    def people(self, bin_s: float = BIN_S) -> list[Person]:
        """Wearers by name, and then headsets. Their bins can reach beyond the stretch."""
        found: dict[Owner, Person] = {}
        for headset, wearer, track in self._tracks:
            person = found.setdefault(Owner.of(headset, wearer), Person(wearer))
            person.headsets.add(headset)
            if self.is_small and bin_s < BIN_S:
                for table in BINNED_TABLES:
                    own = [block for block in track.blocks if Header.from_text(block[0]).table == table]
                    ids = (min(block[3] for block in own) - 1, max(block[4] for block in own)) if own else (0, 0)
                    person.series += self._from_rows(track.key, table, [ids, track.unbinned[table]], bin_s)
            else:
                person.series += self._stored[track.key]
                for table in BINNED_TABLES:
                    person.series += self._from_rows(track.key, table, [track.unbinned[table]], BIN_S)
        return [found[owner] for owner in sorted(found, key=lambda owner: (owner.kind != "wearer", owner.name))]

    def _add_small_blocks(self, track: _Track, since: float, until: float, *, instead: bool) -> None:
        """Those that no merged block covers, and with `instead` all, in place of the merged ones."""
        end = "(SELECT {} FROM blocks WHERE track = ?1 AND merged = 1 ORDER BY id {} LIMIT 1)"
        ends = f"SELECT {end.format('first_id', 'ASC')}, {end.format('last_id', 'DESC')}"
        first, last = self._database.execute(ends, [track.key]).fetchone()

        def small(low: float, high: float) -> list[Any]:
            chosen = f"{_BLOCKS} AND merged = 0 AND id BETWEEN ? AND ? ORDER BY id"
            return self._database.execute(chosen, [since, until, track.key, low, high]).fetchall()

        middle = small(track.blocks[0][3], track.blocks[-1][4]) if instead and track.blocks else track.blocks
        track.blocks = [*small(0, (first or 0) - 1), *middle, *small((last or 0) + 1, math.inf)]

    def _from_rows(self, track: int, table: Table, ids: list[tuple[int, float]], bin_s: float) -> list[Series]:
        chosen = f"SELECT CAST(json AS BLOB) FROM {table} WHERE track = ? AND id > ? AND id <= ? ORDER BY id"
        rows = (json for bounds in ids for (json,) in self._database.execute(chosen, [track, *bounds]))
        arrays = {header: np.array(bins) for header, bins in bin_rows(table, rows, bin_s).items()}
        return [Series(header, bins[:, TIME], bins) for header, bins in arrays.items()]
