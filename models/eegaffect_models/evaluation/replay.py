"""Plays a data set's trials to a saved model, with each person's baseline as the model would get it live."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from eegaffect_devices.channels.identification import pick_channels
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.recording import Recording
from eegaffect_models.datasets.trials import Trial
from eegaffect_models.inference.model import Model
from eegaffect_models.inference.prediction import Prediction
from eegaffect_models.inference.scorer import Scorer
from eegaffect_models.inference.window_features import Rows


@dataclass(frozen=True)
class Replayed:
    """A trial's predictions, and for each its first sample in the trial and the one after its last."""

    predictions: list[Prediction]
    spans: list[tuple[int, int]]
    warnings: tuple[str, ...]


def sittings(trials: Sequence[Trial]) -> list[tuple[list[Trial], list[Trial]]]:
    """For each session of each subject, its labelled trials, and its baseline rows or else all of the subject's."""
    labelled, resting = defaultdict(list), defaultdict(list)
    for trial in trials:
        if trial.is_baseline:
            for owner in {(trial.subject, None), (trial.subject, trial.session)}:
                resting[owner].append(trial)
        else:
            labelled[trial.subject, trial.session].append(trial)
    return [(own, resting[owner] or resting[owner[0], None]) for owner, own in labelled.items()]


def replay(model: Model, trials: Sequence[Trial], resting: Sequence[Trial]) -> list[Replayed]:
    """One sitting. Without `resting`, a model that needs a baseline takes it from the start of the trials."""
    baseline = _baseline(model, resting) if model.needs_baseline and resting else None
    replayed: list[Replayed] = []
    scorer, layout, pushed = None, None, 0
    for trial in trials:
        try:
            recording = trial.load()
            # As live, one scorer follows a wearer from trial to trial. An ERP's average never reaches into another run.
            if scorer is None or model.kind == "erp" or layout != (recording.channels, recording.rate):
                scorer, layout, pushed = _scorer(model, recording, baseline), (recording.channels, recording.rate), 0
            predictions = list(_predictions(scorer, recording, after_gap=pushed > 0))
        except InputError as error:
            raise error if trial.name in str(error) else InputError(f"{trial.name}: {error}") from None
        spans = [_span(model, prediction, recording.rate, pushed) for prediction in predictions]
        replayed.append(Replayed(predictions, spans, (*recording.warnings, *scorer.warnings)))
        baseline, pushed = scorer.baseline, pushed + recording.samples
    return replayed


def _scorer(model: Model, recording: Recording, baseline: Recording | Rows | None) -> Scorer:
    """Its windows do not overlap, so that each counts once, as in training."""
    checked = recording.needs_contact_check
    hop = model.recipe.window_s
    return Scorer(model, recording.channels, recording.rate, hop=hop, baseline=baseline, check_contact=checked)


def _predictions(scorer: Scorer, recording: Recording, *, after_gap: bool) -> Iterator[Prediction]:
    for number, chunk in enumerate(recording.chunks()):
        yield from scorer.push(replace(chunk, after_gap=True, lost=None) if after_gap and not number else chunk)


def _span(model: Model, prediction: Prediction, rate: float, pushed: int) -> tuple[int, int]:
    # An epoch's `stop` takes in the margin that it is filtered with.
    stop = prediction.start + round(model.recipe.window_s * rate) if prediction.stimulus else prediction.stop
    return prediction.start - pushed, stop - pushed


def _baseline(model: Model, resting: Sequence[Trial]) -> Rows | None:
    try:
        recording = joined([trial.load() for trial in resting], model.channels, model.recipe.window_s)
        return _scorer(model, recording, recording).baseline
    except InputError as error:
        raise UnusableBaseline(f"{resting[0].name}: {error}") from None


class UnusableBaseline(InputError):
    pass


def joined(recordings: Sequence[Recording], channels: Sequence[str], window_s: float) -> Recording:
    """The recordings end to end, with a break between them; the longest alone if none of the others has a window."""
    longest = max(recordings, key=lambda one: one.duration_s)
    parts = [one for one in recordings if one.rate == longest.rate and one.duration_s >= window_s]
    if len(parts) < 2:
        return longest
    starts = list(accumulate((one.samples for one in parts[:-1]), initial=0))
    samples = np.hstack([one.read()[pick_channels(one.channels, channels)] for one in parts])
    gaps = [start + gap for start, one in zip(starts, parts, strict=True) for gap in (0, *one.gaps)]
    return replace(
        Recording.from_array(samples, channels, longest.rate),
        gaps=tuple(gaps[1:]),
        lost={start + at: count for start, one in zip(starts, parts, strict=True) for at, count in one.lost.items()},
        simulated=longest.simulated,
        check_contact=longest.check_contact,
    )
