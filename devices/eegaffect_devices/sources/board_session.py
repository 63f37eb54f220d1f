"""One BrainFlow session, in whichever process this runs."""

import threading
import time
import uuid
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegaffect_devices.channels.boards import PLAYBACK, SYNTHETIC, load_brainflow
from eegaffect_devices.sources.base import SourceUnavailable

Table = NDArray[np.float64]

# BrainFlow overwrites the oldest samples in silence; the counter and the timestamps then show the gap.
_BUFFERED_S = 15
# A file whose timestamps are all alike is played all at once.
_BUFFERED_PLAYBACK_S = 300
_SHORTEST_SLEEP_S = 0.004


@dataclass(frozen=True)
class BoardSettings:
    """`parameters` are fields of BrainFlowInputParams; `commands` are sent to the board before it streams."""

    board_id: int
    rate: float
    parameters: Mapping[str, str | int]
    commands: tuple[str, ...] = ()


class BoardSession:
    """Starts, reads and releases one board. `stop` may be called from another thread."""

    pid: int | None = None

    def __init__(self, settings: BoardSettings) -> None:
        self._settings = settings
        self._shim: Any = None
        self._lock = threading.Lock()
        self._stopped = threading.Event()

    def start(self) -> None:
        brainflow = load_brainflow()
        settings, parameters = self._settings, brainflow.BrainFlowInputParams()
        vars(parameters).update(settings.parameters)
        if settings.board_id in (SYNTHETIC, PLAYBACK):
            # Shims with equal parameters share one session: each would drain, and release, the other's.
            parameters.serial_number = uuid.uuid4().hex
        brainflow.BoardShim.set_log_level(brainflow.LogLevels.LEVEL_ERROR.value)
        with self._lock:
            try:
                self._shim = brainflow.BoardShim(settings.board_id, parameters)
                self._shim.prepare_session()
                for command in settings.commands:
                    self._shim.config_board(command)
                buffered_s = _BUFFERED_PLAYBACK_S if settings.board_id == PLAYBACK else _BUFFERED_S
                self._shim.start_stream(int(buffered_s * settings.rate))
            except brainflow.BrainFlowError as error:
                raise SourceUnavailable(f"BrainFlow could not start the board ({error}).") from None

    def pull(self, wanted: int, timeout: float) -> Table:
        """Every row of all that has arrived. BrainFlow has no blocking read, so sleep until the samples are due."""
        deadline = time.monotonic() + timeout
        while (missing := wanted - self._call("get_board_data_count")) > 0 and (now := time.monotonic()) < deadline:
            self._stopped.wait(min(max(missing / self._settings.rate, _SHORTEST_SLEEP_S), deadline - now))
        table: Table = self._call("get_board_data")
        return table

    def stop(self) -> None:
        self._stopped.set()
        with self._lock:
            shim, self._shim = self._shim, None
        if shim is not None:
            with suppress(Exception):
                shim.release_session()

    def _call(self, method: str) -> Any:
        with self._lock:
            if self._shim is None:
                raise SourceUnavailable("The source is closed.")
            try:
                return getattr(self._shim, method)()
            except Exception as error:
                raise SourceUnavailable(f"BrainFlow could not read the board ({error}).") from None
