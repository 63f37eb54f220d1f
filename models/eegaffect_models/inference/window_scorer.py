"""From one person's chunks of signal to a prediction per window."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from eegaffect_devices.core.chunk import Chunk, Samples
from eegaffect_devices.core.quoting import listed
from eegaffect_devices.core.recording import Recording
from eegaffect_models.core.arrays import Flags
from eegaffect_models.core.steps import Steps
from eegaffect_models.inference.baseline import BaselineCollector, recorded_baseline
from eegaffect_models.inference.model import Model
from eegaffect_models.inference.prediction import Labeller, Prediction, class_probabilities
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
        window_s, self._personal = model.recipe.window_s, model.path.personal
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

    def steps(self, chunk: Chunk, newest_only: bool) -> Steps[list[Prediction]]:
        windows = self._cutter.push(chunk)
        if self._collector is not None:
            if (resting := (yield from self._collector.steps(chunk))) is None:
                return []
            self._adopt(resting)
            self._scored_from, self._collector = self._collector.stop, None
        windows = [window for window in windows if window.elapsed >= self._scored_from]
        if newest_only and windows:
            self.skipped += len(windows) - 1
            windows = windows[-1:]
        self._streaming |= bool(windows)
        predictions = []
        for window in windows:
            predictions += [(yield from self._predict(window))]
        return predictions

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

    def _predict(self, window: RawWindow) -> Steps[Prediction]:
        model, end = self._model, window.elapsed + window.samples.shape[1]
        signal = window.samples, self._rate, window.no_contact, self._check_contact
        states, withheld, usable, probabilities = yield partial(
            _classify, model, *signal, self.baseline or {}, self._without_baseline
        )
        return Prediction(
            round(self._start_s + window.elapsed / self._rate, 6),
            round(self._start_s + end / self._rate, 6),
            *self._labeller.label(probabilities, window.elapsed, end),
            withheld,
            dict(zip(model.channels, states, strict=True)),
            model.id,
            window.bridged,
            window.stop,
            usable=round(usable, 3),
            start=window.start,
        )


def _classify(
    model: Model,
    samples: Samples,
    rate: float,
    no_contact: Flags | None,
    check_contact: bool,
    baseline: Rows,
    without_baseline: list[str],
) -> tuple[tuple[str, ...], str | None, float, list[float] | None]:
    """A raw window's channel states, why it is withheld, its usable share, and its probabilities."""
    found = model.path.extract(samples, rate, no_contact, check_contact=check_contact)
    usable, withheld = found.usable, found.withheld
    if without_baseline and not withheld:
        # A channel that works now is of no use if it did not during the baseline.
        good = {name for name, state in zip(model.channels, found.states, strict=True) if state == GOOD}
        usable = usable * len(good.difference(without_baseline)) / len(good)
        withheld = None if usable else "no baseline for the channels that work: take a new one"
    return (
        found.states,
        withheld,
        usable,
        None if withheld else class_probabilities(model, found.rows, baseline, usable),
    )
