"""One attempt at one step: it stores the signal, and judges it as training will."""

import time
from contextlib import suppress
from pathlib import Path

from eegaffect_devices.channels.identification import pick_channels
from eegaffect_devices.core.chunk import Chunk
from eegaffect_devices.core.files import discard
from eegaffect_devices.sources.base import StreamInfo
from eegaffect_devices.writers.bdf_writer import BdfWriter
from eegaffect_models.preprocessing.cleaning import LATEST, clean
from eegaffect_models.preprocessing.windows import WindowCutter
from eegaffect_service.calibration.plan import LEAD_IN_S, Plan, Step
from eegaffect_service.calibration.record import Recorded
from eegaffect_service.messages.message import timestamp

DROPPED_OUT = "The headset dropped out, so this step has to be done again."
_LONGEST_SILENCE_S = 5.0


class StepFailed(Exception):
    """The step has to be done again. The message says why."""


class StepRecording:
    """Counts samples and not seconds, so its length does not depend on the clock or on how samples are chunked."""

    def __init__(self, plan: Plan, step: Step, info: StreamInfo, path: Path | None) -> None:
        self.step = step
        self._info = info
        self._channels = plan.channels
        self._picks = pick_channels(info.channels, plan.channels)
        self._lead_in = round(LEAD_IN_S * info.rate) if path else 0
        self._length = self._lead_in + round((step.duration_s - (LEAD_IN_S if path else 0)) * info.rate)
        window = round(plan.window_s * info.rate) if path else self._length
        window_s = window / info.rate
        self._cutter = WindowCutter(plan.channels, plan.channels, info.rate, window_s, window_s, LATEST)
        self._check_contact = info.needs_contact_check
        self._expected = max((self._length - self._lead_in) // window, 1)
        self._judged: list[str | None] = []
        self._taken = 0
        self._next: int | None = None
        self._started = self._heard = time.monotonic()
        self._writer = None
        if path:
            self._writer = BdfWriter(
                path,
                plan.channels,
                info.rate,
                overwrite=True,
                simulated=info.simulated,
                check_contact=info.check_contact,
            )

    @property
    def progress(self) -> float:
        return self._taken / self._length

    def push(self, info: StreamInfo, chunk: Chunk, position: int) -> Recorded | None:
        """Returns the step once it is whole, and raises StepFailed if it cannot be used."""
        arrived = chunk.arrived or time.monotonic()
        if self._next is None and arrived < self._started:
            return None  # A backlog from before the prompt.
        silence_s = arrived - self._heard - chunk.length / info.rate
        same_signal = (info.channels, info.rate) == (self._info.channels, self._info.rate)
        if not same_signal or self._next not in (None, position) or silence_s > _LONGEST_SILENCE_S:
            raise StepFailed(DROPPED_OUT)
        self._next, self._heard = position + chunk.length, arrived
        chunk = chunk.pick(self._picks).part(0, self._length - self._taken)
        if self._writer:
            self._writer.write(chunk)
        if (judged := chunk.part(max(self._lead_in - self._taken, 0), chunk.length)).length:
            self._judged += [
                clean(window.samples, info.rate, LATEST, window.no_contact, check_contact=self._check_contact).withheld(
                    self._channels
                )
                for window in self._cutter.push(judged)
            ]
        self._taken += chunk.length
        return self._finish() if self._taken == self._length else None

    def discard(self) -> None:
        if self._writer:
            with suppress(OSError):
                self._writer.close()
            discard(self._writer.path)

    def _finish(self) -> Recorded:
        if not self._judged:
            raise StepFailed("Samples were lost all through this step. Bring the receiver closer, and do it again.")
        reasons = self._judged
        if all(reasons):
            raise StepFailed(
                f"The signal could not be used ({reasons[-1]}). Improve the contact, and do this step again."
            )
        if self._writer:
            self._writer.close()
        file = self._writer.path.name if self._writer else None
        good = reasons.count(None)
        return Recorded(
            prompt=self.step.prompt,
            file=file,
            time=timestamp(),
            windows=max(self._expected, len(reasons)),
            good_windows=good,
        )
