"""From one person's chunks of signal and markers to a prediction per stimulus."""

from collections.abc import Sequence

from eegaffect_devices.core.chunk import Chunk
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import listed
from eegaffect_devices.core.recording import Recording
from eegaffect_models.inference.epoch_averaging import Averager
from eegaffect_models.inference.epoch_features import Epoch, EpochPipeline
from eegaffect_models.inference.model import Model
from eegaffect_models.inference.prediction import Labeller, Prediction, Stimulus, class_probabilities
from eegaffect_models.preprocessing.epochs import Cut, EpochCutter


class EpochScorer:
    """What `Scorer` does for an ERP model. A stimulus that cannot be labelled still gets a prediction, withheld."""

    def __init__(self, model: Model, channels: Sequence[str], rate: float, start_s: float, check_contact: bool) -> None:
        self._model, self._rate, self._start_s = model, rate, start_s
        self._settings = model.recipe.epoch_settings
        self._cutter = EpochCutter(
            channels, model.channels, rate, self._settings, model.recipe.window_s, model.recipe.cleaning
        )
        self._path = EpochPipeline(model.path, model.recipe, rate, check_contact=check_contact)
        self._averager = Averager(self._settings)
        self._labeller = Labeller(model)
        self.state = "warming_up"
        self.baseline = None
        self.baseline_progress = 1.0
        self.skipped = 0
        self.warnings: tuple[str, ...] = ()

    @property
    def signal_s(self) -> float:
        return self._start_s + self._cutter.received / self._rate

    @property
    def samples_until_window(self) -> int:
        return self._cutter.samples_until_epoch

    def push(self, chunk: Chunk, newest_only: bool) -> list[Prediction]:
        cuts = self._cutter.push(chunk)
        if cuts:
            self.state = "streaming"
        if newest_only and cuts:
            *passed, newest = cuts
            self.skipped += len(passed)
            # They still join the running average, so that later readings are the ones that `score` gives.
            for cut in passed if self._settings.average > 1 else ():
                self._add(cut)
            cuts = [newest]
        return [self._predict(cut) for cut in cuts]

    def _add(self, cut: Cut) -> tuple[Epoch, Sequence[Epoch]]:
        epoch = self._path.epoch(cut)
        return epoch, () if epoch.withheld else self._averager.add(cut.kind, epoch)

    def _predict(self, cut: Cut) -> Prediction:
        epoch, averaged = self._add(cut)
        withheld, needed = epoch.withheld, self._settings.average
        if withheld is None and len(averaged) < needed:
            withheld = f"averaging: {len(averaged)} of {needed} epochs so far"
        onset_s = self._start_s + cut.marker.sample / self._rate
        start_s = onset_s - self._settings.before_s
        usable = 0.0 if withheld else sum(one.usable for one in averaged) / len(averaged)
        start = max(cut.marker.sample - round(self._settings.before_s * self._rate), 0)
        shares = None if withheld else class_probabilities(self._model, self._path.rows(averaged), {}, usable)
        return Prediction(
            round(max(start_s, self._start_s), 6),
            round(start_s + self._model.recipe.window_s, 6),
            *self._labeller.label(shares, start, cut.stop),
            withheld,
            dict(zip(self._model.channels, epoch.states, strict=False)),
            self._model.id,
            cut.bridged,
            cut.stop,
            Stimulus(cut.marker.label, round(onset_s, 6), 0 if withheld else needed),
            round(usable, 3),
            start,
        )


def check_stimuli(model: Model, recording: Recording) -> None:
    """Refuse a recording that could give no reading."""
    settings = model.recipe.epoch_settings
    if not recording.markers:
        raise InputError(
            "The recording has no markers, and this ERP model gives one reading per stimulus marker. "
            "Give a recording with markers, or a model of a window recipe."
        )
    if not any(settings.kind_of(marker.label) for marker in recording.markers):
        found = listed(sorted({marker.label for marker in recording.markers}))
        known = listed(list(settings.markers or ()))
        raise InputError(
            f"The recording's markers are {found}, and this model's stimuli are {known}. "
            "Send those markers, or train with others in the recipe's epochs.markers."
        )
