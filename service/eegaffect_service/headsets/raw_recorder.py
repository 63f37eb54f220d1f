"""Stores a headset's raw EEG on request, in one BDF file per connection."""

import logging
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from eegaffect_devices.core.chunk import Chunk
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.sources.base import StreamInfo
from eegaffect_devices.writers.bdf_writer import BdfWriter

log = logging.getLogger(__name__)


class RawRecorder:
    """A failure stops the recording and is kept in `problem`; it never stops the headset."""

    def __init__(self, folder: Path, *, wanted: bool) -> None:
        self.wanted = wanted
        self.problem: str | None = None
        self.path: Path | None = None
        self._folder = folder
        self._writer: BdfWriter | None = None

    def switch(self, *, wanted: bool) -> None:
        self.wanted, self.problem = wanted, None
        if not wanted:
            self.end_file()

    def write(self, info: StreamInfo, chunk: Chunk, position: int) -> None:
        """`position` counts the connection's samples before this chunk, as its markers do."""
        if not self.wanted:
            return
        try:
            (self._writer or self._start_file(info)).write(chunk, first_sample=position)
        except (OSError, InputError) as error:
            self.switch(wanted=False)
            self.problem = f"The recording has stopped: {error}. Check the data folder's disk, and start it again."
            log.error(self.problem)

    def end_file(self) -> None:
        writer, self._writer, self.path = self._writer, None, None
        if writer:
            with suppress(OSError):  # What was written so far is a whole file already.
                writer.close()

    def _start_file(self, info: StreamInfo) -> BdfWriter:
        self._folder.mkdir(parents=True, exist_ok=True)
        path = self._folder / f"{datetime.now(UTC):%Y%m%dT%H%M%S-%f}.bdf"
        self._writer, self.path = BdfWriter(path, info.channels, info.rate), path
        return self._writer
