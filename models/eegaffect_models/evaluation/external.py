"""Scores a saved model on labelled data. Nothing is fitted, and every label is the one that it would give live."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eegaffect_devices.channels.identification import pick_channels
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import listed, shown
from eegaffect_models.core.quadrants import EMOTIONS
from eegaffect_models.datasets.labels import standard_label
from eegaffect_models.datasets.trials import Dataset, Trial
from eegaffect_models.evaluation.held_out import HeldOut, count_labelled
from eegaffect_models.evaluation.replay import Replayed, UnusableBaseline, replay, sittings
from eegaffect_models.evaluation.result import Result, result_of
from eegaffect_models.inference.model import Model
from eegaffect_models.inference.prediction import Prediction
from eegaffect_models.learning.options import TrainingOptions
from eegaffect_models.learning.splits import EXTERNAL
from eegaffect_models.learning.targets import TARGETS, check_target, classes_of, is_unlabelled


class _Window(NamedTuple):
    trial: int
    label: str
    prediction: Prediction
    span: tuple[int, int]


def score_model(
    dataset: Dataset, model: Model, channels: Sequence[str] | None, target: str | None, options: TrainingOptions
) -> tuple[Result, HeldOut]:
    """`channels` are only for a model that adapts to any. `target` is by default the one that the model learnt."""
    check_target(target)
    dataset = dataset.for_kind(model.kind)
    trials = tuple(trial for trial in dataset.trials if not trial.is_baseline)
    if not trials:
        raise InputError(f"{dataset.name} has only baseline rows. Add trials with labels or ratings.")
    model = _for_channels(model, channels, trials[0])
    target, labels = _labels(model, trials, target)
    if None not in labels:
        _check_classes(model, {label for label in labels if label})
    replayed, notes = _replay_all(model, dataset, options)
    each = [replayed.get(id(trial), Replayed([], [], ())) for trial in trials]
    windows = [window for at, one in enumerate(each) for window in _counted(model, at, labels[at], one)]
    found = {window.label for window in windows} | {label for label in labels if label}
    class_of = _check_classes(model, found)
    windows = [window._replace(label=class_of[window.label]) for window in windows if window.label in class_of]
    held_out = _held_out(model, trials, windows, notes)
    if unknown := sorted(found - class_of.keys()):
        notes.append(f"The model has no class {listed(unknown)}, so those windows are left out.")
    if empty := [trial.name for trial, one in zip(trials, each, strict=True) if not one.predictions]:
        notes.append(f"No window was scored in {listed(empty, 4)}.")
    warned = Counter(warning for one in each for warning in set(one.warnings))
    notes += [f"In {count} of {len(each)} trials: {warning}" for warning, count in warned.most_common(3)]
    if model.simulated and not dataset.simulated:
        notes.append("This model was trained on simulated EEG.")
    result = result_of(
        held_out,
        options.seed,
        notes=(*_seen_before(model, dataset.name, trials), *dataset.notes, *notes),
        recipe=model.recipe.name,
        target=target,
        channels=list(model.channels),
        baseline=model.needs_baseline,
        simulated=dataset.simulated,
        folds=0,
        chosen={},
        model=model.id,
    )
    return result, held_out


def _held_out(model: Model, trials: tuple[Trial, ...], windows: Sequence[_Window], notes: Sequence[str]) -> HeldOut:
    good = [window for window in windows if window.prediction.probabilities is not None]
    labelled = Counter(window.label for window in good)
    if len(labelled) < 2:
        raise InputError(_why_no_windows(model, labelled, [window.prediction for window in windows], notes))
    return HeldOut(
        EXTERNAL,
        model.classes,
        trials,
        np.array([window.trial for window in good]),
        np.array([model.classes.index(window.label) for window in good]),
        np.array([[(window.prediction.probabilities or {})[name] for name in model.classes] for window in good]),
        np.array([window.span for window in good]),
        np.zeros(len(good), dtype=np.intp),
        count_labelled((window.label for window in good), model.recipe),
        Counter(window.label for window in windows if window.prediction.probabilities is None),
    )


def _for_channels(model: Model, channels: Sequence[str] | None, first: Trial) -> Model:
    if model.channels:
        if channels is not None:
            raise InputError(f"This model has its own channels ({listed(model.channels)}). Leave --channels out.")
        return model
    available = first.load().channels
    asked = channels.split(",") if isinstance(channels, str) else channels
    return model.for_channels(available if asked is None else [available[at] for at in pick_channels(available, asked)])


def _labels(model: Model, trials: Sequence[Trial], target: str | None) -> tuple[str, list[str | None]]:
    """The target and each trial's class, which is None for a run whose markers give the classes."""
    learnt = model.trained_on.get("target")
    if model.kind == "erp" and len({(t.label, t.high_valence, t.high_arousal) for t in trials}) == 1:
        trials = [replace(trial, label=None, high_valence=None, high_arousal=None) for trial in trials]
    named = [trial for trial in trials if model.kind != "erp" or not is_unlabelled(trial)]
    try:
        target, names = classes_of(named, target or (learnt if learnt in TARGETS else None))
    except InputError:
        if target:
            raise
        # The data's own classes then show, in the error about classes or as other words for the model's.
        target, names = classes_of(named, None)
    name_of = dict(zip(map(id, named), names, strict=True))
    return target, [name_of.get(id(trial)) for trial in trials]


