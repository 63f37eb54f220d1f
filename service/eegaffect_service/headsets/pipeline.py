"""Turns one headset's chunks into messages, across its connections and its wearers."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from typing import Any, TypeAlias

from eegaffect_devices.core.chunk import Chunk
from eegaffect_devices.sources.base import StreamInfo
from eegaffect_devices.sources.signal_time import utc_time
from eegaffect_models.core.steps import Steps
from eegaffect_models.inference.model import Model
from eegaffect_models.inference.window_features import Rows
from eegaffect_service.headsets.baselines import Baselines, baseline_key
from eegaffect_service.headsets.headset_scoring import ForChannels, HeadsetScoring
from eegaffect_service.headsets.live_scorer import Scored
from eegaffect_service.headsets.measures import Measures
from eegaffect_service.headsets.monitor import REPORT_EVERY_S, RateMeter, SignalMonitor, TraceThinner
from eegaffect_service.headsets.raw_recorder import RawRecorder
from eegaffect_service.headsets.signal_clock import SignalClock
from eegaffect_service.headsets.timeline import NoTimeline, Timeline
from eegaffect_service.headsets.wearing import Wearing
from eegaffect_service.messages.message import Message, Publish, timestamp

# Is given every chunk, and the number of its connection's samples before it (0 after each reconnect).
Tap: TypeAlias = Callable[[StreamInfo, Chunk, int], None]

_TRACE_EVERY_S = 0.1
_REPORT_WINDOW_S = 2.0
# A backlog arrives at once. Timestamps that still lie before a handover after this long are wrong.
_LONGEST_DISCARD_S = 3.0
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class RoomContext:
    """What all the headsets of a room share."""

    publish: Publish
    is_traced: Callable[[str], bool]
    warnings: Callable[[], list[str]]
    hop: float
    baseline_s: float
    timeline: Timeline = field(default_factory=NoTimeline)
    for_channels: ForChannels = lambda model, _: model


class Pipeline:
    """Not thread-safe: its Headset holds a lock around every call.

    Attributes:
        info: What the latest connection carries.
        display_name: What people have chosen to call the headset.
        notice: A warning about how the headset was set up, for its status.
        is_simulator: The source's own markers give its hidden state, so they are recorded but are not events.
    """

    def __init__(self, name: str, model: Model | None, recorder: RawRecorder, context: RoomContext) -> None:
        self.scoring = HeadsetScoring(model, context.hop, context.baseline_s, context.for_channels)
        self.recorder = recorder
        self.wearing = Wearing()
        self.measures = Measures((), None, None)
        self.taps: list[Tap] = []
        self.info: StreamInfo | None = None
        self.display_name: str | None = None
        self.notice: str | None = None
        self.is_simulator = False
        self.rate_meter = RateMeter(1.0)
        self.readings = 0
        self._name = name
        self._context = context
        self._clock = SignalClock(1.0)
        self._unit_warning: str | None = None
        self._wants_baseline = False
        self._handed_over: float | None = None
        self._discard_until = math.inf
        # The samples of the connection from which a reading is awaited, the monitor started, and it last reported.
        self._waiting_from = self._monitored_from = self._reported_at = 0
        self._scored_until = 0

    @property
    def model(self) -> Model | None:
        """The one in use."""
        return self.scoring.model

    @property
    def problem(self) -> str | None:
        """Why the model cannot score this connection. Quality still goes out, which helps to map channels."""
        return self.scoring.problem

    @property
    def state(self) -> str:
        if self.problem:
            return "error"
        if live := self.scoring.live:
            return live.scorer.state
        return "streaming" if self._clock.samples and not self.model else "warming_up"

    @property
    def seconds_without_reading(self) -> float:
        """Of signal, since the last reading, the baseline or the scorer's start."""
        return max(self._scored_until - self._waiting_from, 0) / self.info.rate if self.info else 0.0

    @property
    def needs_markers(self) -> bool:
        return (model := self.model) is not None and model.kind == "erp"

    @property
    def signal_warnings(self) -> tuple[str | None, ...]:
        """What a device's signal has shown about its unit, its rate and its link."""
        return self._unit_warning, self.rate_meter.warning, self.rate_meter.loss_warning

    def samples_wanted(self, rate: float, pending: int = 0) -> int:
        """How many samples the headset can sleep through, after those that are `pending` have been pushed."""
        pause = math.ceil(rate * (_TRACE_EVERY_S if self._context.is_traced(self._name) else REPORT_EVERY_S))
        if (live := self.scoring.live) is None:
            return pause
        if (until_window := live.scorer.samples_until_window - pending) <= 0 < pending:
            hop = self._context.hop * rate
            until_window = math.ceil(hop + until_window % -hop)
        return max(min(pause, until_window), 1)

    def connect(self, info: StreamInfo) -> None:
        self.info, self._clock = info, SignalClock(info.rate)
        self.rate_meter, self._unit_warning = RateMeter(info.rate), None
        if question := self.wearing.doubt_on_connecting(info.device.key if info.device else None):
            self.hand_over(self.wearing.in_doubt(question))
        else:
            self._restart()

    def score_with(self, model: Model | None, baseline: Rows | None = None) -> None:
        """Use the wearer's model, or else this one, from an empty window. A wearer's recent baseline is used again."""
        self.scoring.own_model = model
        if baseline is None and not self.wearing.wearer:
            self.scoring.baselines.forget()
        self._start_scoring(baseline)

    def retake_baseline(self, *, for_measures: bool = False) -> None:
        """`for_measures` takes one even where neither a model nor a wearer asks for it."""
        self._wants_baseline |= for_measures
        self.scoring.baselines.forget()
        self._start_scoring()

    def hand_over(self, wearing: Wearing) -> None:
        """Nothing that was measured before this call, even if it has yet to arrive, is given to the new wearer."""
        self.wearing, self._wants_baseline = wearing, False
        wearing.device = wearing.device or (self.info.device.key if self.info and self.info.device else None)
        self.scoring.baselines = Baselines(wearing.folder)
        self.recorder.hand_over(wearing.wearer, wearing.folder)
        if self.info:
            self._handed_over, self._discard_until = time.time(), math.inf
        self._restart()

    def push(self, info: StreamInfo, chunk: Chunk, announce: Callable[[], None]) -> Steps[None]:
        """`announce` sends a status if it has changed, so that `streaming` comes before the first reading."""
        if question := self.wearing.doubt_on_signal():
            self.hand_over(self.wearing.in_doubt(question))
            announce()
        clock, timeline = self._clock, self._context.timeline
        clock.add_chunk(chunk.length, utc_time(chunk))
        self.rate_meter.push(chunk.length, chunk.arrived or time.monotonic(), after_gap=chunk.after_gap)
        for marker in (each for each in chunk.markers if each.stream or not self.is_simulator):
            moment, duration_s = marker.time or clock.time_of(marker.sample), marker.duration / info.rate
            timeline.add_marker(self._name, self.wearing.wearer, marker.label, moment, duration_s or None)
        if self._handed_over is not None and not (chunk := self._since(self._handed_over, info, chunk)).length:
            return
        yield from self._score(info, chunk, announce)
        # Raw EEG of somebody unknown would have nobody's consent, and no erasure of a wearer would find it.
        if not self.wearing.question:
            self.recorder.write(info, chunk, clock, timeline.session)
        self._call_taps(info, chunk, clock.samples - chunk.length)
        self._monitor.push(chunk)
        if self._context.is_traced(self._name) and (trace := self._thinner.thin(chunk)):
            self._context.publish(Message("trace", self._name, trace))

    def report_signal(self, *, busy: bool = False) -> Steps[None]:
        """In a `busy` room the readings come first, and the reports follow each other without overlapping."""
        if busy and self.info and self._clock.samples - self._reported_at < (_REPORT_WINDOW_S - 0.1) * self.info.rate:
            return
        if not (self.info and (report := (yield from self._monitor.report(time.monotonic())))):
            return
        rate, stop = self.info.rate, self._clock.samples
        start = max(stop - round(_REPORT_WINDOW_S * rate), self._monitored_from)
        new_s, self._reported_at = (stop - self._reported_at) / rate, stop
        self._unit_warning = self._monitor.unit_warning
        fields = {
            "time": timestamp(),
            **report,
            "baseline_progress": self.scoring.baseline_progress,
            "measured_rate": self.rate_meter.measured,
            **self._circumstances(start, stop),
            "window_s": round((stop - start) / rate, 3),
            **self.measures.fields(report["quality"], report["band_power"], new_s),
        }
        self._context.publish(Message("signal", self._name, fields))
        self.scoring.baselines.keep(self._measures_key, self.measures.baseline)
        if question := self.wearing.doubt_on_quality(report["quality"].values(), new_s):
            self.hand_over(self.wearing.in_doubt(question))

    def _score(self, info: StreamInfo, chunk: Chunk, announce: Callable[[], None]) -> Steps[None]:
        if (live := self.scoring.live) is None:
            self.scoring.pass_over(chunk.length / info.rate)
            return
        was_waiting = live.scorer.state == "warming_up"
        yield from live.score(chunk, partial(self._publish_reading, announce))
        self._scored_until = self._clock.samples
        if not was_waiting or live.scorer.state != "warming_up":
            self._waiting_from = self._clock.samples
        self.scoring.keep_baseline()

    def _publish_reading(self, announce: Callable[[], None], scored: Scored) -> None:
        announce()
        self.readings += 1
        fields = {"time": timestamp(), **scored.fields, **self._circumstances(scored.start, scored.stop)}
        self._context.publish(Message("reading", self._name, fields, scored.arrived, scored.lsl_time))

    def _circumstances(self, start: int, stop: int) -> dict[str, Any]:
        """Whose these samples of the connection are, and when they were taken."""
        first, last, timeline = self._clock.time_of(start), self._clock.time_of(stop - 1), self._context.timeline
        return {
            "wearer": self.wearing.wearer,
            "session": timeline.session,
            "condition": timeline.condition(self._name, first, last),
            "signal_time": timestamp(datetime.fromtimestamp(last, UTC)),
        }

    def _since(self, handed_over: float, info: StreamInfo, chunk: Chunk) -> Chunk:
        """The part of the chunk that was measured after the handover."""
        now = time.monotonic()
        self._discard_until = min(self._discard_until, now + _LONGEST_DISCARD_S)
        # No sample was taken after it arrived, whatever its sender's clock says.
        last = min(self._clock.latest, time.time() - (now - (chunk.arrived or now)))
        kept = chunk.length if now > self._discard_until else math.ceil((last - handed_over) * info.rate)
        kept = min(max(kept, 0), chunk.length)
        if kept:
            self._handed_over = None
        if kept == chunk.length:
            return chunk
        self.scoring.pass_over((chunk.length - kept) / info.rate)
        self._restart(self._clock.samples - kept)
        return chunk.part(chunk.length - kept, chunk.length, chunk.markers)

    def _restart(self, position: int | None = None) -> None:
        """Forget every sample before this one of the connection; by default, all so far."""
        position = self._clock.samples if position is None else position
        if self.info:
            self._monitor, self._thinner = SignalMonitor(self.info), TraceThinner(self.info)
        self._monitored_from = self._reported_at = position
        self._start_scoring(position=position)

    def _start_scoring(self, baseline: Rows | None = None, position: int | None = None) -> None:
        self._waiting_from = self._scored_until = self._clock.samples if position is None else position
        self.scoring.start(self.info, self._waiting_from, self.wearing.model, baseline)
        if info := self.info:
            wanted = self._wants_baseline or self.wearing.wearer or self.state == "baseline"
            self._measures_key = baseline_key("measures", info.channels, simulated=info.simulated)
            known = self.scoring.baselines.find(self._measures_key)
            self.measures = Measures(info.channels, known, self._context.baseline_s if wanted else None)

    def _call_taps(self, info: StreamInfo, chunk: Chunk, position: int) -> None:
        for tap in tuple(self.taps):
            try:
                tap(info, chunk, position)
            except Exception:
                log.exception("A tap on %s failed, and was taken off.", self._name)
                self.taps.remove(tap)
