"""Which model scores a headset, against whose baseline, and where its window clock stands."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.sources.base import StreamInfo
from eegaffect_models.inference.model import Model
from eegaffect_models.inference.scorer import Scorer
from eegaffect_models.inference.window_features import Rows
from eegaffect_service.headsets.baselines import Baselines, baseline_key
from eegaffect_service.headsets.live_scorer import LiveScorer
from eegaffect_service.headsets.warm_up import warm_up

# Gives a model as it is used on these channels, which differs only for one that adapts to any headset.
ForChannels: TypeAlias = Callable[[Model, Sequence[str]], Model]


class HeadsetScoring:
    """Replaces a headset's scorer when its connection, its model or its wearer changes.

    Attributes:
        own_model: The headset's, which is used unless the wearer has a personal one that fits its channels.
        model: The one in use.
        live: Its scorer; None without a model or a connection, or if there is a `problem`.
        problem: Why the model cannot score this connection.
    """

    def __init__(self, model: Model | None, hop: float, baseline_s: float, for_channels: ForChannels) -> None:
        self.own_model = self.model = model
        self.is_personal = False
        self.live: LiveScorer | None = None
        self.problem: str | None = None
        self.baselines = Baselines()
        self._hop, self._baseline_s, self._for_channels = hop, baseline_s, for_channels
        self._misfit: str | None = None
        self._key, self._is_baseline_new = "", False
        self._skipped_before = 0
        self._signal_s = 0.0

    @property
    def skipped(self) -> int:
        return self._skipped_before + (live.scorer.skipped if (live := self.live) else 0)

    @property
    def baseline_progress(self) -> float | None:
        live, model = self.live, self.model
        return round(live.scorer.baseline_progress, 3) if live and model and model.needs_baseline else None

    @property
    def warnings(self) -> tuple[str | None, ...]:
        return self._misfit, *(live.scorer.warnings if (live := self.live) else ())

    def pass_over(self, seconds: float) -> None:
        """Move the window clock on by signal that no scorer saw."""
        self.stop()
        self._signal_s += seconds

    def keep_baseline(self) -> None:
        if self._is_baseline_new and self.live and (baseline := self.live.scorer.baseline):
            self.baselines.keep(self._key, baseline)
            self._is_baseline_new = False

    def stop(self) -> None:
        if live := self.live:
            self._skipped_before, self._signal_s, self.live = self.skipped, live.scorer.signal_s, None

    def start(self, info: StreamInfo | None, position: int, personal: Model | None, baseline: Rows | None) -> None:
        """Start from an empty window, at this sample of the connection. `baseline` is for the first choice of model."""
        self.stop()
        self.problem = self._misfit = None
        if personal and info:
            try:
                self._start_scorer(personal, info, position, baseline)
            except InputError:
                needs = ", ".join(personal.channels)
                self._misfit = f"The wearer's personal model is not used, because it needs the channels {needs}."
                personal = baseline = None
        self.is_personal = personal is not None
        if self.live:
            return
        self.model = personal or self.own_model
        if info and self.model:
            try:
                self._start_scorer(self.model, info, position, baseline)
            except InputError as error:
                self.problem = str(error)
        elif info:
            warm_up(None, info.rate)

    def _start_scorer(self, model: Model, info: StreamInfo, position: int, baseline: Rows | None) -> None:
        model = self._for_channels(model, info.channels)
        self._key = baseline_key(model.id, model.channels, simulated=info.simulated)
        scorer = Scorer(
            model,
            info.channels,
            info.rate,
            baseline=baseline or self.baselines.find(self._key),
            hop=self._hop,
            baseline_s=self._baseline_s,
            start_s=self._signal_s,
            check_contact=info.needs_contact_check,
        )
        self.model, self.live = model, LiveScorer(scorer, info.rate, position)
        self._is_baseline_new = baseline is not None or scorer.baseline is None
        self.keep_baseline()
        warm_up(model, info.rate)
