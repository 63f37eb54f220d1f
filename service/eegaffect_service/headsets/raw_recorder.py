"""Stores a headset's raw EEG on request, as BDF. Each connection, wearer and session starts a new file."""

import logging
from collections import deque
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from eegaffect_devices.core.chunk import Chunk, Marker
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.sources.base import StreamInfo
from eegaffect_devices.writers.bdf_writer import BdfWriter
from eegaffect_service.headsets.signal_clock import SignalClock
from eegaffect_service.messages.message import timestamp
from eegaffect_service.storage.recordings import StoredRecording

_MAX_WAITING_EVENTS = 1000
# A recording's clock gains a pair when it is this far out, and is saved at most this often, in seconds of signal.
_CLOCK_ERROR_S, _SAVE_CLOCK_EVERY_S = 0.02, 10.0
log = logging.getLogger(__name__)


class RawRecorder:
    """A failure stops the recording and is kept in `problem`; it never stops the headset.

    Args:
        folder: The headset's own, for what is recorded while it has no wearer.
    """

    def __init__(self, folder: Path, *, wanted: bool, headset: str = "") -> None:
        self.wanted = wanted
        self.problem: str | None = None
        self.path: Path | None = None
        self._headset = headset
        self._is_paused = False
        self._folder = self._own_folder = folder
        self._wearer: str | None = None
        self._session: str | None = None
        self._writer: BdfWriter | None = None
        self._details: StoredRecording | None = None
        self._first_sample = self._saved_at = self._saved_pairs = 0
        self._events: deque[tuple[float, str, float]] = deque(maxlen=_MAX_WAITING_EVENTS)

    def switch(self, *, wanted: bool) -> None:
        self.wanted, self.problem, self._is_paused = wanted, None, False
        if not wanted:
            self.end_file()
            self._events.clear()

    def pause_until_handover(self) -> None:
        """Stop recording until the headset is given to a wearer."""
        if self.wanted:
            self.switch(wanted=False)
            self._is_paused = True

    def hand_over(self, wearer: str | None, folder: Path | None) -> None:
        self.end_file()
        self._events.clear()
        if wearer and self._is_paused:
            self.switch(wanted=True)
        self._wearer, self._folder = wearer, folder or self._own_folder

    def mark(self, label: str, time: float, duration_s: float | None) -> None:
        """From any thread. The event is written once the signal has reached its time, in Unix seconds."""
        if self.wanted:
            self._events.append((time, label, duration_s or 0.0))

    def write(self, info: StreamInfo, chunk: Chunk, clock: SignalClock, session: str | None) -> None:
        """`chunk` holds the clock's newest samples."""
        if not self.wanted:
            return
        try:
            # The chunk in which a session starts or ends goes to that session's file, which so holds all of it.
            if session and session != self._session:
                self._close()
            position = clock.samples - chunk.length
            writer = self._writer or self._start_file(info, clock, position, session)
            self._follow_clock(writer.samples, clock.time_of(position), info.rate)
            if self._events:
                chunk = replace(chunk, markers=(*chunk.markers, *self._due_events(clock, info.rate)))
            writer.write(chunk, first_sample=position)
            if session != self._session:
                self._close()
        except (OSError, InputError) as error:
            self.switch(wanted=False)
            cause = getattr(error, "strerror", None) or error
            self.problem = f"The recording has stopped: {cause}. Check the data folder's disk, and start it again."
            log.error("%s: %s", self._headset, self.problem)

    def end_file(self) -> None:
        while self._writer and self._events:
            self._writer.mark(*self._events.popleft()[1:])
        self._close()

    def _close(self) -> None:
        writer, self._writer, self.path = self._writer, None, None
        if writer:
            with suppress(OSError):  # What was written so far is a whole file already.
                writer.close()
            self._save_details()
        self._details = None

    def _start_file(self, info: StreamInfo, clock: SignalClock, position: int, session: str | None) -> BdfWriter:
        path = self._folder / "recordings" / f"{datetime.now(UTC):%Y%m%dT%H%M%S-%f}.bdf"
        path.parent.mkdir(parents=True, exist_ok=True)
        started = datetime.fromtimestamp(clock.time_of(position), UTC)
        if self._wearer or session:
            self._details = StoredRecording(
                path=path,
                headset=self._headset,
                wearer=self._wearer,
                session=session,
                rate=info.rate,
                channels=list(info.channels),
                simulated=info.simulated,
                started=timestamp(started),
                clock=[(0, started.timestamp())],
            )
            self._details.save()
        self._writer = BdfWriter(
            path,
            info.channels,
            info.rate,
            simulated=info.simulated,
            check_contact=info.check_contact,
            start_time=started,
        )
        self.path, self._session = path, session
        self._first_sample, self._saved_at, self._saved_pairs = position, 0, 1
        return self._writer

    def _due_events(self, clock: SignalClock, rate: float) -> list[Marker]:
        due = []
        for _ in range(len(self._events)):
            time, label, duration_s = event = self._events.popleft()
            if time > clock.latest:
                self._events.append(event)
            else:
                due.append(Marker(max(clock.sample_at(time), self._first_sample), label, round(duration_s * rate)))
        return due

    def _follow_clock(self, sample: int, time: float, rate: float) -> None:
        if (details := self._details) is None:
            return
        if abs(details.time_of(sample) - time) > _CLOCK_ERROR_S:
            details.clock.append((sample, round(time, 4)))
        # The file is written whole, so a long one is written less often.
        if sample - self._saved_at > max(_SAVE_CLOCK_EVERY_S, len(details.clock) / 20) * rate:
            self._saved_at = sample
            self._save_details()

    def _save_details(self) -> None:
        if self._details and len(self._details.clock) > self._saved_pairs:
            with suppress(OSError):  # The last version stands, and the next call tries again.
                self._details.save()
                self._saved_pairs = len(self._details.clock)
