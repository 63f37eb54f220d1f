"""From one person's chunks of signal to a prediction per window."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eegaffect_devices.core.chunk import Chunk
from eegaffect_devices.core.quoting import listed
from eegaffect_devices.core.recording import Recording
from eegaffect_models.inference.baseline import BaselineCollector, recorded_baseline
from eegaffect_models.inference.model import Model
from eegaffect_models.inference.prediction import Labeller, Prediction
from eegaffect_models.inference.window_features import Extracted, Rows
from eegaffect_models.preprocessing.quality import GOOD
from eegaffect_models.preprocessing.windows import RawWindow, WindowCutter

_RESTARTS_WORTH_A_WARNING = 3


class WindowScorer:
    """What `Scorer` does for a model of windows."""

    def __init__(
        self,
        model: Model,
        channels: Sequence[str],
        rate: float,
        hop: float,
        baseline_s: float,
        baseline: Recording | Rows | None,
        start_s: float,
        check_contact: bool,
    ) -> None:
        self._model, self._rate, self._start_s, self._check_contact = model, rate, start_s, check_contact
        window_s, self._personal = model.recipe.window_s, model.path.personal()
        self._cutter = WindowCutter(channels, model.channels, rate, window_s, hop, model.recipe.cleaning)
        self._labeller = Labeller(model)
        self._collector = None
        self._baseline_warnings: tuple[str, ...] = ()
        self._without_baseline: list[str] = []
        self._scored_from = 0
        self._streaming = False
        self.skipped = 0
        self.baseline: Rows | None = None
        if not model.needs_baseline:
            return
        if isinstance(baseline, Recording):
            self._adopt(recorded_baseline(baseline, self._personal, window_s, check_contact=check_contact))
        elif baseline is not None and baseline.keys() >= self._personal.extractors.keys():
            self._use({key: baseline[key] for key in self._personal.extractors})
        else:
            self._collector = BaselineCollector(
                self._personal, window_s, channels, rate, baseline_s, check_contact=check_contact
            )

    @property
    def state(self) -> str:
        if self._collector is not None:
            return "baseline"
        return "streaming" if self._streaming and self._cutter.buffer.is_full else "warming_up"

    @property
    def baseline_progress(self) -> float:
        return 1.0 if self._collector is None else self._collector.progress

    @property
    def samples_until_window(self) -> int:
        return self._cutter.buffer.samples_until_window

    @property
    def signal_s(self) -> float:
        return self._start_s + self._cutter.elapsed / self._rate

    @property
    def warnings(self) -> tuple[str, ...]:
        if self._cutter.restarts >= _RESTARTS_WORTH_A_WARNING:
            advice = self._model.advice()[:1] if self._model.recipe.cleaning == 1 else ()
            window_s = self._model.recipe.window_s
            return (
                f"The signal keeps breaking off before a window of {window_s:g} s is full. Check the link.",
                *advice,
            )
        if self._collector is not None and self._collector.withheld:
            return (f"The baseline is waiting for good signal ({self._collector.withheld}). Check the contact.",)
        return self._baseline_warnings

    def push(self, chunk: Chunk, newest_only: bool) -> list[Prediction]:
        windows = self._cutter.push(chunk)
        if self._collector is not None:
            if (resting := self._collector.push(chunk)) is None:
                return []
            self._adopt(resting)
            self._scored_from, self._collector = self._collector.stop, None
        windows = [window for window in windows if window.elapsed >= self._scored_from]
        if newest_only and windows:
            self.skipped += len(windows) - 1
            windows = windows[-1:]
        self._streaming |= bool(windows)
        return [self._predict(window) for window in windows]

    def _adopt(self, windows: Sequence[Extracted]) -> None:
        self._use(self._personal.references(self._personal.stack([one.rows for one in windows])))
        if profile := self._model.baselines:
            self._baseline_warnings += tuple(profile.warnings(np.array([one.log_power for one in windows])))

    def _use(self, baseline: Rows) -> None:
        self.baseline, self._without_baseline = baseline, self._personal.without_baseline(baseline)
        if self._without_baseline:
            names = listed(self._without_baseline, 4)
            self._baseline_warnings += (
                f"Left out, for bad signal all through the baseline: {names}. A new baseline can bring that back.",
            )

    def _less_unknown_channels(self, found: Extracted) -> Extracted:
        """A channel that works now is of no use if it did not during the baseline."""
        good = [name for name, state in zip(self._model.channels, found.states, strict=True) if state == GOOD]
        if left := len(set(good).difference(self._without_baseline)):
            return replace(found, usable=found.usable * left / len(good))
        return replace(found, withheld="no baseline for the channels that work: take a new one", usable=0.0)

    def _predict(self, window: RawWindow) -> Prediction:
        model = self._model
        found = model.path.extract(window.samples, self._rate, window.no_contact, check_contact=self._check_contact)
        if self._without_baseline and not found.withheld:
            found = self._less_unknown_channels(found)
        rows, end = None if found.withheld else found.rows, window.elapsed + window.samples.shape[1]
        labelled = self._labeller.label(rows, self.baseline or {}, found.usable, window.elapsed, end)
        return Prediction(
            round(self._start_s + window.elapsed / self._rate, 6),
            round(self._start_s + end / self._rate, 6),
            *labelled,
            found.withheld,
            dict(zip(model.channels, found.states, strict=True)),
            model.id,
            window.bridged,
            window.stop,
            usable=round(found.usable, 3),
            start=window.start,
        )
