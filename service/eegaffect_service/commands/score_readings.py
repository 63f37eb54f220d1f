"""A recording's readings, as `score` prints them and as `eegaffect.score` tabulates them."""

from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import accumulate
from typing import Any

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import listed, shown
from eegaffect_devices.core.recording import Recording
from eegaffect_models.datasets.blocks import blocks_of
from eegaffect_models.datasets.trials import BASELINE
from eegaffect_models.inference.model import Model
from eegaffect_models.inference.prediction import Prediction
from eegaffect_models.inference.scorer import score_recording
from eegaffect_service.messages.message import timestamp


@dataclass(frozen=True)
class Scoring:
    """How recordings are scored.

    Attributes:
        warn: Gets each sentence that the user should hear.
        baseline_marker: Each recording's first block under this marker is its baseline.
        option_names: What the caller's user types for a baseline, for its length and for its marker.
    """

    model: Model
    hop: float
    baseline: Recording | None
    baseline_s: float
    warn: Callable[[str], None]
    baseline_marker: str | None = None
    option_names: tuple[str, str, str] = ("--baseline RECORDING", "--baseline-seconds", "--baseline-marker")

    def __post_init__(self) -> None:
        if self.baseline is not None and self.baseline_marker is not None:
            raise InputError(f"Give {self.option_names[0]} or {self.option_names[2]}, and not both.")

    def readings(self, recording: Recording, name: str, first_id: int = 1) -> Iterator[dict[str, Any]]:
        """The `reading` messages of a headset called `name`. Raises InputError if there is none."""
        model = self.model.for_channels(recording.channels)

        def warn(warning: str) -> None:
            self.warn(f"{name}: {warning}")

        for caution in (*model.cautions(), *model.advice()):
            self.warn(caution)
        for warning in recording.warnings:
            warn(warning)
        baseline = self._baseline_for(recording, name)
        if baseline is not None and not model.needs_baseline:
            self.warn("This model uses no baseline, so giving one changes nothing.")
        conditions, prediction = _Conditions(recording), None
        predictions = score_recording(
            model, recording, hop=self.hop, baseline=baseline, baseline_s=self.baseline_s, warn=warn
        )
        for number, prediction in enumerate(predictions, first_id):
            # Not every file has a clock that can be trusted, so `time` counts from the start of 1970.
            time = timestamp(datetime.fromtimestamp(prediction.end_s, UTC))
            context = {"wearer": None, "session": None, "condition": conditions.of(prediction), "signal_time": None}
            yield {"type": "reading", "id": number, "headset": name, "time": time, **prediction.fields(), **context}
        if prediction is None:
            raise InputError(f"{name} ({recording.duration_s:.1f} s) gives no reading: {self._why_no_reading()}")

    def _baseline_for(self, recording: Recording, name: str) -> Recording | None:
        blocks, wanted = blocks_of(recording), (self.baseline_marker or BASELINE).strip().casefold()
        block = next((block for block in blocks if block.label.casefold() == wanted), None)
        if self.baseline_marker is None:
            if block and self.baseline is None and self.model.needs_baseline:
                self.warn(
                    f"The first {self.baseline_s:g} s of good signal are the baseline. "
                    f"To use the block that is marked baseline instead, name it in {self.option_names[2]}."
                )
            return self.baseline
        if block is None:
            found = listed(sorted({block.label for block in blocks})) or "none"
            raise InputError(f"{name} has no marker {shown(self.baseline_marker)}. Its markers: {found}.")
        return recording.crop(block.start, block.stop)

    def _why_no_reading(self) -> str:
        if self.model.kind == "erp":
            return "its markers are too close to its end for a whole epoch. Give a longer recording."
        if self.model.needs_baseline and self.baseline is None and self.baseline_marker is None:
            return (
                f"this model takes the first {self.baseline_s:g} s of good signal as the person's baseline. "
                f"Give {self.option_names[0]}, or a smaller {self.option_names[1]}."
            )
        return f"a window needs {self.model.recipe.window_s:g} s of unbroken signal. Give a longer recording."


class _Conditions:
    """Finds the marker whose block holds a whole window; of several, the latest. An epoch has its stimulus."""

    def __init__(self, recording: Recording) -> None:
        self._blocks = blocks_of(recording)
        self._starts = [block.start for block in self._blocks]
        self._furthest = list(accumulate((block.stop for block in self._blocks), max))

    def of(self, prediction: Prediction) -> str | None:
        if prediction.stimulus:
            return prediction.stimulus.marker
        at = bisect_right(self._starts, prediction.start) - 1
        if at < 0 or self._furthest[at] < prediction.stop:
            return None
        while self._blocks[at].stop < prediction.stop:
            at -= 1
        return self._blocks[at].label