def _check_classes(model: Model, found: set[str]) -> dict[str, str]:
    """The model's name for each of the data's classes that it has."""
    own = {EMOTIONS.get(name, name).casefold(): name for name in model.classes}
    spelt = {name: name if name in model.classes else own.get(EMOTIONS.get(name, name).casefold()) for name in found}
    class_of = {name: match for name, match in spelt.items() if match is not None}
    if len(set(class_of.values())) < 2:
        raise InputError(
            f"The model's classes are {listed(model.classes)}, and the data's are {listed(sorted(found)) or 'none'}. "
            "At least two have to match. Use the model's names as the data's labels, or train a model on this data."
        )
    return class_of


def _replay_all(model: Model, dataset: Dataset, options: TrainingOptions) -> tuple[dict[int, Replayed], list[str]]:
    every = sittings(dataset.trials)
    pick_channels(every[0][0][0].load().channels, model.channels)
    outcomes = options.run("Scoring", _replay_or_refuse, [(model, *sitting) for sitting in every])
    replayed: dict[int, Replayed] = {}
    notes = [f"Left out, for want of a baseline. {one}" for one in outcomes if isinstance(one, str)][:3]
    for (trials, _), outcome in zip(every, outcomes, strict=True):
        if not isinstance(outcome, str):
            replayed |= dict(zip(map(id, trials), outcome, strict=True))
    if model.needs_baseline and (without := [trials[0].subject for trials, resting in every if not resting]):
        notes.append(
            f"There is no baseline row for {listed(list(dict.fromkeys(without)), 6)}. As live, the first minute of "
            "good signal was the baseline, and is not scored. If that was not rest, add rows labelled baseline."
        )
    return replayed, notes


def _replay_or_refuse(model: Model, trials: Sequence[Trial], resting: Sequence[Trial]) -> list[Replayed] | str:
    try:
        return replay(model, trials, resting)
    except UnusableBaseline as error:
        return str(error)


def _counted(model: Model, at: int, label: str | None, trial: Replayed) -> Iterator[_Window]:
    """Each window with its true class. Of an ERP model's running averages, only those that share no epoch count."""
    averages: Counter[str] = Counter()
    for prediction, span in zip(trial.predictions, trial.spans, strict=True):
        kind = ""
        if prediction.stimulus is not None:
            settings = model.recipe.epoch_settings
            kind = settings.kind_of(prediction.stimulus.marker) or ""
            if (prediction.withheld or "").startswith("averaging"):
                continue
            if prediction.withheld is None:
                averages[kind * settings.by_marker] += 1
                if (averages[kind * settings.by_marker] - 1) % settings.average:
                    continue
        yield _Window(at, label or standard_label(kind), prediction, span)


def _why_no_windows(
    model: Model, labelled: Counter[str], predictions: Sequence[Prediction], notes: Sequence[str]
) -> str:
    found = f"Only windows of {shown(next(iter(labelled)))}" if labelled else "No windows"
    causes = list(notes)
    if reasons := Counter(one.withheld for one in predictions if one.withheld):
        causes.append(f"{reasons.total()} were withheld, most often for {reasons.most_common(1)[0][0]}.")
    cause = " ".join(causes) or f"Each trial needs at least {model.recipe.window_s:g} s of unbroken signal."
    return f"{found} got a label, and a score needs two classes. {cause}"


def _seen_before(model: Model, data_name: str, trials: Sequence[Trial]) -> Iterator[str]:
    """A model keeps none of its signal, so all that can be compared is names and counts."""
    subjects = list(dict.fromkeys(trial.subject for trial in trials))
    known = (model.score or {}).get("per_subject", {})
    consequence = "If so, this score is not held out, and is too high."
    # The table's own name may say nothing, as "trials-rest-baseline" does, so its files' folders count too.
    places = " ".join({data_name, *(trial.file or "" for trial in trials)}).casefold()
    if named := [
        name for name in str(model.trained_on.get("data", "")).split() if name in re.sub(r"[ _-]", "", places)
    ]:
        yield f"This may be the data that the model was trained on, {listed(named)}. {consequence}"
    elif (model.trained_on.get("subjects"), model.trained_on.get("trials")) == (len(subjects), len(trials)):
        yield f"This may be the data that the model was trained on: it has as many subjects and trials. {consequence}"
    elif shared := [name for name in subjects if name in known]:
        yield (
            f"The model was trained on subjects called {listed(shared, 4)} too, so it may have been trained on these "
            f"recordings. {consequence}"
        )
