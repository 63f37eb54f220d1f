"""The annotations of a BDF+ file that is being written. What does not fit into a record waits for the next."""

from collections import defaultdict, deque
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from eegaffect_devices.core.chunk import Marker
from eegaffect_devices.core.runs import runs
from eegaffect_devices.readers import annotation_text as notes
from eegaffect_devices.writers import bdf_encoding as bdf

_MAX_WAITING = 100_000


class AnnotationQueue:
    """For records of `length` samples and `seconds` seconds. Gaps go first, then markers, then the other notes."""

    def __init__(self, length: int, seconds: float) -> None:
        self._length, self._period = length, seconds / length
        self._gaps: deque[Marker] = deque(maxlen=_MAX_WAITING)
        self._markers: deque[Marker] = deque(maxlen=_MAX_WAITING)
        self._flags: deque[Marker] = deque(maxlen=_MAX_WAITING)
        self._last_lost: int | None = None

    @property
    def is_waiting(self) -> bool:
        return bool(self._gaps or self._markers or self._flags)

    def add_loss(self, sample: int, lost: int | None, *, is_gap: bool) -> None:
        if self._gaps and self._gaps[-1].sample == sample:  # An empty chunk came between two losses.
            is_gap |= not self._gaps.pop().label.startswith(notes.HOLE)
            lost = None if lost is None or self._last_lost is None else lost + self._last_lost
        self._gaps.append(
            Marker(sample, notes.GAP if lost is None else f"{notes.LOSS if is_gap else notes.HOLE}{lost}")
        )
        self._last_lost = lost

    def add_marker(self, marker: Marker) -> None:
        self._markers.append(replace(marker, label=notes.marker_text(marker.label)))

    def add_flags(self, first: int, bridged: NDArray[np.bool_], no_contact: NDArray[np.bool_]) -> None:
        """Those of the record that starts at sample `first`, shaped (samples,) and (channels, samples)."""
        if len(offsets := np.flatnonzero(bridged)):
            texts = notes.with_numbers(notes.BRIDGED, (offsets - offsets[0]).tolist())
            self._flags.extend(Marker(first + int(offsets[0]), text) for text in texts)
        channels = defaultdict(list)
        for row in np.flatnonzero(no_contact.any(axis=1)).tolist():
            for run in runs(no_contact[row]):
                channels[run].append(row + 1)
        for (start, stop), numbers in sorted(channels.items()):
            texts = notes.with_numbers(notes.NO_CONTACT, numbers)
            self._flags.extend(Marker(first + start, text, stop - start) for text in texts)

    def end_at(self, last: int) -> None:
        """Move markers that lie past the last sample onto it."""
        self._markers = deque(replace(marker, sample=min(marker.sample, last)) for marker in self._markers)

    def take(self, record: int, real: int, finite: NDArray[np.bool_], start_s: float) -> bytes:
        """The annotation bytes of a record, of which the first `real` samples are signal.

        Args:
            finite: Whether every channel is finite, for each of its samples.
            start_s: From the header's whole second to the first sample of the file.
        """

        def encoded(note: Marker) -> bytes:
            return bdf.annotation(start_s + note.sample * self._period, note.label, note.duration * self._period)

        first = record * self._length
        text = encoded(Marker(first, ""))
        if real < self._length:
            text += encoded(Marker(first + real, notes.PADDING, self._length - real))
        if bad := np.flatnonzero(~finite).tolist():
            text += encoded(Marker(first + bad[0], notes.NOT_FINITE, bad[-1] + 1 - bad[0]))
        for waiting in (self._gaps, self._markers, self._flags):
            while waiting and waiting[0].sample < first + self._length:
                if len(text) + len(entry := encoded(waiting[0])) > bdf.ANNOTATION_BYTES:
                    break
                text += entry
                waiting.popleft()
        return text.ljust(bdf.ANNOTATION_BYTES, b"\0")
