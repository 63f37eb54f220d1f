"""`lsl:NAME` reads a Lab Streaming Layer stream."""

import math
import time
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from eegaffect_devices.channels.reading_options import OPTION_NAMES
from eegaffect_devices.core.chunk import Chunk
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import shown
from eegaffect_devices.sources.base import SourceUnavailable
from eegaffect_devices.sources.connection import Connection, DeviceSource
from eegaffect_devices.sources.losses.assembler import Assembler
from eegaffect_devices.sources.losses.batch import COUNTER, MARKER, Batch, joined
from eegaffect_devices.sources.lsl_clock import SenderClock
from eegaffect_devices.sources.lsl_directory import StreamDescription, load_pylsl
from eegaffect_devices.sources.lsl_layout import Layout, read_layout
from eegaffect_devices.sources.lsl_markers import ANY, MarkerFollower
from eegaffect_devices.sources.lsl_selection import SELECTORS, StreamSelector
from eegaffect_devices.sources.options import SourceOptions
from eegaffect_devices.sources.spec import SourceSpec
from eegaffect_devices.sources.start_offsets import wait_for_start_offset

_CONNECT_S = 3.0
_MARKER_SEARCH_S = 1.5
# An inlet drops its oldest samples when full. This holds minutes from a sender that runs ahead, in 16 bytes a slot.
_BUFFERED_SAMPLES = 60_000
_MIN_BUFFERED_S = 30
# Stamps further than this from the present come from a recording, not from a clock.
_PLAUSIBLE_S = 3600.0


class LslSource(DeviceSource):
    def __init__(self, spec: SourceSpec) -> None:
        self._reading = SourceOptions(spec, (*OPTION_NAMES, *SELECTORS, "name", "markers")).reading()
        if not (name := spec.options.get("name") or spec.what):
            raise InputError("An lsl: source needs a stream's name, or * for all. `eegaffect devices` lists them.")
        self._is_wildcard = spec.is_wildcard
        self._markers = spec.options.get("markers")
        self._selector = StreamSelector(name, spec.options)

    def read(self, wanted: int, timeout: float) -> list[Chunk]:
        if self.needs_markers and isinstance(connection := self._connection, _LslConnection):
            connection.seek_markers()
        return super().read(wanted, timeout)

    def _connect(self) -> Connection:
        if self._is_wildcard:
            raise InputError("lsl:* stands for many streams. Name one; `eegaffect devices` lists them.")
        stream = self._selector.find()
        # liblsl counts the buffer of a stream without a rate in hundreds of samples.
        inlet = stream.inlet(max(math.ceil(_BUFFERED_SAMPLES / max(stream.rate, 100)), _MIN_BUFFERED_S))
        try:
            description = inlet.info(_CONNECT_S)
            if description.uid() != stream.uid:
                raise SourceUnavailable(f"The LSL stream '{shown(stream.name)}' has just ended.")
            layout = read_layout(stream, description, self._reading)
            self._selector.pin(stream)
            return _LslConnection(stream, inlet, layout, self._selector, self._follow_markers(stream, layout))
        except RuntimeError as error:
            raise SourceUnavailable(f"The LSL stream '{shown(stream.name)}' is listed but does not answer.") from error

    def _follow_markers(self, stream: StreamDescription, layout: Layout) -> MarkerFollower | None:
        """Before the EEG is subscribed to, because a sender may start both streams at that moment."""
        if not (self._markers or (self.needs_markers and not layout.marker_columns)):
            return None
        markers = MarkerFollower(self._markers or ANY, stream, layout.info.rate)
        deadline = time.monotonic() + _MARKER_SEARCH_S
        markers.attach()
        while not markers.is_attached and time.monotonic() < deadline:
            time.sleep(0.1)
            markers.attach()
        return markers


class _LslConnection(Connection):
    def __init__(
        self,
        stream: StreamDescription,
        inlet: Any,
        layout: Layout,
        selector: StreamSelector,
        markers: MarkerFollower | None,
    ) -> None:
        self._lsl_now = load_pylsl().local_clock
        assembler = Assembler(
            layout.info.rate,
            counted=layout.counter_column is not None,
            zero_filled=len(layout.eeg_columns) if layout.is_muse else 0,
            since=self._lsl_now(),
        )
        super().__init__(layout.info, assembler)
        self._stream, self._inlet, self._layout, self._selector, self._markers = (
            stream,
            inlet,
            layout,
            selector,
            markers,
        )
        self._clock = SenderClock(stream, inlet)
        if markers and not markers.is_attached:
            self._warn("No single marker stream was found on connecting. One is read as soon as it is in sight.")
        wait_for_start_offset()
        inlet.open_stream(_CONNECT_S)

    def seek_markers(self) -> None:
        if self._markers is None and not self._layout.marker_columns:
            self._markers = MarkerFollower(ANY, self._stream, self.info.rate, self._assembler.taken)

    def _pull(self, wanted: int, timeout: float) -> Batch | None:
        if (inlet := self._inlet) is None:
            return None
        try:
            batch = self._batch(*inlet.pull_chunk(timeout, min(wanted, _BUFFERED_SAMPLES), as_numpy=True))
        except RuntimeError as error:
            raise SourceUnavailable(f"The LSL stream '{shown(self._stream.name)}' was lost.") from error
        # All the rest too, since liblsl discards what an inlet holds when the outlet ends. The next pull reports that.
        if more := inlet.samples_available():
            with suppress(RuntimeError):
                batch = joined(batch, self._batch(*inlet.pull_chunk(0.0, more, as_numpy=True)))
        if batch:
            self._selector.heard(self._lsl_now())
        if self._markers:
            self._markers.collect()
        return batch

    def _batch(self, values: Any, stamps: Any) -> Batch | None:
        if not len(stamps):
            return None
        layout = self._layout
        eeg = values.T[layout.eeg_columns]
        batch = Batch.of(eeg if layout.scales is None else eeg * layout.scales, stamps)
        if layout.counter_column is not None:
            batch.notes[COUNTER] = values[:, layout.counter_column]
        for column in layout.marker_columns:
            np.copyto(batch.notes[MARKER], values[:, column], where=values[:, column] != 0)
        return batch

    def _take(self) -> list[Chunk]:
        chunks = []
        for chunk, stamps in self._assembler.take():
            offset, now = self._clock.offset(stamps[-1]), self._lsl_now()
            lsl_time = np.nan if offset is None else float(stamps[-1] + offset)
            markers = chunk.markers + (self._markers.place(stamps, offset) if self._markers else ())
            chunks.append(
                replace(chunk, markers=markers, lsl_time=lsl_time if abs(lsl_time - now) < _PLAUSIBLE_S else now)
            )
        return chunks

    def close(self) -> None:
        super().close()
        # An inlet is destroyed with its last reference, which a pull that is under way still holds.
        self._inlet = None
        self._clock.forget()
        if self._markers:
            self._markers.close()
