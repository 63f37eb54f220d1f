"""From one person's chunks of signal to a prediction per window."""

from collections.abc import Sequence

from eegaffect_devices.core.chunk import Chunk
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.recording import Recording
from eegaffect_devices.core.ring_buffer import Window
from eegaffect_models.inference.baseline import BaselineCollector, baseline_windows
from eegaffect_models.inference.model import Model
from eegaffect_models.inference.prediction import Labeller, Prediction
from eegaffect_models.inference.window_features import Rows
from eegaffect_models.preprocessing.windows import WindowCutter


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
    ) -> None:
        self._model, self._rate, self._start_s = model, rate, start_s
        self._cutter = WindowCutter(channels, model.channels, rate, model.recipe.window_s, hop)
        self._labeller = Labeller(model)
        self._collector = None
        self._scored_from = 0
        self._streaming = False
        self.skipped = 0
        self.baseline = _baseline_of(baseline, model) if isinstance(baseline, Recording) else baseline
        if model.needs_baseline and self.baseline is None:
            personal = model.path.personal()
            self._collector = BaselineCollector(personal, model.recipe.window_s, channels, rate, baseline_s)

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

    def push(self, chunk: Chunk, newest_only: bool) -> list[Prediction]:
        windows = self._cutter.push(chunk)
        if self._collector is not None:
            self.baseline = self._collector.push(chunk)
            if self.baseline is None:
                return []
            self._scored_from, self._collector = self._collector.stop, None
        windows = [window for window in windows if window.start >= self._scored_from]
        if newest_only and windows:
            self.skipped += len(windows) - 1
            windows = windows[-1:]
        self._streaming |= bool(windows)
        return [self._predict(window) for window in windows]

    def _predict(self, window: Window) -> Prediction:
        model = self._model
        extracted = model.path.extract(window.samples, self._rate)
        labelled = self._labeller.label(None if extracted.withheld else extracted.rows, self.baseline or {})
        start_s, end_s = (round(self._start_s + at / self._rate, 6) for at in (window.start, window.stop))
        quality = dict(zip(model.channels, extracted.states, strict=True))
        return Prediction(start_s, end_s, *labelled, extracted.withheld, quality, model.id, window.bridged, window.stop)


def _baseline_of(recording: Recording, model: Model) -> Rows | None:
    if not model.needs_baseline:
        return None
    path = model.path.personal()
    windows = baseline_windows(recording, model.channels, model.recipe.window_s)
    extracted = [path.extract(window.samples, recording.rate) for window in windows]
    if good := [one.rows for one in extracted if one.withheld is None]:
        return path.references(path.stack(good))
    cause = extracted[0].withheld if extracted else f"no unbroken {model.recipe.window_s:g} s"
    raise InputError(f"The baseline has no usable window ({cause}). Record a minute of rest with good contact.")
