"""Supervises one headset: connects, notices a stall, and tries again for ever."""

import logging
import random
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from eegaffect_devices.core.chunk import Chunk
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.sources.base import Source, SourceEnded, SourceUnavailable, StreamInfo
from eegaffect_devices.sources.spec import SourceSpec
from eegaffect_models.core.steps import Steps
from eegaffect_service.headsets.pipeline import Pipeline, RoomContext
from eegaffect_service.headsets.source_reader import READ_TIMEOUT_S, SourceReader
from eegaffect_service.headsets.worker_pool import Job, worker_pool
from eegaffect_service.messages.message import Message, timestamp

# Healthy links go quiet for up to half a second. With the read's timeout, a stall shows within 3 s.
_STALL_S = 1.6
# A silent connection is kept for a while, since its samples may only be held up. Then the window need not restart.
_FIRST_PATIENCE_S, _MOST_PATIENCE_S = 8.0, 60.0
_FIRST_RETRY_S, _SLOWEST_RETRY_S = 0.25, 5.0
_DETAILS = {"warming_up": "Waiting for a whole window of signal.", "baseline": "Taking the baseline: sit still."}
_NO_WINDOW = "Samples arrive, but too many are lost to fill a window of {:g} s. Bring the receiver closer."
_NOT_RECORDING = "Raw EEG is not recorded until you say who is wearing this headset."
_NO_MARKER = "Waiting for a stimulus marker."
_WHICH_MARKERS = " Unless there is just one LSL stream of type Markers, name it with the option markers=STREAM_NAME."
_DEVICE_OPTIONS = ("source_id", "serial_number", "mac_address", "serial_port", "ip_address")
log = logging.getLogger(__name__)


