"""One calibration, from consent to a model. Each change is on disk before it counts."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from eegaffect_devices.core import files
from eegaffect_devices.core.chunk import Chunk
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.sources.base import StreamInfo
from eegaffect_devices.sources.simulated import SimulatedSource
from eegaffect_devices.sources.simulator import NEUTRAL, QUADRANTS
from eegaffect_service.calibration.advice import advice_for
from eegaffect_service.calibration.plan import CLASSES, Labels, check_labels
from eegaffect_service.calibration.record import ALL_TRIALS_FILE, MODEL_FILE, TABLE_FILE, Rating, Record, save_record
from eegaffect_service.calibration.step_recording import DROPPED_OUT, StepFailed, StepRecording
from eegaffect_service.calibration.trainer import Training
from eegaffect_service.headsets.headset import Headset
from eegaffect_service.headsets.room import Conflict
from eegaffect_service.headsets.wearing import Wearing
from eegaffect_service.storage.folder import in_plain_words

_SIMULATED_AS = {name: name for name in QUADRANTS} | {"calm": "HVLA", "arithmetic": "LVHA"}
_NEXT = {
    "ready": "waits for its next step to be started",
    "recording": "is recording a step",
    "rating": "waits for a rating",
    "training": "is training",
    "trained": "has trained its model",
    "failed": "could not train a model",
}
_HANDED_OVER = "The headset changed hands, so this step has to be done again."
log = logging.getLogger(__name__)


def signal_of(headset: Headset) -> StreamInfo | None:
    """What the headset is sending, if it is. A model that cannot use its channels is no obstacle."""
    state, _ = headset.state()
    silent = state in ("connecting", "stalled", "ended") or (state == "error" and not headset.pipeline.problem)
    return None if silent else headset.pipeline.info


def needed_signal(headset: Headset) -> StreamInfo:
    if info := signal_of(headset):
        return info
    raise Conflict(f"The headset sends no signal: {headset.state()[1]} Try again once it does.")


class _Live(NamedTuple):
    """The step that is being recorded."""

    recording: StepRecording
    headset: Headset
    wearing: Wearing

    @property
    def is_handed_over(self) -> bool:
        return self.headset.pipeline.wearing is not self.wearing


class Calibration:
    """Any thread may call it. The headset's thread does so with its own lock held, so this never asks for that."""

    def __init__(self, folder: Path, record: Record, wearer: str | None = None) -> None:
        self.folder = folder
        self.wearer = wearer
        self.record = record
        self._lock = threading.RLock()
        self._live: _Live | None = None
        self._notice: str | None = None
        self._closed = False
        self._training: Training | None = None
        with self._lock:
            self._train_if_asked()

    @property
    def state(self) -> str:
        record = self.record
        facts = {
            "recording": self._live,
            "rating": record.unrated,
            "training": record.training,
            "failed": record.failure,
            "trained": record.model,
        }
        return next((state for state, holds in facts.items() if holds), "ready")

    @property
    def model_file(self) -> Path:
        """The model that it trains, or checks."""
        return self.folder.parents[3] / self.record.checked if self.record.checked else self.folder / MODEL_FILE

    def describe(self, headset: Headset | None) -> dict[str, Any]:
        """`headset` is the one through which it was asked for."""
        with self._lock:
            # A headset that is silent, or gone, calls no tap that could notice.
            if self._live and self._live.is_handed_over:
                self._end_step(notice=_HANDED_OVER)
            if self._live and (headset is not self._live.headset or not signal_of(headset)):
                self._end_step(notice=DROPPED_OUT)
            record, model = self.record, self.record.model
            progress = self._live.recording.progress if self._live else self._training and self._training.progress
            return {
                "state": self.state,
                "detail": self._training.stage if self._training else record.failure or self._notice or "",
                "progress": progress,
                "step": record.step,
                "trials_done": len(record.trials),
                "plan": record.plan,
                "folder": str(self.folder),
                "model": model,
                "in_use": bool(model and headset and (used := headset.pipeline.model) and used.id == model["id"]),
                "advice": advice_for(record),
                "wearer": self.wearer,
                "earlier": {"calibrations": len(record.earlier), "trials": sum(record.earlier.values())},
                "check": record.check if model else None,
                "cautions": model["cautions"] if model else [],
                "notes": record.notes if model else [],
            }

    def start_step(self, headset: Headset) -> None:
        with self._while("ready", "trained", "failed"):
            plan, info, wearing = self.record.plan, needed_signal(headset), headset.pipeline.wearing
            if wearing.wearer != self.wearer or wearing.question:
                raise Conflict("A calibration belongs to its wearer. First say who is wearing this headset.")
            if (step := self.record.step) is None:
                raise Conflict("Every step is done. Start a new calibration to record more.")
            if info.simulated != plan.simulated:
                raise Conflict("Simulated and real signal cannot share a calibration. Start a new one.")
            if self.state != "ready":
                self._change(model=None, failure=None, check=None)
            name = "baseline" if step.kind == "baseline" else f"trial-{len(self.record.trials) + 1:03d}"
            path = None if step.kind == "contact" else self.folder / f"{name}.bdf"
            _evoke(headset, _SIMULATED_AS.get(step.prompt, NEUTRAL))
            try:
                self._live, self._notice = _Live(StepRecording(plan, step, info, path), headset, wearing), None
            except BaseException:
                _evoke(headset, None)
                raise
            headset.pipeline.taps.append(self._tap)

    def drop_step(self) -> None:
        with self._while("recording", "rating"):
            if self._live:
                self._end_step()
            elif (unrated := self.record.unrated) and unrated.file:
                self._change(unrated=None)
                files.delete(self.folder / unrated.file)

    def rate(self, rating: Rating) -> None:
        with self._while("rating"):
            record = self.record
            if record.plan.kind == "quadrants" and None in (rating.valence, rating.arousal):
                raise InputError("This trial needs a rating. Give valence and arousal, each from 1 to 9.")
            assert record.unrated
            done = [*record.done, record.unrated.model_copy(update=rating.model_dump())]
            self._change(done=done, unrated=None, training=len(record.trials) + 1 == len(record.plan.order))

    def train(self, labels: Labels | None) -> None:
        with self._while("ready", "trained", "failed"):
            plan = self.record.plan
            check_labels(plan.kind, labels)
            if len(self.record.trials) < (least := 2 * len(CLASSES[plan.kind])):
                raise Conflict(f"A model cannot be tested on fewer than {least} trials. Record more first.")
            plan = plan.model_copy(update={"labels": labels or plan.labels})
            self._change(plan=plan, training=True, model=None, failure=None, check=None)

    def close(self) -> None:
        """It writes nothing after this."""
        with self._lock:
            self._closed = True
            self._end_step()
            if self._training:
                self._training.cancel()

    @contextmanager
    def _while(self, *states: str) -> Iterator[None]:
        with self._lock:
            if self._closed:
                raise Conflict("This calibration has been closed. Ask for the headset's calibration again.")
            if self.state not in states:
                raise Conflict(f"That cannot be done now: the calibration {_NEXT[self.state]}.")
            yield

    def _change(self, **changes: object) -> None:
        changed = self.record.model_copy(update=changes)
        save_record(self.folder, changed)
        self.record = changed
        self._train_if_asked()

    def _train_if_asked(self) -> None:
        if self.record.training and not self._training:
            table = self.folder / (ALL_TRIALS_FILE if self.record.earlier else TABLE_FILE)
            recipe = None if self.record.checked else self.record.plan.recipe
            self._training = Training(table, self.model_file, recipe, self._trained)

    def _trained(self, outcome: dict[str, Any]) -> None:
        with self._lock:
            # A result must not bring back a folder that was erased meanwhile.
            if self._closed or not self.folder.exists():
                return
            # Shown even if the disk is full; a restart would then train again.
            self.record, self._training = self.record.model_copy(update={"training": False, **outcome}), None
            try:
                self._change()
            except OSError as error:
                log.error("A calibration's result could not be saved. %s", in_plain_words(error))

    def _tap(self, info: StreamInfo, chunk: Chunk, position: int) -> None:
        with self._lock:
            try:
                if self._live and self._live.is_handed_over:
                    raise StepFailed(_HANDED_OVER)
                if not (self._live and (recorded := self._live.recording.push(info, chunk, position))):
                    return
                if self._live.recording.step.kind == "trial":
                    self._change(unrated=recorded)
                else:
                    self._change(done=[*self.record.done, recorded])
                self._end_step(keep=True)
            except StepFailed as reason:
                self._end_step(notice=str(reason))
            except OSError as error:
                self._end_step(notice=f"This step could not be saved. {in_plain_words(error)}")

    def _end_step(self, *, keep: bool = False, notice: str | None = None) -> None:
        if self._live:
            (step_recording, headset, _), self._live, self._notice = self._live, None, notice
            with suppress(ValueError):
                headset.pipeline.taps.remove(self._tap)
            _evoke(headset, None)
            if not keep:
                step_recording.discard()


def _evoke(headset: Headset, state: str | None) -> None:
    if isinstance(headset.source, SimulatedSource):
        headset.source.evoke(state)
