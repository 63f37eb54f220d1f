"""From one person's chunks of signal to predictions. `score` and the live service share it."""

from collections.abc import Callable, Iterator, Sequence
from math import isfinite
from os import PathLike
from typing import Any

from eegaffect_devices.core.chunk import Chunk
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.recording import Recording
from eegaffect_models.core.steps import Steps, run_steps
from eegaffect_models.inference.epoch_scorer import EpochScorer, check_stimuli
from eegaffect_models.inference.model import Model
from eegaffect_models.inference.prediction import Prediction
from eegaffect_models.inference.window_features import Rows
from eegaffect_models.inference.window_scorer import WindowScorer

__all__ = ["Prediction", "Scorer", "score_recording", "scoring_steps"]


class Scorer:
    """Scores one person's stream. The predictions do not depend on how it is chunked.

    A model that needs a baseline, and is given none, takes the first `baseline_s` seconds of good signal for it, and
    scores only windows that begin after them. An ERP model has no hop and no baseline: it gives a prediction for each
    of the chunks' stimulus markers, whose samples count from this scorer's first.

    Args:
        channels: The names of the chunks' rows.
        rate: Samples a second.
        hop: Seconds from one window to the next.
        baseline: A recording of the same person, or the `baseline` of their previous scorer.
        start_s: Seconds of signal that came before this scorer's first sample.
        check_contact: False labels the signal even where it does not look like EEG.

    Example:
        >>> scorer = Scorer(model, ["F3", "F4"], 256)  # doctest: +SKIP
        >>> predictions = scorer.push(Chunk(microvolts))  # doctest: +SKIP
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
        model = model.for_channels(channels)
        self._scorer = (
            EpochScorer(model, channels, rate, start_s, check_contact)
            if model.kind == "erp"
            else WindowScorer(model, channels, rate, hop, baseline_s, baseline, start_s, check_contact)
        )

    @property
    def state(self) -> str:
        """One of "warming_up", "baseline" and "streaming"."""
        return self._scorer.state

    @property
    def baseline(self) -> Rows | None:
        """The wearer's baseline once it is complete, which another scorer of this model can be given."""
        return self._scorer.baseline

    @property
    def baseline_progress(self) -> float:
        """From 0 to 1."""
        return self._scorer.baseline_progress

    @property
    def samples_until_window(self) -> int:
        """How many more samples complete the next window."""
        return self._scorer.samples_until_window

    @property
    def signal_s(self) -> float:
        """The end of the signal so far, on the scale of `Prediction.end_s`."""
        return self._scorer.signal_s

    @property
    def skipped(self) -> int:
        """How many windows `newest_only` has left unscored."""
        return self._scorer.skipped

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the wearer should be told now, such as why there is no label yet."""
        return self._scorer.warnings

    def push(self, chunk: Chunk, *, newest_only: bool = False) -> list[Prediction]:
        """A prediction for each window that the chunk completes, or only for the last, with the others `skipped`."""
        return run_steps(scoring_steps(self, chunk, newest_only=newest_only))


def scoring_steps(scorer: Scorer, chunk: Chunk, *, newest_only: bool) -> Steps[list[Prediction]]:
    """`Scorer.push`, for a server that has other processes do the arithmetic."""
    if isinstance(inner := scorer._scorer, EpochScorer):
        return inner.push(chunk, newest_only)
    return (yield from inner.steps(chunk, newest_only))


def score_recording(
    model: Model,
    recording: Recording | str | PathLike[str] | Any,
    *,
    hop: float = 0.5,
    baseline: Recording | str | PathLike[str] | Any | None = None,
    baseline_s: float = 60.0,
    warn: Callable[[str], None] | None = None,
) -> Iterator[Prediction]:
    """The predictions that a recording would give if it were streamed live.

    Args:
        recording: A `Recording`, the path of a file, or an MNE Raw.
        hop: Seconds from one window to the next.
        baseline: The same person at rest, in any of those forms. Without it, the first `baseline_s` seconds are used.
        warn: Is given each of the scorer's warnings, once.

    Example:
        >>> labels = [one.label for one in score_recording(model, "task.edf", baseline="rest.edf")]  # doctest: +SKIP
    """
    recording = _as_recording(recording)
    scorer = Scorer(
        model,
        recording.channels,
        recording.rate,
        hop=hop,
        baseline=None if baseline is None else _as_recording(baseline),
        baseline_s=baseline_s,
        check_contact=recording.needs_contact_check,
    )
    size, said = 8192, set[str]()
    if model.kind == "erp":
        check_stimuli(model, recording)
    else:
        # Few windows to a chunk, so that a tiny hop needs no more memory than a long one.
        size = min(round(32 * hop * recording.rate), size)
    for chunk in recording.chunks(size):
        yield from scorer.push(chunk)
        for warning in scorer.warnings:
            # What is in brackets changes from window to window.
            if warn and (gist := warning.partition("(")[0]) not in said:
                said.add(gist)
                warn(warning)


def _as_recording(source: Any) -> Recording:
    if isinstance(source, Recording):
        return source
    if isinstance(source, str | PathLike):
        from eegaffect_devices.readers import read_recording

        return read_recording(source)
    if not hasattr(source, "info"):
        kind = type(source).__name__
        raise InputError(f"Cannot score a {kind}. Give a path or an MNE Raw; for an array, use eegaffect.score.")
    from eegaffect_devices.readers.from_mne import recording_from_mne

    return recording_from_mne(source)
