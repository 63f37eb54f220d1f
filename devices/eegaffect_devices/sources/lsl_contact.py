"""A headset's own contact quality, from columns of its LSL stream or from Emotiv's stream for it."""

import re
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegaffect_devices.channels.labels import canonical_name
from eegaffect_devices.readers.contact import INDICATORS
from eegaffect_devices.sources.lsl_directory import ANSWER_S, StreamDescription, described_channels, streams_in_sight

Values = NDArray[np.float64]
Flags = NDArray[np.bool_]

# A shorter report is flicker, or the zeros between the values of an indicator that is seldom updated.
_SHORTEST_S = 1.0
_LOOK_EVERY_S = 2.0
_STALE_S = 3.0


def find_indicators(
    labels: Sequence[str], eeg_labels: Sequence[str]
) -> list[tuple[int, list[int], Callable[[Values], Flags]]]:
    """For each contact column: its place, the EEG channels that it speaks of, and which of its values mean none."""
    sites = [canonical_name(label) for label in eeg_labels]
    return [
        (column, rows, is_off)
        for column, label in enumerate(labels)
        for pattern, is_off in INDICATORS
        if (found := re.fullmatch(pattern, label.strip(), re.IGNORECASE))
        if (rows := [at for at, site in enumerate(sites) if not found[1] or site == (canonical_name(found[1]) or "")])
    ]


class ContactColumns:
    """Reads columns such as `CQ_AF3` and `HSI_TP9`. It is false where there are none."""

    def __init__(self, labels: Sequence[str], eeg_labels: Sequence[str], rate: float) -> None:
        self._indicators = find_indicators(labels, eeg_labels)
        self._columns = [column for column, _, _ in self._indicators]
        self._shortest = _SHORTEST_S * rate
        self._last = np.full(len(self._columns), np.nan)
        # An electrode that is off from the first sample has been so for a while.
        self._off_for = np.full(len(self._columns), self._shortest)

    def __bool__(self) -> bool:
        return bool(self._indicators)

    def mark(self, values: Values, no_contact: Values) -> None:
        """Set `no_contact`, shaped (channels, samples), from the stream's values, shaped (samples, columns)."""
        places = np.arange(len(values) + 1)
        reports = np.vstack((self._last, values[:, self._columns]))
        if np.isnan(reports[1:]).any():
            latest = np.maximum.accumulate(np.where(np.isnan(reports), 0, places[:, None]))
            reports = np.take_along_axis(reports, latest, axis=0)
        self._last = reports[-1]
        for at, (_, rows, is_off) in enumerate(self._indicators):
            if not (off := is_off(reports[1:, at])).any():
                self._off_for[at] = 0
                continue
            off_for = places[1:] - np.maximum.accumulate(np.where(off, -self._off_for[at], places[1:]))
            self._off_for[at] = off_for[-1]
            no_contact[rows] += off_for >= self._shortest


class ContactStream:
    """EmotivPRO sends contact quality twice a second, in a stream of its own with a column for each electrode."""

    def __init__(self, eeg: StreamDescription, eeg_labels: Sequence[str]) -> None:
        self._eeg, self._eeg_labels = eeg, eeg_labels
        self._inlet: Any = None
        self._columns = ContactColumns([], [], 1)
        self._off = np.zeros((len(eeg_labels), 1))
        self._looked = self._heard = -np.inf

    def mark(self, no_contact: Values) -> None:
        """Set `no_contact`, shaped (channels, samples), from the latest report."""
        now = time.monotonic()
        if self._inlet is None and now - self._looked > _LOOK_EVERY_S:
            self.subscribe()
        if (inlet := self._inlet) is not None:
            try:
                values, _ = inlet.pull_chunk(0.0, max(inlet.samples_available(), 1), as_numpy=True)
            except RuntimeError:
                self._inlet, values = None, ()
            if len(values):
                self._off, self._heard = np.zeros_like(self._off), now
                self._columns.mark(values[-1:], self._off)
        if now - self._heard < _STALE_S:
            no_contact += self._off

    def subscribe(self) -> None:
        """Take the one such stream that comes from the same headset, if there is one."""
        self._looked, eeg, in_sight = time.monotonic(), self._eeg, streams_in_sight(0.0)
        beside = [stream for stream in in_sight if stream.host == eeg.host and not stream.has_refused]
        found = [s for s in beside if s.is_numeric and "contactquality" in re.sub(r"\W|_", "", s.name + s.type).lower()]
        own = [stream for stream in found if stream.source_id == eeg.source_id]
        rivals = [s for s in beside if s.is_eeg and s.uid != eeg.uid and (not own or s.source_id == eeg.source_id)]
        if len(own or found) == 1 and not rivals:
            stream = (own or found)[0]
            with suppress(RuntimeError):
                inlet = stream.inlet()
                described = described_channels(inlet.info(ANSWER_S))[: stream.channels]
                labels = [f"CQ_{site}" if (site := canonical_name(label)) else label for label, _ in described]
                inlet.open_stream(ANSWER_S)
                self._inlet, self._columns = inlet, ContactColumns(labels, self._eeg_labels, 1)

    def close(self) -> None:
        self._inlet, self._looked = None, np.inf
