"""`lsl:NAME` reads a Lab Streaming Layer stream."""

import math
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
from eegaffect_devices.sources.losses.batch import BRIDGED, COUNTER, MARKER, NO_CONTACT, Batch
from eegaffect_devices.sources.losses.timestamps import Stamps
from eegaffect_devices.sources.losses.zero_fill import MUSE_PACKET
from eegaffect_devices.sources.lsl_clock import PLAUSIBLE_S, SenderClock, lsl_now, unix_minus_lsl
from eegaffect_devices.sources.lsl_contact import ContactColumns, ContactStream
from eegaffect_devices.sources.lsl_directory import StreamDescription
from eegaffect_devices.sources.lsl_layout import Layout, read_layout
from eegaffect_devices.sources.lsl_markers import MarkerFollower
from eegaffect_devices.sources.lsl_selection import SELECTORS, StreamSelector
from eegaffect_devices.sources.options import SourceOptions
from eegaffect_devices.sources.spec import SourceSpec
from eegaffect_devices.sources.start_offsets import wait_for_start_offset

_CONNECT_S = 3.0
# An inlet drops its oldest samples when full. This holds minutes from a sender that runs ahead, in 16 bytes a slot.
_BUFFERED_SAMPLES = 60_000
_MIN_BUFFERED_S = 30


class LslSource(DeviceSource):
    """One stream of EEG, with the marker streams and the contact quality that belong to it."""

    def __init__(self, spec: SourceSpec) -> None:
        options = SourceOptions(spec, (*OPTION_NAMES, *SELECTORS, "name", "markers"))
        self._reading = options.reading()
        if not (name := spec.options.get("name") or spec.what):
            raise InputError("An lsl: source needs a stream's name, or * for all. `eegaffect devices` lists them.")
        self._is_wildcard = spec.is_wildcard
        self._markers = options.marker_follower(by_default=True)
        self._selector = StreamSelector(name, spec.options)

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
            if self._markers:
                self._markers.is_optional = bool(layout.marker_columns)
                self._markers.connect(layout.info.rate, stream.host)
            return _LslConnection(stream, inlet, layout, self._selector, self._markers)
        except RuntimeError as error:
            raise SourceUnavailable(f"The LSL stream '{shown(stream.name)}' is listed but does not answer.") from error


class _LslConnection(Connection):
    def __init__(
        self,
        stream: StreamDescription,
        inlet: Any,
        layout: Layout,
        selector: StreamSelector,
        markers: MarkerFollower | None,
    ) -> None:
        assembler = Assembler(
            layout.info.rate,
            counted=layout.counter_column is not None,
            zero_filled=len(layout.eeg_columns) if layout.is_muse else 0,
            packet=MUSE_PACKET if layout.is_muse else 1,
            since=lsl_now(),
        )
        super().__init__(layout.info, assembler)
        self._stream, self._inlet, self._layout = stream, inlet, layout
        self._selector, self._markers = selector, markers
        self._has_own_markers = self._was_valid = False
        self._clock = SenderClock(stream, inlet)
        eeg_labels = [layout.labels[at] for at in layout.eeg_columns]
        self._contact_columns = ContactColumns(layout.labels, eeg_labels, layout.info.rate)
        self._contact_stream = ContactStream(stream, eeg_labels) if layout.is_emotiv else None
        if self._contact_stream:
            self._contact_stream.subscribe()
        wait_for_start_offset()
        inlet.open_stream(_CONNECT_S)

    def _pull(self, wanted: int, timeout: float) -> Batch | None:
        if (inlet := self._inlet) is None:
            return None
        try:
            values, stamps = inlet.pull_chunk(timeout, min(wanted, _BUFFERED_SAMPLES), as_numpy=True)
        except RuntimeError as error:
            raise SourceUnavailable(f"The LSL stream '{shown(self._stream.name)}' was lost.") from error
        # All the rest too, since liblsl discards what an inlet holds when the outlet ends. The next pull reports that.
        if more := inlet.samples_available():
            with suppress(RuntimeError):
                later_values, later_stamps = inlet.pull_chunk(0.0, more, as_numpy=True)
                values, stamps = np.concatenate((values, later_values)), np.concatenate((stamps, later_stamps))
        if not len(stamps):
            return None
        self._selector.heard(lsl_now())
        return self._batch(values, stamps)

    def _batch(self, values: Any, stamps: Stamps) -> Batch:
        layout = self._layout
        eeg = values.T[layout.eeg_columns]
        with_contact = bool(self._contact_columns or self._contact_stream)
        batch = Batch.of(eeg if layout.scales is None else eeg * layout.scales, stamps, with_contact=with_contact)
        if layout.counter_column is not None:
            batch.notes[COUNTER] = values[:, layout.counter_column]
        for column in layout.marker_columns:
            np.copyto(batch.notes[MARKER], values[:, column], where=values[:, column] != 0)
        if layout.interpolated_column is not None:
            batch.notes[BRIDGED] = values[:, layout.interpolated_column] == 1
        if layout.validity_column is not None:
            # A sender that never sets this column has not made everything up.
            self._was_valid |= bool((values[:, layout.validity_column] == 1).any())
            batch.notes[BRIDGED] = self._was_valid & (values[:, layout.validity_column] == 0)
        if self._contact_columns:
            self._contact_columns.mark(values, batch.notes[NO_CONTACT:])
        if self._contact_stream:
            self._contact_stream.mark(batch.notes[NO_CONTACT:])
        return batch

    def _finish(self, chunk: Chunk, stamps: Stamps) -> Chunk:
        offset, now = self._clock.offset(stamps[-1]), lsl_now()
        lsl_time = np.nan if offset is None else float(stamps[-1] + offset)
        lsl_time = lsl_time if abs(lsl_time - now) < PLAUSIBLE_S else now
        markers = chunk.markers
        if follower := self._markers:
            placed = follower.place(stamps, offset)
            # EmotivPRO can copy a marker stream into its own column, and a stimulus must not count twice.
            self._has_own_markers |= bool(markers)
            if placed and not (self._has_own_markers and follower.are_stimuli and follower.names is None):
                markers = tuple(sorted(markers + placed, key=lambda marker: marker.sample))
        return replace(chunk, markers=markers, lsl_time=lsl_time, utc_time=lsl_time + unix_minus_lsl())

    def close(self) -> None:
        super().close()
        # An inlet is destroyed with its last reference, which a pull that is under way still holds.
        self._inlet = None
        self._clock.forget()
        if self._contact_stream:
            self._contact_stream.close()
