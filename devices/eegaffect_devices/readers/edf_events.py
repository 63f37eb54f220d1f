"""The annotations, trigger channels and discontinuities of an EDF or BDF file."""

import math
import re
from array import array
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from eegaffect_devices.core.recording import Recording
from eegaffect_devices.readers.annotation_text import NOT_FINITE
from eegaffect_devices.readers.contact import ContactScan
from eegaffect_devices.readers.edf_header import Header, Records, Signal
from eegaffect_devices.readers.events import Events, RunFinder, TriggerLine, code_page_warning, is_trigger
from eegaffect_devices.readers.limits import MAX_EVENTS

_SCAN_BYTES = 4 * 2**20
_ANNOTATION_LIST = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)(?:\x15(\d{1,12}(?:\.\d*)?))?\x14(.*)", re.DOTALL)


def read_events(header: Header, recording: Recording, eeg: Sequence[int]) -> tuple[Events, float]:
    """The events, and the seconds from the header's time to the first sample.

    `eeg` are the positions of the recording's channels, whose rate the events are counted in.
    """
    per_record = header.signals[eeg[0]].per_record
    annotations = _Annotations(header, per_record)
    triggers = {
        signal: TriggerLine(signal.label, is_biosemi=_is_status(signal))
        for at, signal in enumerate(header.signals)
        # Some of DEAP's files leave the trigger channel, which follows the EEG, without a label.
        if signal.per_record and (is_trigger(signal.label) or (not signal.label and at > max(eeg)))
    }
    # Emotiv flags the samples that it made up.
    flags = [s for s in header.signals if s.label.lower() == "interpolated" and s.per_record == per_record][:1]
    made_up, contact = RunFinder(), ContactScan([signal.label * bool(signal.per_record) for signal in header.signals])
    if annotations.signals or triggers or flags or contact.columns:
        step = max(_SCAN_BYTES // header.record_bytes, 1)
        for first in range(0, header.records, step):
            records = header.read_records(first, min(first + step, header.records))
            annotations.scan(records, first)
            for signal, line in triggers.items():
                codes = signal.digital(records) if _is_status(signal) else np.round(signal.physical(records))
                line.add(codes.astype(np.float64), first * signal.per_record)
            for flag in flags:
                made_up.add(flag.physical(records) > 0.5, first * per_record)
            for at in contact.columns:
                signal = header.signals[at]
                held = np.arange(len(records) * per_record) * signal.per_record // per_record
                contact.add(at, signal.physical(records)[held], first * per_record)
    events = annotations.events()
    for start, stop in made_up.runs:
        events.filler(start, stop)
    for signal, line in triggers.items():
        line.report(events, per_record / signal.per_record)
    contact.report(events, recording, eeg)
    return events, annotations.start_s


def _is_status(signal: Signal) -> bool:
    return signal.sample_bytes == 3 and signal.label.lower() in ("status", "")


class _Annotations:
    def __init__(self, header: Header, per_record: int) -> None:
        self.signals = [signal for signal in header.signals if signal.is_annotations]
        self._header = header
        self._per_record = per_record
        self._rate = per_record / header.record_s
        self._found: list[tuple[float, float, str]] = []
        self._not_unicode: list[str] = []
        # The time and the number of the first record of each stretch that has no break in it.
        self._stretch_s = array("d")
        self._stretch_record = array("q")

    def scan(self, records: Records, first: int) -> None:
        for signal in self.signals:
            for number, stored in enumerate(signal.stored(records), first):
                for place, (onset, duration, texts) in enumerate(_annotation_lists(stored.tobytes())):
                    if place == 0 and signal is self.signals[0] and not texts[0]:
                        self._note_start(number, onset)
                    if len(self._found) < MAX_EVENTS:
                        self._found += [(onset, duration, self._decoded(text)) for text in texts if text]

    def _decoded(self, text: bytes) -> str:
        try:
            return text.decode()
        except UnicodeDecodeError:
            self._not_unicode.append(text.decode("cp1252", "replace"))
            return self._not_unicode[-1]

    def _note_start(self, record: int, onset: float) -> None:
        if self._stretch_s:
            expected = self._stretch_s[-1] + (record - self._stretch_record[-1]) * self._header.record_s
            if not self._header.discontinuous or abs(onset - expected) * self._rate < 1:
                return
        self._stretch_s.append(onset)
        self._stretch_record.append(record)

    @property
    def start_s(self) -> float:
        return self._stretch_s[0] if self._stretch_s else 0.0

    def events(self) -> Events:
        events = Events()
        events.warnings += code_page_warning(self._not_unicode)
        for (began_s, began), (resumed_s, record) in pairwise(zip(self._stretch_s, self._stretch_record, strict=True)):
            lost = round((resumed_s - began_s) * self._rate) - (record - began) * self._per_record
            events.gap(record * self._per_record, lost if lost > 0 else None)
        for onset, duration, text in self._found:
            # In our own recordings those samples are NaN already, and the note is for other programs.
            if self._header.missing_code is None or text != NOT_FINITE:
                events.annotate(self._sample_at(onset), self._sample_at(onset + duration), text)
        return events

    def _sample_at(self, seconds: float) -> int:
        if not self._stretch_s:
            return round(seconds * self._rate)
        at = max(bisect_right(self._stretch_s, seconds) - 1, 0)
        sample = self._stretch_record[at] * self._per_record + round((seconds - self._stretch_s[at]) * self._rate)
        resumes = self._stretch_record[at + 1] * self._per_record if at + 1 < len(self._stretch_s) else math.inf
        return int(min(sample, resumes))


def _annotation_lists(stored: bytes) -> Iterator[tuple[float, float, list[bytes]]]:
    for entry in stored.rstrip(b"\0").split(b"\0"):
        if found := _ANNOTATION_LIST.fullmatch(entry):
            yield float(found[1]), float(found[2] or 0), found[3].split(b"\x14")
