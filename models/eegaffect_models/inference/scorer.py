"""From one person's chunks of signal to predictions. `score` and the live service share it."""

from collections.abc import Iterator, Sequence
from math import isfinite

from eegaffect_devices.core.chunk import Chunk
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.recording import Recording
from eegaffect_models.inference.epoch_scorer import EpochScorer, check_stimuli
from eegaffect_models.inference.model import Model
from eegaffect_models.inference.prediction import Prediction
from eegaffect_models.inference.window_features import Rows
from eegaffect_models.inference.window_scorer import WindowScorer

__all__ = ["Prediction", "Scorer", "score_recording"]


class Scorer:
    """Scores a stream that carries `channels` at `rate`. The predictions do not depend on how it is chunked.

    A model that needs a baseline, and is given none, takes the first `baseline_s` seconds of good signal for it, and
    scores only windows that begin after them. An ERP model has no hop and no baseline: it gives a prediction for each
    of the chunks' stimulus markers, whose samples count from this scorer's first.

    Args:
        baseline: A recording of the same person, or the `baseline` of their previous scorer.
        start_s: Seconds of signal that came before this scorer's first sample.
        check_contact: False labels the signal even where it does not look like EEG.
    """

    def __init__(
        self,
        model: Model,
        channels: Sequence[str],
        rate: float,
        *,
        hop: float = 0.5,
        baseline_s: float = 60.0,
        baseline: Recording | Rows | None = None,
        start_s: float = 0.0,
        check_contact: bool = True,
    ) -> None:
        if not (isfinite(baseline_s) and baseline_s > 0):
            raise InputError(f"A baseline of {baseline_s:g} s is impossible. Give a length above zero, such as 60.")
        self._scorer = (
            EpochScorer(model, channels, rate, start_s)
            if model.kind == "erp"
            else WindowScorer(model, channels, rate, hop, baseline_s, baseline, start_s)
        )

    @property
    def state(self) -> str:
        return self._scorer.state

    @property
    def baseline(self) -> Rows | None:
        return self._scorer.baseline

    @property
    def baseline_progress(self) -> float:
        return self._scorer.baseline_progress

    @property
    def samples_until_window(self) -> int:
        return self._scorer.samples_until_window

    @property
    def skipped(self) -> int:
        return self._scorer.skipped

    def push(self, chunk: Chunk, *, newest_only: bool = False) -> list[Prediction]:
        """A prediction for each window that the chunk completes, or only for the last, with the others `skipped`."""
        return self._scorer.push(chunk, newest_only)


def score_recording(
    model: Model, recording: Recording, *, hop: float = 0.5, baseline: Recording | None = None, baseline_s: float = 60.0
) -> Iterator[Prediction]:
    """The predictions that the recording would give if it were streamed live."""
    scorer = Scorer(model, recording.channels, recording.rate, hop=hop, baseline=baseline, baseline_s=baseline_s)
    size = 8192
    if model.kind == "erp":
        check_stimuli(model, recording)
    else:
        # Few windows to a chunk, so that a tiny hop needs no more memory than a long one.
        size = min(round(32 * hop * recording.rate), size)
    for chunk in recording.chunks(size):
        yield from scorer.push(chunk)
