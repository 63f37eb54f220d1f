"""`brainflow:BOARD` reads any of BrainFlow's boards."""

from array import array
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from eegaffect_devices.channels.boards import PLAYBACK, STREAMING, SYNTHETIC, Board, find_board
from eegaffect_devices.channels.reading_options import OPTION_NAMES
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import shown
from eegaffect_devices.sources.base import SourceEnded, StreamInfo
from eegaffect_devices.sources.board_process import BoardProcess
from eegaffect_devices.sources.board_session import BoardSession, BoardSettings
from eegaffect_devices.sources.connection import Connection, DeviceSource, checked_channels, checked_rate
from eegaffect_devices.sources.losses.assembler import Assembler
from eegaffect_devices.sources.losses.batch import COUNTER, MARKER, Batch
from eegaffect_devices.sources.options import SourceOptions
from eegaffect_devices.sources.spec import SourceSpec

_ADDRESSES = ("serial_port", "mac_address", "serial_number", "ip_address", "ip_address_aux", "ip_address_anc")
_TEXTS = (*_ADDRESSES, "other_info", "file", "file_aux", "file_anc")
_LARGEST = {"ip_port": 65535, "ip_port_aux": 65535, "ip_port_anc": 65535, "timeout": 600}
_PROTOCOLS = {"0": 0, "1": 1, "udp": 1, "2": 2, "tcp": 2}
_OPTIONS = (*OPTION_NAMES, *_TEXTS, *_LARGEST, "ip_protocol", "master_board", "config", "process")
# BrainFlow reads a playback file through a buffer of this size.
_LONGEST_LINE = 4096


class BoardSource(DeviceSource):
    def __init__(self, spec: SourceSpec) -> None:
        options = SourceOptions(spec, _OPTIONS)
        reading, board = options.reading(), find_board(spec.what)
        self._layout = _master_board(board, spec.options)
        device = f"The board {self._layout.name}"
        plan = checked_channels(self._layout.eeg_names, reading, device)
        rate = checked_rate(self._layout.rate, reading, device)
        self._info = StreamInfo(plan.names, rate, simulated=board.id == SYNTHETIC, warnings=plan.warnings)
        self._eeg_rows = [self._layout.eeg_rows[at] for at in plan.indices]
        self._scale = reading.scale()
        parameters = _parameters(spec.options, options)
        if board != self._layout:
            parameters["master_board"] = self._layout.id
        commands = tuple(filter(None, spec.options.get("config", "").split(";")))
        if board.id == PLAYBACK:
            if not parameters.get("file"):
                raise InputError("Playback needs a file, as in brainflow:playback?file=data.csv&master_board=cyton.")
            # The file's own timestamps show its gaps, and no pause of the replay is taken for one.
            commands = ("old_timestamps", *commands)
        self._settings = BoardSettings(board.id, rate, parameters, commands)
        self._own_process = options.flag("process", default=board.id not in (SYNTHETIC, PLAYBACK))
        self._session: BoardSession | BoardProcess | None = None

    @property
    def pid(self) -> int | None:
        """The board's own process, while it has one."""
        session = self._session
        return session.pid if session else None

    def close(self) -> None:
        # The source holds the session from before it starts, so that a start that hangs can be given up.
        session, self._session = self._session, None
        super().close()
        if session:
            session.stop()

    def _connect(self) -> Connection:
        settings, codes = self._settings, None
        if settings.board_id == PLAYBACK:
            codes = _marker_codes(Path(str(settings.parameters["file"])), self._layout)
        session = self._session = BoardProcess(settings) if self._own_process else BoardSession(settings)
        try:
            session.start()
        except BaseException:
            self.close()
            raise
        return _BoardConnection(self._info, session, self._layout, self._eeg_rows, self._scale, codes)


class _BoardConnection(Connection):
    """`codes` has a marker for each row of a playback file: BrainFlow drops these, and does not announce the end."""

    def __init__(
        self,
        info: StreamInfo,
        session: BoardSession | BoardProcess,
        layout: Board,
        eeg_rows: list[int],
        scale: float,
        codes: NDArray[np.float64] | None,
    ) -> None:
        super().__init__(info, Assembler(info.rate, counted=layout.counter_row is not None))
        self._session, self._layout, self._eeg_rows, self._scale = session, layout, eeg_rows, scale
        self._codes = codes

    def _pull(self, wanted: int, timeout: float) -> Batch | None:
        codes = self._codes
        if codes is not None and not len(codes):
            raise SourceEnded("The playback file has ended.")
        table = self._session.pull(wanted if codes is None else min(wanted, len(codes)), timeout)
        if not table.size:
            return None
        if codes is not None:
            played, self._codes = codes[: table.shape[1]], codes[table.shape[1] :]
            table[self._layout.marker_row, : len(played)] = played
        batch = Batch.of(table[self._eeg_rows] * self._scale, table[self._layout.timestamp_row])
        batch.notes[MARKER] = table[self._layout.marker_row]
        if self._layout.counter_row is not None:
            batch.notes[COUNTER] = table[self._layout.counter_row]
        return batch


def _master_board(board: Board, given: Mapping[str, str]) -> Board:
    """The board whose rows the data has."""
    master = given.get("master_board") or given.get("board")
    if board.id not in (PLAYBACK, STREAMING):
        if master and find_board(master) != board:
            raise InputError(f"Only playback and streaming take another board's data. Leave it out for {board.name}.")
        return board
    if not master:
        raise InputError(f"brainflow:{board.name} needs the board that made the data, as in master_board=cyton.")
    return find_board(master)


def _parameters(given: Mapping[str, str], options: SourceOptions) -> dict[str, str | int]:
    parameters: dict[str, str | int] = {name: given[name] for name in _TEXTS if name in given}
    parameters |= {name: int(options.number(name, 0, 0, largest)) for name, largest in _LARGEST.items()}
    if (protocol := given.get("ip_protocol", "0").lower()) not in _PROTOCOLS:
        raise InputError(f"The source option ip_protocol takes udp or tcp, not '{shown(protocol)}'.")
    return parameters | {"ip_protocol": _PROTOCOLS[protocol]}


def _marker_codes(path: Path, board: Board) -> NDArray[np.float64]:
    """BrainFlow passes over lines with the wrong number of columns in silence, even if that is all of them."""
    codes, first_width = array("d"), 0
    try:
        with path.open("rb") as file:
            while line := file.readline(_LONGEST_LINE):
                cells = line.split(b"\t" if b"\t" in line else b",")
                first_width = first_width or len(cells)
                if len(cells) == board.rows:
                    codes.append(float(cells[board.marker_row]))
                if not codes and file.tell() > 100 * _LONGEST_LINE:
                    break
    except OSError as error:
        raise InputError(f"Cannot play {path}: {error.strerror}. Check the path and its permissions.") from error
    except ValueError:
        # BrainFlow would play such a row as zeros.
        raise InputError(
            f"Row {len(codes) + 1} of {path} is not numbers as BrainFlow writes them. Replay it with a file: source."
        ) from None
    if not codes:
        raise InputError(
            f"{path} has {first_width} columns, and the board {board.name} writes {board.rows}. Set master_board to "
            "the board that made it, or replay it with a file: source."
        )
    return np.array(codes)
