"""Keeps each session's readings and measures summed up in bins, so that a review need not read every row.

A block holds the bins of one header, for a stretch of one track. A track notes the last id that is in its blocks, and a
review adds the rows after that, so it is right however far behind the blocks are. Small blocks are also joined into
merged ones, which a long stretch is read from. `first_id` and `last_id` are ids of rows in a small block, and ids of
small blocks in a merged one.
"""

import sqlite3
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegaffect_service.messages.message import timestamp_of
from eegaffect_service.storage.bins import BINNED_TABLES, SUMS, TIME, Header, Table, bin_rows

BIN_S = 10
# The times of a block's bins are stored less its `start_s`, so that single precision holds them.
_BIN_TYPE = np.dtype("<f4")
_DUE_AT_ROWS, _DUE_AFTER_S = 256, 120.0
_ROWS_AT_ONCE = 2048
# About an hour of one wearer.
_MERGE_AT_BLOCKS = 192


def unpack(blocks: Iterable[Any]) -> Iterator[tuple[Header, NDArray[np.float64], NDArray[np.float32]]]:
    """Join rows that start with `header`, `start_s` and `bins`. Gives each header with its bins' times and its bins."""
    by_header: dict[str, list[Any]] = {}
    for block in blocks:
        by_header.setdefault(block[0], []).append(block)
    for text, alike in by_header.items():
        header, (_, starts, packed, *_) = Header.from_text(text), zip(*alike, strict=True)
        width = SUMS + len(header.columns)
        bins = np.frombuffer(b"".join(packed), _BIN_TYPE).reshape(-1, width)
        lengths = np.fromiter(map(len, packed), np.intp) // (width * _BIN_TYPE.itemsize)
        yield header, np.repeat(starts, lengths) + bins[:, TIME], bins


class Blocks:
    """Only the journal's thread calls these methods."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self._waiting: dict[Table, Counter[int]] = {table: Counter() for table in BINNED_TABLES}
        self._since: dict[tuple[Table, int], float] = {}
        self._find_waiting()

    def count_new(self, table: Table, tracks: Iterable[int]) -> None:
        """Takes the track of each row that was stored in a session."""
        self._waiting[table].update(tracks)

    def due(self, *, everything: bool = False) -> list[tuple[Table, int]]:
        """The tables and tracks that are worth a call of `extend`."""
        now = time.monotonic()
        return [
            (table, track)
            for table, waiting in self._waiting.items()
            for track, count in waiting.items()
            if now - self._since.setdefault((table, track), now) >= _DUE_AFTER_S or count >= _DUE_AT_ROWS or everything
        ]

    def extend(self, table: Table, track: int) -> bool:
        """Add blocks for some of the track's new rows. Returns whether it has more."""
        self._waiting[table].pop(track, None)
        self._since.pop((table, track), None)
        new = f"track = ?1 AND id > (SELECT {table}_binned FROM tracks WHERE key = ?1) ORDER BY id LIMIT ?2"
        chosen = f"SELECT id, CAST(json AS BLOB) FROM {table} WHERE {new}"
        if not (rows := self._database.execute(chosen, [track, _ROWS_AT_ONCE]).fetchall()):
            return False
        binned, ids = bin_rows(table, (json for _, json in rows), BIN_S), (rows[0][0], rows[-1][0])
        with self._database:
            self._database.execute("BEGIN")
            self._insert(track, ids, {header: np.array(bins) for header, bins in binned.items()}, merged=False)
            self._database.execute(f"UPDATE tracks SET {table}_binned = ? WHERE key = ?", [ids[1], track])
        self.merge(track, _MERGE_AT_BLOCKS)
        return len(rows) == _ROWS_AT_ONCE

    def merge(self, track: int, least: int) -> None:
        """Join the track's newest small blocks, if there are so many of them."""
        last_merged = "SELECT coalesce(max(id), 0) FROM blocks WHERE track = ?1 AND merged = 1"
        new = f"blocks WHERE track = ?1 AND merged = 0 AND id > ({last_merged})"
        count, first, last = self._database.execute(f"SELECT count(*), min(id), max(id) FROM {new}", [track]).fetchone()
        if count >= least:
            small = self._database.execute(f"SELECT header, start_s, bins FROM {new} ORDER BY id", [track])
            joined = {header: np.column_stack([times, bins[:, TIME + 1 :]]) for header, times, bins in unpack(small)}
            with self._database:
                self._database.execute("BEGIN")
                self._insert(track, (first, last), joined, merged=True)

    def start_again(self, test: str, name: str) -> None:
        """For the tracks that pass an SQL test of `name`, whose blocks have all been erased."""
        self._database.execute(f"UPDATE tracks SET readings_binned = 0, measures_binned = 0 WHERE {test}", [name])
        self._find_waiting(test, name)

    def _insert(self, track: int, ids: tuple[int, int], binned: dict[Header, NDArray[Any]], *, merged: bool) -> None:
        # Retention takes them together, when the first of their rows goes.
        oldest = timestamp_of(min(bins[:, TIME].min() for bins in binned.values()))
        for header, bins in binned.items():
            start_s, end_s = bins[:, TIME].min() // BIN_S * BIN_S, (bins[:, TIME].max() // BIN_S + 1) * BIN_S
            bins[:, TIME] -= start_s
            values = (track, oldest, merged, *ids, start_s, end_s, header.to_text(), bins.astype(_BIN_TYPE).tobytes())
            self._database.execute("INSERT INTO blocks VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?)", values)

    def _find_waiting(self, test: str = "TRUE", *values: str) -> None:
        for table in BINNED_TABLES:
            new = f"EXISTS (SELECT 1 FROM {table} WHERE track = key AND id > {table}_binned)"
            chosen = f"SELECT key FROM tracks WHERE {test} AND session IS NOT NULL AND {new}"
            for (track,) in self._database.execute(chosen, values):
                self._waiting[table][track] = _DUE_AT_ROWS
