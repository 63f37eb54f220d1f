"""Adds to a result what it rests on, and warns when eyes, muscle or time alone do nearly as well."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from eegaffect_devices.core.quoting import listed
from eegaffect_models.core.arrays import Floats, Fold
from eegaffect_models.datasets.trials import Dataset, Trial
from eegaffect_models.evaluation.held_out import HeldOut
from eegaffect_models.evaluation.replay import sittings
from eegaffect_models.evaluation.result import Result
from eegaffect_models.evaluation.uncertainty import SIGNIFICANCE
from eegaffect_models.explanation import sites
from eegaffect_models.explanation.measures import BANDS, Meter
from eegaffect_models.explanation.patterns import patterns
from eegaffect_models.explanation.probes import probe, probe_folds, within_sessions
from eegaffect_models.learning.options import TrainingOptions
from eegaffect_models.learning.splits import EXTERNAL, groups_of
from eegaffect_models.recipes.recipe import Recipe

# A control does nearly as well if it has this share of the model's lead over chance.
NEARLY = 0.7
_LEAD_TO_EXPLAIN = 0.1
_CONTROL_SIGNIFICANCE = 0.05
_LIVE_BASELINE_S = 60.0
_CONTROLS = {
    "eyes": ("Eye activity", "blinks or eye movements", "Have people look at the same thing in every class."),
    "muscle": ("Muscle activity", "tension in the jaw, face or neck", "Keep posture and speech alike in every class."),
    "time": ("Time in the session", "drift or tiredness", "Mix the order of the classes, differently for each person."),
}


def explained(result: Result, held_out: HeldOut, dataset: Dataset, recipe: Recipe, options: TrainingOptions) -> Result:
    """The result with its `explanation`, and a warning for each control that does nearly as well as the model."""
    channels = tuple(result.channels)
    eyes = sites.near_the_eyes(channels)
    epoch_s = (recipe.epochs.before_s, recipe.window_s - recipe.epochs.before_s) if recipe.epochs else None
    meter = Meter(channels, tuple(eyes or range(len(channels))), epoch_s)
    measures = _measure(
        meter, held_out, dataset.for_kind(recipe.kind), recipe.window_s if result.baseline else None, options
    )
    split, folds = probe_folds(held_out, options.seed)
    inputs = _inputs(measures, channels, held_out, folds) if folds else {}
    centred = recipe.centring and recipe.kind == "window" and not result.baseline
    tasks = [
        (rows.reshape(len(rows), -1), held_out, own, centred and key != ("controls", "time"), options.seed)
        for key, (rows, own) in inputs.items()
    ]
    tables: dict[str, dict[str, Any]] = {"bands": {}, "regions": {}, "controls": {}}
    for (table, name), score in zip(inputs, options.run("Explaining", probe, tasks), strict=True):
        tables[table][name] = score
    honest = result.honest or result
    for score in tables["controls"].values():
        score["nearly_as_good"] = _nearly_as_good(score, honest)
    explanation = {
        "split": split,
        **tables,
        "patterns": patterns(held_out, measures, channels),
        "limits": list(_limits(tables, held_out, split, channels, eyes)),
    }
    return replace(result, explanation=explanation, warnings=[*result.warnings, *_warnings(tables["controls"], honest)])


def _measure(
    meter: Meter, held_out: HeldOut, dataset: Dataset, baseline_window_s: float | None, options: TrainingOptions
) -> dict[str, Floats]:
    """Of every tested window; less the person's baseline, if the model's features are."""
    tested = np.unique(held_out.trial).tolist()
    tasks = [(meter, held_out.trials[at], held_out.spans[held_out.trial == at].tolist()) for at in tested]
    each = options.run("Measuring", _measure_trial, tasks)
    if baseline_window_s is not None:
        found = dict(zip((id(held_out.trials[at]) for at in tested), each, strict=True))
        for trials, resting in sittings(dataset.trials):
            baseline = _baseline(meter, resting or trials[:1], baseline_window_s, None if resting else _LIVE_BASELINE_S)
            for own in filter(None, (found.get(id(trial)) for trial in trials)):
                own |= {name: own[name] - typical for name, typical in baseline.items()}
    return {name: np.concatenate([one[name] for one in each]) for name in each[0]}


def _measure_trial(meter: Meter, trial: Trial, spans: Sequence[Sequence[int]]) -> dict[str, Floats]:
    return meter.measure(trial.load(), spans)


def _baseline(meter: Meter, trials: Sequence[Trial], window_s: float, longest_s: float | None) -> dict[str, Floats]:
    """The median window, since these windows have passed no quality check."""
    each = []
    for recording in (trial.load() for trial in trials):
        samples = min(recording.samples, round((longest_s or recording.duration_s) * recording.rate))
        if length := min(round(window_s * recording.rate), samples):
            each.append(meter.measure(recording, ((at, at + length) for at in range(0, samples - length + 1, length))))
    stacked = {name: np.concatenate([one[name] for one in each]) for name in (each[0] if each else ())}
    # A value that is unknown in every window stays unknown.
    known = {name: ~np.isnan(rows).all(axis=0) for name, rows in stacked.items()}
    return {
        name: np.where(known[name], np.nanmedian(np.where(known[name], rows, 0), axis=0), np.nan)
        for name, rows in stacked.items()
    }


def _inputs(
    measures: Mapping[str, Floats], channels: Sequence[str], held_out: HeldOut, folds: list[Fold]
) -> dict[tuple[str, str], tuple[Floats, list[Fold]]]:
    """What each probe sees, and its folds, under its table and its name."""
    bands = {name: measures[name] for name in BANDS if not np.isnan(measures[name]).all()}
    every_band, gamma = np.concatenate(list(bands.values()), axis=2), list(BANDS)[-1]
    rows = {("bands", "all bands"): every_band} | {("bands", name): values for name, values in bands.items()}
    rows |= {("regions", name): every_band[:, places] for name, places in sites.regions(channels).items()}
    rows["controls", "eyes"] = measures["eyes"]
    if gamma in bands:
        high = [measures["high"]] * (not np.isnan(measures["high"]).all())
        rows["controls", "muscle"] = np.concatenate((bands[gamma], *high), axis=2)
    inputs = {key: (values, folds) for key, values in rows.items()}
    return inputs | {("controls", "time"): (_time_in_session(held_out), within_sessions(held_out, folds))}


def _time_in_session(held_out: HeldOut) -> Floats:
    """From 0 to 1 over each session's windows. Files follow each other as the data set lists them."""
    places: dict[str | int, int] = {}
    for at, trial in enumerate(held_out.trials):
        places.setdefault(trial.file or at, at)
    starts = np.array([(places[trial.file or at], trial.start_s) for at, trial in enumerate(held_out.trials)])
    order = np.lexsort((held_out.spans[:, 0], *starts[held_out.trial].T[::-1]))
    sessions, time = groups_of("session", held_out.trials, held_out.trial)[order], np.zeros(len(order))
    for session in np.unique(sessions):
        time[order[sessions == session]] = np.linspace(0, 1, np.count_nonzero(sessions == session))
    return time


