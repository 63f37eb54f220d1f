"""`brainflow:BOARD` reads any of BrainFlow's boards."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from eegaffect_devices.channels.boards import PLAYBACK, STREAMING, SYNTHETIC, Board, find_board
from eegaffect_devices.channels.reading_options import OPTION_NAMES
from eegaffect_devices.core.chunk import Chunk
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import shown
from eegaffect_devices.sources.base import SourceEnded, StreamInfo
from eegaffect_devices.sources.board_drivers import driver_of
from eegaffect_devices.sources.board_playback import Playback
from eegaffect_devices.sources.board_process import BoardProcess
from eegaffect_devices.sources.board_session import BoardSession, BoardSettings, Table
from eegaffect_devices.sources.connection import Connection, DeviceSource, checked_channels, checked_rate
from eegaffect_devices.sources.losses.assembler import Assembler
from eegaffect_devices.sources.losses.batch import COUNTER, MARKER, STAMP, Batch
from eegaffect_devices.sources.losses.timestamps import Stamps
from eegaffect_devices.sources.lsl_markers import MarkerFollower
from eegaffect_devices.sources.options import SourceOptions
from eegaffect_devices.sources.spec import SourceSpec

_ADDRESSES = ("serial_port", "mac_address", "serial_number", "ip_address", "ip_address_aux", "ip_address_anc")
_TEXTS = (*_ADDRESSES, "other_info", "file", "file_aux", "file_anc")
_LARGEST = {"ip_port": 65535, "ip_port_aux": 65535, "ip_port_anc": 65535, "timeout": 600}
_PROTOCOLS = {"0": 0, "1": 1, "udp": 1, "2": 2, "tcp": 2}
_OPTIONS = (*OPTION_NAMES, *_TEXTS, *_LARGEST, "ip_protocol", "master_board", "config", "process", "markers")
_PLAUSIBLE_DELAY_S = 2.0


class BoardSource(DeviceSource):
    """A board, which by default runs in a process of its own."""

    def __init__(self, spec: SourceSpec) -> None:
        options = SourceOptions(spec, _OPTIONS)
        reading, board = options.reading(), find_board(spec.what)
        self._layout = _master_board(board, spec.options)
        device = f"The board {self._layout.name}"
        plan = checked_channels(self._layout.eeg_names, reading, device)
        rate = checked_rate(self._layout.rate, reading, device)
        # Playback and streaming have the master board's data, but not its driver.
        self._driver = driver = driver_of(board)
        warnings = (
            *plan.warnings,
            *([driver.warning] if driver.warning and not spec.options.get("serial_number") else []),
        )
        self._info = StreamInfo(plan.names, rate, self._layout.id == SYNTHETIC, warnings, reading.contact_check)
        self._markers = options.marker_follower(by_default=False)
        self._eeg_rows = [self._layout.eeg_rows[at] for at in plan.indices]
        self._scale = reading.scale()
        parameters = {**driver.parameters, **_parameters(spec.options, options)}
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
        self._playback: Playback | None = None

    @property
    def pid(self) -> int | None:
        """The board's own process, while it has one."""
        session = self._session
        return session.pid if session else None

    def close(self) -> None:
        # The source holds the session from before it starts, so that a start that hangs can be given up.
        session, self._session = self._session, None
        playback, self._playback = self._playback, None
        super().close()
        if session:
            session.stop()
        if playback:
            playback.close()

    def _connect(self) -> Connection:
        settings, playback = self._settings, None
        self._driver.check_platform(self._layout)
        try:
            if self._markers:
                self._markers.is_optional = True
                self._markers.connect(self._info.rate)
            if settings.board_id == PLAYBACK:
                playback = self._playback = Playback(Path(str(settings.parameters["file"])), self._layout)
                settings = replace(settings, parameters={**settings.parameters, "file": str(playback.path)})
            session = self._session = BoardProcess(settings) if self._own_process else BoardSession(settings)
            session.start()
        except BaseException:
            self.close()
            raise
        return _BoardConnection(self._info, session, self._layout, self._eeg_rows, self._scale, playback, self._markers)


class _BoardConnection(Connection):
    def __init__(
        self,
        info: StreamInfo,
        session: BoardSession | BoardProcess,
        layout: Board,
        eeg_rows: list[int],
        scale: float,
        playback: Playback | None,
        markers: MarkerFollower | None,
    ) -> None:
        super().__init__(info, board_assembler(layout, info.rate))
        self._session, self._layout, self._eeg_rows, self._scale = session, layout, eeg_rows, scale
        self._playback, self._markers = playback, markers
        self._clock_offset = 0.0

    def _pull(self, wanted: int, timeout: float) -> Batch | None:
        playback = self._playback
        if playback and not playback.remaining:
            raise SourceEnded("The playback file has ended.")
        table = self._session.pull(min(wanted, playback.remaining) if playback else wanted, timeout)
        if not table.size:
            return None
        if playback:
            playback.restore(table)
        batch = board_batch(table, self._layout, self._eeg_rows, self._scale)
        # A file's stamps are from the day that it was made, and a headset's own clock can be wrong.
        behind_s = time.time() - batch.notes[STAMP, -1]
        if not abs(behind_s - self._clock_offset) < _PLAUSIBLE_DELAY_S:
            self._clock_offset = behind_s if math.isfinite(behind_s) else self._clock_offset
        return batch

    def _finish(self, chunk: Chunk, stamps: Stamps) -> Chunk:
        now, markers = time.time(), chunk.markers
        times = stamps + (0.0 if self._assembler.stamps_are_arrivals else self._clock_offset)
        if self._markers:
            # Most drivers stamp on arrival, and no sample was taken later than those after it allow.
            elapsed = np.arange(len(times)) / self.info.rate
            taken = np.fmin.accumulate((times - elapsed)[::-1])[::-1] + elapsed
            markers = tuple(sorted(markers + self._markers.place_in_unix_time(taken), key=lambda marker: marker.sample))
        is_plausible = abs(times[-1] - now) < 2 * _PLAUSIBLE_DELAY_S
        return replace(chunk, markers=markers, utc_time=float(times[-1]) if is_plausible else now)


def board_assembler(board: Board, rate: float) -> Assembler:
    """An assembler for what `board_batch` gives for this board."""
    driver = driver_of(board)
    counted = board.counter_row is not None or driver.counter_modulus is not None
    return Assembler(rate, counted=counted, counter_makes_gaps=driver.counter_makes_gaps)


def board_batch(table: Table, board: Board, eeg_rows: Sequence[int], scale: float) -> Batch:
    """BrainFlow's data, shaped (rows, samples), as a batch."""
    driver = driver_of(board)
    batch = Batch.of(table[list(eeg_rows)] * scale, table[board.timestamp_row])
    batch.notes[MARKER] = table[board.marker_row]
    if driver.marker_row is not None:
        np.copyto(batch.notes[MARKER], table[driver.marker_row], where=table[board.marker_row] == 0)
    if driver.counter_modulus:
        with np.errstate(invalid="ignore"):
            batch.notes[COUNTER] = table[0] % driver.counter_modulus
    elif board.counter_row is not None:
        batch.notes[COUNTER] = table[board.counter_row]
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
