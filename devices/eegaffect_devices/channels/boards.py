"""What BrainFlow knows about its boards."""

import sys
import warnings
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from importlib import resources
from typing import Any

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import listed, shown

PLAYBACK, STREAMING, SYNTHETIC = -3, -2, -1
_NO_BOARD = -100
_ALIASES = {"playbackfile": PLAYBACK, "daisy": 2}


@dataclass(frozen=True)
class Board:
    """A board, and the rows of its data. `eeg_names` are empty strings where BrainFlow has none."""

    name: str
    id: int
    rate: float
    rows: int
    eeg_rows: tuple[int, ...]
    eeg_names: tuple[str, ...]
    counter_row: int | None
    timestamp_row: int
    marker_row: int


@cache
def load_brainflow() -> Any:
    """The brainflow module, with its library of boards loaded."""
    # Old versions of BrainFlow import it in any case.
    warnings.filterwarnings("ignore", "pkg_resources is deprecated")
    try:
        import brainflow
        from brainflow import board_shim

        # Before Python 3.12, BrainFlow's search for its library fails on a module's name. It then turns to
        # pkg_resources, which warns, is slow to import, and is gone from new versions of setuptools.
        if sys.version_info < (3, 12) and hasattr(board_shim, "files"):
            board_shim.files = lambda _: resources.files("brainflow")
        board_shim.BoardControllerDLL.get_instance()
    except (ImportError, OSError) as error:
        raise InputError(
            f"BrainFlow could not be loaded here ({shown(str(error), 200)}). Install it again, or send the headset's "
            "signal over LSL."
        ) from error
    return brainflow


@cache
def all_boards() -> tuple[Board, ...]:
    """Every board that this version of BrainFlow describes."""
    return tuple(_describe(board.name, board.value) for board in load_brainflow().BoardIds if board.value != _NO_BOARD)


def find_board(name_or_id: str) -> Board:
    """By id, or by name in any case, with or without BrainFlow's `_BOARD`."""
    known = {key: board for board in all_boards() for key in (_key(board.name), str(board.id))}
    text = name_or_id.strip()
    key = str(_ALIASES.get(_key(text), text if text in known else _key(text)))
    if key in known:
        return known[key]
    close = get_close_matches(text.lower(), [board.name for board in all_boards()])
    hint = f"Did you mean {listed(close)}? " if close else ""
    raise InputError(f"BrainFlow has no board '{shown(text)}'. {hint}`eegaffect devices` lists them all.")


def _key(name: str) -> str:
    plain = name.lower().removeprefix("boardids.").replace("board", "")
    return plain[:1] + "".join(filter(str.isalnum, plain[1:]))


def _describe(constant: str, board_id: int) -> Board:
    description = load_brainflow().BoardShim.get_board_descr(board_id)
    eeg_rows = tuple(description.get("eeg_channels", ()))
    names = description.get("eeg_names", "").split(",")
    return Board(
        name="playback" if board_id == PLAYBACK else constant.lower().replace("_board", ""),
        id=board_id,
        rate=float(description.get("sampling_rate", 0)),
        rows=description.get("num_rows", 0),
        eeg_rows=eeg_rows,
        eeg_names=tuple(names) if len(names) == len(eeg_rows) else ("",) * len(eeg_rows),
        # A Ganglion's packet number also tells the compression in use, so it jumps when nothing is lost.
        counter_row=None if "GANGLION" in constant else description.get("package_num_channel"),
        timestamp_row=description.get("timestamp_channel", 0),
        marker_row=description.get("marker_channel", 0),
    )
