"""Keeps each session's readings and measures summed up in bins, so that a review need not read every row.

A block holds the bins of one header, for a stretch of one track. A track notes the last id that is in its blocks, and a
review adds the rows after that, so it is right however far behind the blocks are.
"""

import sqlite3
import time
from collections import Counter
from collections.abc import Iterable

import numpy as np

from eegaffect_service.messages.message import timestamp_of
from eegaffect_service.storage.bins import BINNED_TABLES, TIME, Table, bin_rows

BIN_S = 10
# The times of a block's bins are stored less its `start_s`, so that single precision holds them.
BIN_TYPE = np.dtype("<f4")
_DUE_AT_ROWS, _DUE_AFTER_S = 256, 120.0
_ROWS_AT_ONCE = 2048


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
        blocks, ids = [], (rows[0][0], rows[-1][0])
        for header, listed in bin_rows(table, (json for _, json in rows), BIN_S).items():
            bins = np.array(listed)
            first, last = bins[:, TIME].min(), bins[:, TIME].max()
            start_s, end_s = first // BIN_S * BIN_S, (last // BIN_S + 1) * BIN_S
            bins[:, TIME] -= start_s
            packed = bins.astype(BIN_TYPE).tobytes()
            blocks.append((track, timestamp_of(first), *ids, start_s, end_s, header.to_text(), packed))
        with self._database:
            self._database.execute("BEGIN")
            self._database.executemany("INSERT INTO blocks VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)", blocks)
            self._database.execute(f"UPDATE tracks SET {table}_binned = ? WHERE key = ?", [ids[1], track])
        return len(rows) == _ROWS_AT_ONCE

    def start_again(self, test: str, name: str) -> None:
        """For the tracks that pass an SQL test of `name`, whose blocks have all been erased."""
        self._database.execute(f"UPDATE tracks SET readings_binned = 0, measures_binned = 0 WHERE {test}", [name])
        self._find_waiting(test, name)

    def _find_waiting(self, test: str = "TRUE", *values: str) -> None:
        for table in BINNED_TABLES:
            new = f"EXISTS (SELECT 1 FROM {table} WHERE track = key AND id > {table}_binned)"
            chosen = f"SELECT key FROM tracks WHERE {test} AND session IS NOT NULL AND {new}"
            for (track,) in self._database.execute(chosen, values):
                self._waiting[table][track] = _DUE_AT_ROWS
