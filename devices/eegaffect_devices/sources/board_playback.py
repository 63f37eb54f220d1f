"""Prepares a file for BrainFlow's playback board, which drops markers and does not announce the end."""

import tempfile
from array import array
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from eegaffect_devices.channels.boards import Board
from eegaffect_devices.core import files
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.sources.board_session import Table
from eegaffect_devices.sources.losses.batch import stamps_per_second

# BrainFlow reads a playback file through a buffer of this size.
_LONGEST_LINE = 4096


class Playback:
    """One playing of a file that the board `board` wrote.

    Attributes:
        path: The file for BrainFlow to play. It paces by the timestamps and takes them for seconds, so this is a
            temporary copy if they are in another unit.
    """

    def __init__(self, path: Path, board: Board) -> None:
        self.path = self._original = path
        self._board = board
        codes, stamps = array("d"), array("d")
        try:
            for cells in self._rows():
                stamps.append(float(cells[board.timestamp_row]))
                codes.append(float(cells[board.marker_row]))
            if (unit := stamps_per_second(stamps[0])) > 1:
                self._copy_in_seconds(unit)
        except OSError as error:
            self.close()
            raise InputError(f"Cannot play {path}: {error.strerror}. Check the path and its permissions.") from error
        except InputError:
            raise
        except ValueError:
            # BrainFlow would play such a row as zeros.
            raise InputError(
                f"Row {len(codes) + 1} of {path} is not numbers as BrainFlow writes them. "
                "Replay it with a file: source."
            ) from None
        self._rest = np.array([codes, stamps])

    @property
    def remaining(self) -> int:
        """How many samples are still to come."""
        return int(self._rest.shape[1])

    def restore(self, table: Table) -> None:
        """Give the samples that were played next their markers and timestamps, as the file has them."""
        played, self._rest = self._rest[:, : table.shape[1]], self._rest[:, table.shape[1] :]
        table[[self._board.marker_row, self._board.timestamp_row], : played.shape[1]] = played

    def close(self) -> None:
        """Call once BrainFlow has let go of the file."""
        if self.path != self._original:
            files.discard(self.path)

    def _rows(self) -> Iterator[list[bytes]]:
        """BrainFlow passes over lines with the wrong number of columns in silence, even if that is all of them."""
        first_width, has_rows = 0, False
        with self._original.open("rb") as file:
            while (line := file.readline(_LONGEST_LINE)) and (has_rows or file.tell() <= 100 * _LONGEST_LINE):
                cells = line.rstrip(b"\r\n").split(b"\t" if b"\t" in line else b",")
                first_width = first_width or len(cells)
                if len(cells) == self._board.rows:
                    has_rows = True
                    yield cells
        if not has_rows:
            raise InputError(
                f"{self._original} has {first_width} columns, and the board {self._board.name} writes "
                f"{self._board.rows}. Set master_board to the board that made it, or replay it with a file: source."
            )

    def _copy_in_seconds(self, unit: float) -> None:
        with tempfile.NamedTemporaryFile(prefix="eegaffect-", suffix=".csv", delete=False) as copy:
            self.path = Path(copy.name)
            for cells in self._rows():
                cells[self._board.timestamp_row] = b"%.6f" % (float(cells[self._board.timestamp_row]) / unit)
                copy.write(b"\t".join(cells) + b"\n")