def _nearly_as_good(control: Mapping[str, Any], result: Result) -> bool:
    lead, own = result.balanced_accuracy - result.chance, control["balanced_accuracy"] - result.chance
    # Few trials allow no low p-value, so a control that is over half of the way to perfect counts without one.
    clear = control["p_value"] < _CONTROL_SIGNIFICANCE or own > (1 - result.chance) / 2
    if lead < _LEAD_TO_EXPLAIN and not result.above_chance:
        # Any control does as well as a model at chance, so here it has to be above chance itself.
        clear = control["p_value"] < SIGNIFICANCE and own > 0
    return bool(clear and own >= NEARLY * lead)


def _warnings(controls: Mapping[str, Mapping[str, Any]], result: Result) -> Iterator[str]:
    for name, control in controls.items():
        if control["nearly_as_good"]:
            what, cause, advice = _CONTROLS[name]
            yield (
                f"{what} alone scores {control['balanced_accuracy']:.0%}, where the model scores "
                f"{result.balanced_accuracy:.0%}. The model may be reading {cause}, and not the state that it is meant "
                f"to. {advice}"
            )


def _limits(
    tables: Mapping[str, Mapping[str, Any]], held_out: HeldOut, split: str, channels: Sequence[str], eyes: Sequence[int]
) -> Iterator[str]:
    if not tables["controls"]:
        yield "There are too few trials to hold any out, so there are no scores by band, by region or for controls."
    else:
        folds = f"fitted to this data and held out by {split}" if held_out.split == EXTERNAL else "on the model's folds"
        yield (
            f"Each of these scores is a plain classifier's, {folds}. It shows where the classes differ before any "
            "cleaning, and does not prove that the model looks there. Only the patterns use the model's own output."
        )
        where = (
            f"in {listed([channels[at] for at in eyes], 8)}"
            if eyes
            else "in every channel, as none is known to be frontal"
        )
        muscle = "power above 30 Hz" if "muscle" in tables["controls"] else "not measured, as the rate is too low"
        yield (
            f"Eye activity is power under 4 Hz {where}. Muscle activity is {muscle}. The brain gives some of both, so "
            "a control can raise a doubt, and cannot settle it."
        )
        yield "Time follows the order in which the files are listed. If they were recorded in another, ignore it."
    if unplaced := [name for name in channels if sites.row_of(name) is None]:
        yield f"Without 10-20 names, {listed(unplaced, 6)} have no region and no place on a map. See --channel-names."
