"""Records one source to a file, through its drop-outs."""

import threading
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from eegaffect_devices.channels.units import amplitude_warning
from eegaffect_devices.core.chunk import Chunk
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import listed
from eegaffect_devices.sources.base import Source, SourceEnded, SourceUnavailable, StreamInfo
from eegaffect_devices.writers.bdf_writer import BdfWriter

_STALL_S = 3.0
_READ_S = 0.25
_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.25, 5.0


class SourceRecorder:
    """The file is created at the first sample, and ends after `seconds` of signal, with the source, or on `stop`.

    Args:
        report: Is told what the user should hear.
    """

    def __init__(
        self, source: Source, path: Path, report: Callable[[str], None], *, seconds: float | None, overwrite: bool
    ) -> None:
        self._source, self._path, self._report = source, path, report
        self._seconds, self._overwrite = seconds, overwrite
        self._stopped = threading.Event()
        self._retry_s = _FIRST_RETRY_S
        self._said = ""
        self._warnings: tuple[str, ...] = ()
        self.writer: BdfWriter | None = None
        self.gaps = 0

    def stop(self) -> None:
        self._stopped.set()

    def run(self) -> None:
        try:
            while not self._stopped.is_set():
                self._try_connection()
        except SourceEnded:
            pass
        finally:
            if self.writer:
                self.writer.close()

    def _try_connection(self) -> None:
        try:
            self._record_connection(self._source.open())
            return
        except SourceUnavailable as absence:
            if not self._stopped.is_set():
                self._say(f"Waiting: {absence}")
        finally:
            self._source.close()
        self._stopped.wait(self._retry_s)
        self._retry_s = min(2 * self._retry_s, _LONGEST_RETRY_S)

    def _record_connection(self, info: StreamInfo) -> None:
        order = self._channel_order(info)
        limit = max(round(self._seconds * info.rate), 1) if self._seconds else None
        heard, position = time.monotonic(), 0
        while not self._stopped.is_set():
            chunks = self._source.read(round(_READ_S * info.rate), _READ_S)
            stall_s = max(_STALL_S, self._source.usual_pause_s + 1)
            if not chunks and time.monotonic() - heard > stall_s:
                raise SourceUnavailable(f"No signal has come for {stall_s:.0f} s.")
            self._report_warnings()
            for chunk in chunks:
                writer = self._begin(info, chunk) if self.writer is None or not position else self.writer
                length = chunk.length if limit is None else min(chunk.length, limit - writer.samples)
                markers = tuple(marker for marker in chunk.markers if marker.sample < position + length)
                kept = chunk.pick(order).part(0, length, markers)
                if not position:  # How much was missed while the source was away is not known.
                    kept = replace(kept, after_gap=True, lost=None)
                self.gaps += kept.after_gap and writer.samples > 0
                writer.write(kept, first_sample=position)
                heard, position = time.monotonic(), position + chunk.length
                if writer.samples == limit:
                    self.stop()
                    return

    def _begin(self, info: StreamInfo, first: Chunk) -> BdfWriter:
        """At the first samples of each connection."""
        self.writer = self.writer or BdfWriter(
            self._path,
            info.channels,
            info.rate,
            overwrite=self._overwrite,
            simulated=info.simulated,
            check_contact=info.check_contact,
        )
        self._retry_s = _FIRST_RETRY_S
        is_judged = self._source.is_device and first.length >= _READ_S * info.rate / 2
        for warning in filter(None, (*info.warnings, amplitude_warning(first.samples) if is_judged else None)):
            self._say(f"Warning: {warning}")
        kind = "simulated EEG" if info.simulated else "EEG"
        self._say(f"Recording {kind} at {info.rate:g} Hz from {listed(self.writer.channels)}. Ctrl-C ends it.")
        return self.writer

    def _channel_order(self, info: StreamInfo) -> list[int]:
        """Where the file's channels are in this connection."""
        if (writer := self.writer) is None:
            return list(range(len(info.channels)))
        if info.rate != writer.rate or not set(writer.channels) <= set(info.channels):
            raise InputError(
                f"The source came back with {listed(info.channels)} at {info.rate:g} Hz, which does not fit "
                f"{self._path}. What came before is saved; record the rest to another file."
            )
        return [info.channels.index(name) for name in writer.channels]

    def _report_warnings(self) -> None:
        before, self._warnings = self._warnings, self._source.warnings
        for warning in self._warnings:
            if warning not in before:
                self._report(f"Warning: {warning}")

    def _say(self, message: str) -> None:
        if message != self._said:
            self._said = message
            self._report(message)
