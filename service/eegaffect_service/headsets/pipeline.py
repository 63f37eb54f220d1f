"""Turns one headset's chunks into messages, across its connections."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from eegaffect_devices.core.chunk import Chunk
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.sources.base import StreamInfo
from eegaffect_models.inference.model import Model
from eegaffect_models.inference.scorer import Scorer
from eegaffect_models.inference.window_features import Rows
from eegaffect_service.headsets.live_scorer import LiveScorer
from eegaffect_service.headsets.monitor import REPORT_EVERY_S, RateMeter, SignalMonitor, TraceThinner
from eegaffect_service.headsets.raw_recorder import RawRecorder
from eegaffect_service.headsets.warm_up import warm_up
from eegaffect_service.messages.message import Message, Publish, timestamp

# Is given every chunk, and the number of its connection's samples before it (0 after each reconnect).
Tap: TypeAlias = Callable[[StreamInfo, Chunk, int], None]

_TRACE_EVERY_S = 0.1
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class RoomContext:
    """What all the headsets of a room share."""

    publish: Publish
    is_traced: Callable[[str], bool]
    warnings: Callable[[], list[str]]
    hop: float
    baseline_s: float


class Pipeline:
    """Not thread-safe: its Headset holds a lock around every call.

    Attributes:
        info: What the latest connection carries.
        problem: Why the model cannot score this connection. Quality still goes out, which helps to map channels.
    """

    def __init__(self, name: str, model: Model | None, recorder: RawRecorder, context: RoomContext) -> None:
        self.model = model
        self.recorder = recorder
        self.taps: list[Tap] = []
        self.info: StreamInfo | None = None
        self.problem: str | None = None
        self.rate_meter = RateMeter(1.0)
        self.readings = 0
        self._name = name
        self._context = context
        self._live: LiveScorer | None = None
        self._unit_warning: str | None = None
        self._skipped_before = 0
        self._earlier_s = 0.0
        self._position = 0

    @property
    def state(self) -> str:
        if self.problem:
            return "error"
        if self._live:
            return self._live.scorer.state
        return "streaming" if self._position else "warming_up"

    @property
    def needs_markers(self) -> bool:
        return (model := self.model) is not None and model.kind == "erp"

    @property
    def signal_warnings(self) -> tuple[str | None, ...]:
        """What a device's signal has shown about its unit, its rate and its link."""
        return self._unit_warning, self.rate_meter.warning, self.rate_meter.loss_warning

    @property
    def skipped(self) -> int:
        return self._skipped_before + (live.scorer.skipped if (live := self._live) else 0)

    @property
    def baseline_progress(self) -> float | None:
        live, model = self._live, self.model
        return round(live.scorer.baseline_progress, 3) if live and model and model.needs_baseline else None

    def samples_wanted(self, rate: float) -> int:
        """How many samples the headset can sleep through."""
        pause = math.ceil(rate * (_TRACE_EVERY_S if self._context.is_traced(self._name) else REPORT_EVERY_S))
        return max(min(pause, self._live.scorer.samples_until_window), 1) if self._live else pause

    def connect(self, info: StreamInfo) -> None:
        self._earlier_s, self._position = self._signal_s(), 0
        self.info = info
        self.rate_meter, self._unit_warning = RateMeter(info.rate), None
        self._monitor, self._thinner = SignalMonitor(info), TraceThinner(info)
        self._start_scorer(self._live.scorer.baseline if self._live else None)
        if self._live is None:
            warm_up(None, info.rate)

    def score_with(self, model: Model | None, baseline: Rows | None = None) -> None:
        """Start again from an empty window. A model that needs a baseline takes a new one, unless it is given."""
        self.model = model
        self._start_scorer(baseline)

    def push(self, info: StreamInfo, chunk: Chunk, announce: Callable[[], None]) -> None:
        """`announce` sends a status if it has changed, so that `streaming` comes before the first reading."""
        for scored in self._live.score(chunk) if self._live else ():
            announce()
            self.readings += 1
            fields = {"time": timestamp(), **scored.fields}
            self._context.publish(Message("reading", self._name, fields, scored.arrived, scored.lsl_time))
        position, self._position = self._position, self._position + chunk.length
        self.recorder.write(info, chunk, position)
        self._call_taps(info, chunk, position)
        self._monitor.push(chunk)
        self.rate_meter.push(chunk.length, chunk.arrived or time.monotonic(), after_gap=chunk.after_gap)
        if self._context.is_traced(self._name) and (trace := self._thinner.thin(chunk)):
            self._context.publish(Message("trace", self._name, trace))

    def report_signal(self) -> None:
        if report := self._monitor.report(time.monotonic()):
            self._unit_warning = self._monitor.unit_warning
            progress = {"baseline_progress": self.baseline_progress, "measured_rate": self.rate_meter.measured}
            self._context.publish(Message("signal", self._name, {"time": timestamp(), **report, **progress}))

    def _signal_s(self) -> float:
        return self._earlier_s + (self._position / self.info.rate if self.info else 0.0)

    def _start_scorer(self, baseline: Rows | None) -> None:
        self._skipped_before, self._live, self.problem = self.skipped, None, None
        if self.model is None or (info := self.info) is None:
            return
        try:
            scorer = Scorer(
                self.model,
                info.channels,
                info.rate,
                baseline=baseline,
                hop=self._context.hop,
                baseline_s=self._context.baseline_s,
                start_s=self._signal_s(),
                check_contact=info.check_contact and not info.simulated,
            )
        except InputError as error:
            self.problem = str(error)
        else:
            self._live = LiveScorer(scorer, info.rate, self._position)
            warm_up(self.model, info.rate)

    def _call_taps(self, info: StreamInfo, chunk: Chunk, position: int) -> None:
        for tap in tuple(self.taps):
            try:
                tap(info, chunk, position)
            except Exception:
                log.exception("A tap on %s failed, and was taken off.", self._name)
                self.taps.remove(tap)