class Headset:
    """Runs a source on a thread of its own. Other threads change it inside `with headset.paused()`."""

    def __init__(self, spec: SourceSpec, source: Source, pipeline: Pipeline, context: RoomContext) -> None:
        self.name = spec.headset
        self.spec = spec
        self.source = source
        self.pipeline = pipeline
        self.reconnects = 0
        self._context = context
        self._lock = threading.RLock()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._supervise, name=f"headset {self.name}", daemon=True)
        # The state and detail that hold in place of the pipeline's, while no samples flow.
        self._trouble: tuple[str, str] | None = ("connecting", "Looking for the source.")
        self._announced: tuple[object, ...] = ()
        self._retry_s, self._patience_s = _FIRST_RETRY_S, _FIRST_PATIENCE_S

    def start(self) -> None:
        self.announce()
        self._thread.start()

    def stop(self) -> None:
        """Ask the thread to release the device. It publishes nothing after what it is working on now."""
        self._stopping.set()

    def has_stopped(self, deadline: float) -> bool:
        self._thread.join(max(deadline - time.monotonic(), 0))
        return not self._thread.is_alive()

    @contextmanager
    def paused(self) -> Iterator[Pipeline]:
        """The pipeline, between two chunks. Waits for the headset's thread, so keep it off the event loop."""
        with self._lock:
            yield self.pipeline
            self.announce()

    def announce(self) -> None:
        """Send a status, if there is news."""
        with self._lock:
            line, model = self.pipeline, self.pipeline.model
            who = line.wearing.wearer, line.wearing.question, line.wearing.previous, line.display_name
            news = (*self.state(), line.info, model and model.id, line.recorder.wanted, self._warnings(), who)
            if news == self._announced or self._stopping.is_set():
                return
            if news[:2] != self._announced[:2]:
                log.log(logging.WARNING if news[0] in ("stalled", "error") else logging.INFO, self._log_line())
            self._announced = news
            self._context.publish(Message("status", self.name, self.describe()))

    def state(self) -> tuple[str, str]:
        """The state, and a sentence about it."""
        if trouble := self._trouble:
            return trouble
        line = self.pipeline
        state, model = line.state, line.model
        if state == "warming_up" and line.needs_markers:
            return state, _NO_MARKER + (_WHICH_MARKERS if self.spec.kind == "lsl" else "")
        if state == "warming_up" and model and line.seconds_without_reading > 2 * model.recipe.window_s:
            return state, _NO_WINDOW.format(model.recipe.window_s)
        if state == "streaming" and line.measures.is_taking_baseline and not (model and model.needs_baseline):
            return state, _DETAILS["baseline"]
        return state, line.problem or _DETAILS.get(state, "")

    def describe(self) -> dict[str, Any]:
        """The fields of a status. Takes no lock."""
        line, info, model, (state, detail) = self.pipeline, self.pipeline.info, self.pipeline.model, self.state()
        wearing = line.wearing
        return {
            "state": state,
            "detail": detail,
            "time": timestamp(),
            "source": self.spec.text,
            "simulated": info.simulated if info else self.spec.kind == "sim",
            "channels": info.channels if info else (),
            "rate": info.rate if info else None,
            "measured_rate": line.rate_meter.measured,
            "model": model.id if model else None,
            "baseline_progress": line.scoring.baseline_progress,
            "recording": line.recorder.wanted,
            "warnings": self._warnings(),
            "readings": line.readings,
            "skipped": line.scoring.skipped,
            "reconnects": self.reconnects,
            "removed": False,
            "display_name": line.display_name,
            "label": line.display_name or self.name,
            "device": self._device(),
            "wearer": wearing.wearer,
            "wearer_since": wearing.since if wearing.wearer else None,
            "ask_wearer": wearing.question,
            "previous_wearer": wearing.previous,
            "personal_model": line.scoring.is_personal,
        }

    def _device(self) -> str | None:
        named = (self.spec.options.get(key) for key in _DEVICE_OPTIONS)
        identity = self.spec.device or (info.device if (info := self.pipeline.info) else None)
        return next(filter(None, named), identity.label if identity else None)

    def _warnings(self) -> list[str]:
        line = self.pipeline
        seen = line.signal_warnings if self.source.is_device else ()
        of_source = (*(line.info.warnings if line.info else ()), *self.source.warnings, *seen)
        waits = _NOT_RECORDING if line.recorder.wanted and line.wearing.question else None
        of_setup = (line.recorder.problem, waits, line.wearing.problem, line.notice, *self._context.warnings())
        found = (*of_source, *line.scoring.warnings, *of_setup)
        return [warning for warning in found if warning]

    def _log_line(self) -> str:
        state, detail = self.state()
        return f"{self.name}: {state}. {detail}".rstrip()

    def _supervise(self) -> None:
        while self._run_connection():
            # The jitter keeps headsets that failed together from retrying together.
            if self._stopping.wait(self._retry_s * random.uniform(0.8, 1.0)):
                return
            self._retry_s = min(self._retry_s * 2, _SLOWEST_RETRY_S)

    def _run_connection(self) -> bool:
        """Returns whether to try again."""
        try:
            self.source.needs_markers = self.pipeline.needs_markers
            self._stream(self.source.open())
        except SourceEnded as end:
            problem = self.pipeline.problem
            self._report(("error", problem) if problem else ("ended", str(end)))
            return False
        except SourceUnavailable as absence:
            self._report(("stalled" if self.pipeline.info else "connecting", str(absence)))
        except InputError as mistake:
            self._report(("error", str(mistake)))
        except Exception as failure:
            trouble = ("error", f"Unexpected {type(failure).__name__}: {failure}")
            if trouble != self._trouble:
                log.exception("%s failed, and will be tried again.", self.name)
            self._report(trouble)
        finally:
            self._disconnect()
        return True

    def _disconnect(self) -> None:
        with self._lock:
            if not self._stopping.is_set():
                self.pipeline.recorder.end_file()
        try:
            self.source.close()
        except Exception:
            log.exception("%s could not be closed.", self.name)

    def _report(self, trouble: tuple[str, str] | None) -> None:
        with self.paused():
            self._trouble = trouble

    def _stream(self, info: StreamInfo) -> None:
        with self.paused() as pipeline:
            if self._stopping.is_set():
                return
            self.reconnects += pipeline.info is not None
            pipeline.connect(info)
            # A sender that was silent stays stalled until it sends again.
            if self._patience_s == _FIRST_PATIENCE_S:
                self._trouble = None

        def submit(chunks: Sequence[Chunk]) -> Job:
            return worker_pool.submit(self._process(info, chunks), self._lock)

        reader = SourceReader(self.source, self.pipeline, info.rate, submit, self._stopping.is_set)
        while not self._stopping.is_set():
            reader.read_until_silent()
            if not self._stopping.is_set():
                self._handle_silence(time.monotonic() - reader.heard)

    def _process(self, info: StreamInfo, chunks: Sequence[Chunk]) -> Steps[None]:
        """The worker holds the lock."""
        if self._stopping.is_set():
            return
        self._trouble, self._retry_s, self._patience_s = None, _FIRST_RETRY_S, _FIRST_PATIENCE_S
        for chunk in chunks:
            yield from self.pipeline.push(info, chunk, self.announce)
        yield from self.pipeline.report_signal(busy=worker_pool.is_busy)
        self.announce()

    def _handle_silence(self, silent_s: float) -> None:
        detail = "No samples are arriving. Check the battery, the link and the sender."
        if silent_s > self._patience_s:
            self._patience_s = min(self._patience_s * 2, _MOST_PATIENCE_S)
            raise SourceUnavailable(detail)
        if silent_s > max(_STALL_S, self.source.usual_pause_s + 1.0):
            self.pipeline.rate_meter.restart()
            self._report(("stalled", detail))


def release(headsets: Sequence[Headset]) -> None:
    """Stop these headsets, and see that their devices and recordings are closed, within a few seconds for all."""
    for headset in headsets:
        headset.stop()
    deadline = time.monotonic() + 2 * READ_TIMEOUT_S
    # Whatever outlasts a read is stuck in connecting, which closing the source cuts short.
    stuck = [headset for headset in headsets if not headset.has_stopped(deadline)]
    for headset in stuck:
        threading.Thread(target=headset.source.close, daemon=True).start()
    for headset in stuck:
        headset.has_stopped(deadline + 2)
    for headset in headsets:
        with headset.paused() as pipeline:
            pipeline.recorder.end_file()
