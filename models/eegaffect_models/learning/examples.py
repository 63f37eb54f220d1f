"""A data set as a table of windows, with their features and where each came from."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import listed
from eegaffect_models.core.arrays import Array, Integers
from eegaffect_models.datasets.trials import Dataset, Trial
from eegaffect_models.inference.baseline_profile import MIXED, BaselineProfile
from eegaffect_models.inference.window_features import Extractor, FeaturePipeline, Rows
from eegaffect_models.learning.baselines import Baselines
from eegaffect_models.learning.epoch_classes import EpochClasses, epoch_classes
from eegaffect_models.learning.montage import channels_for, settle
from eegaffect_models.learning.notes import reading_notes, why_no_windows, window_notes
from eegaffect_models.learning.options import TrainingOptions
from eegaffect_models.learning.targets import (
    check_classes,
    check_target,
    classes_of,
    is_unlabelled,
    marker_advice,
)
from eegaffect_models.learning.trial_features import TrialFeatures, features_of, trim_cache
from eegaffect_models.recipes.recipe import Recipe

_BAD_THROUGHOUT = 0.75


@dataclass(frozen=True)
class Examples:
    """One row per good window, in the order of the trials and of time.

    Attributes:
        recipe: With its channels and baseline settled.
        features: Already measured from each person's baseline, for the extractors that use one.
        codes: Each window's place in `classes`.
        trial: Each window's place in `trials`.
        withheld: For each trial, how many windows failed the quality check.
        landmarks: See `TrialFeatures`.
        advice: What to change if it turns out that nothing can be held out.
        withheld_by_class: How many windows of each class got no label, classes that lost all of them included.
        spans: Each window's start and stop in its trial's samples, shaped (windows, 2).
    """

    recipe: Recipe
    target: str
    classes: tuple[str, ...]
    features: Rows
    codes: Integers
    trial: Integers
    trials: tuple[Trial, ...]
    withheld: Integers
    landmarks: Array
    simulated: bool
    notes: tuple[str, ...]
    advice: str = ""
    withheld_by_class: Mapping[str, int] = field(default_factory=dict)
    spans: Integers = field(default_factory=lambda: np.empty((0, 2), dtype=np.intp))
    baselines: BaselineProfile | None = None

    @property
    def start(self) -> Integers:
        return self.spans[:, 0]

    @property
    def stop(self) -> Integers:
        return self.spans[:, 1]

    @property
    def candidates(self) -> tuple[Recipe, ...]:
        return self.recipe.candidates or (self.recipe,)


def gather(
    dataset: Dataset, recipe: Recipe, channels: Sequence[str] | None, target: str | None, options: TrainingOptions
) -> Examples:
    dataset = dataset.for_kind(recipe.kind)
    trials = tuple(trial for trial in dataset.trials if not trial.is_baseline)
    if not trials:
        raise InputError(f"{dataset.name} has only baseline rows. Add trials with labels or ratings.")
    if recipe.kind == "erp":
        check_target(target)
        return _gather_epochs(dataset, trials, recipe, channels_for(recipe, channels, trials[0]), target, options)
    target, labels = classes_of(trials, target)
    check_classes(
        set(labels), f"Add trials of another one. {marker_advice(trials[0])}".strip() if len(set(labels)) < 2 else ""
    )
    names = channels_for(recipe, channels, trials[0])
    wants_baseline = any(one.baseline for one in recipe.candidates or (recipe,))
    resting = [trial for trial in dataset.trials if trial.is_baseline and wants_baseline]

    settled, found, left_out = _extract_working(dataset, recipe, names, resting=bool(resting), options=options)
    notes = [*dataset.notes, *left_out]
    baselines = Baselines([(trial, found[id(trial)]) for trial in resting], _path(settled).personal)
    lacking = sorted({t.subject for t in trials if len(found[id(t)].landmarks) and not baselines.of(t)})
    if resting and lacking:
        notes.append(f"Baselines are not used, because there is no good baseline signal for {listed(lacking)}.")
        settled, baselines, resting = (
            settle(recipe, settled.channels or (), has_baselines=False),
            Baselines([], _path(settled)),
            [],
        )
        found = _extract(dataset, settled, resting=False, options=options)

    each = [found[id(trial)] for trial in trials]
    counts = [len(one.landmarks) for one in each]
    notes += window_notes(trials, each, [found[id(trial)] for trial in resting], settled)
    classes = tuple(sorted({label for label, count in zip(labels, counts, strict=True) if count}))
    check_classes(set(classes), why_no_windows(trials, each, settled) if len(classes) < 2 else "")
    if lost := sorted(set(labels) - set(classes)):
        notes.append(f"The class {listed(lost)} has no good window, and is left out.")
    path = _path(settled)
    blocks = [
        path.from_baseline(one.matrices, baselines.of(t))
        for t, one in zip(trials, each, strict=True)
        if len(one.landmarks)
    ]
    features = {key: np.concatenate([block[key] for block in blocks]) for key in path.extractors}
    codes = np.repeat(np.searchsorted(classes, labels), counts)
    if (profile := baselines.profile(features, codes)) and profile.mixed:
        notes.append(MIXED)
    return Examples(
        settled,
        target,
        classes,
        features,
        codes,
        np.repeat(np.arange(len(trials)), counts),
        trials,
        np.array([len(one.withheld) for one in each]),
        np.concatenate([one.landmarks for one in each]),
        dataset.simulated,
        tuple(notes),
        withheld_by_class=Counter(label for label, one in zip(labels, each, strict=True) for _ in one.withheld),
        spans=np.concatenate([one.spans for one in each]),
        baselines=profile,
    )


def _gather_epochs(
    dataset: Dataset,
    runs: tuple[Trial, ...],
    recipe: Recipe,
    names: tuple[str, ...],
    target: str | None,
    options: TrainingOptions,
) -> Examples:
    recipe, found, left_out = _extract_working(dataset, recipe, names, resting=False, options=options)
    each = [found[id(run)] for run in runs]
    sorted_out = epoch_classes(runs, each, target, recipe.epoch_settings)
    labels = [label for own in sorted_out.labels for label in own]
    kept = np.array([label is not None for label in labels])
    classes, codes = np.unique([label for label in labels if label is not None], return_inverse=True)
    return Examples(
        recipe,
        sorted_out.target,
        tuple(classes.tolist()),
        {key: np.concatenate([one.matrices[key] for one in each])[kept] for key in each[0].matrices},
        codes,
        np.repeat(np.arange(len(runs)), [len(one.landmarks) for one in each])[kept],
        runs,
        np.array([len(one.withheld) for one in each]),
        np.concatenate([one.landmarks for one in each])[kept],
        dataset.simulated,
        (
            *dataset.notes,
            *left_out,
            *reading_notes(each, recipe),
            *sorted_out.notes,
            *recipe.epoch_settings.cautions(),
        ),
        sorted_out.advice,
        _withheld_epochs(runs, each, sorted_out),
        np.concatenate([one.spans for one in each])[kept],
    )


def _withheld_epochs(runs: Sequence[Trial], each: Sequence[TrialFeatures], classes: EpochClasses) -> Counter[str]:
    of_kind = {
        kind: label
        for run, one, labels in zip(runs, each, classes.labels, strict=True)
        if is_unlabelled(run)
        for kind, label in zip(one.kinds, labels, strict=True)
    }
    labels = (
        of_kind.get(kind) if is_unlabelled(run) or of_kind else next(filter(None, own), run.label)
        for run, one, own in zip(runs, each, classes.labels, strict=True)
        for kind in one.withheld_kinds
    )
    return Counter(filter(None, labels))


def _extract_working(
    dataset: Dataset, recipe: Recipe, names: tuple[str, ...], *, resting: bool, options: TrainingOptions
) -> tuple[Recipe, dict[int, TrialFeatures], list[str]]:
    """The recipe settled on the channels that work, its features, and a note of any channel that was left out."""
    settled = settle(recipe, names, has_baselines=resting)
    found = _extract(dataset, settled, resting=resting, options=options)
    judged, bad = np.sum([one.judged for one in found.values()], axis=0)
    broken = [name for name, is_broken in zip(names, bad > _BAD_THROUGHOUT * judged, strict=True) if is_broken]
    # More than half is no fault of single electrodes, and the refusal that follows says so.
    if not broken or 2 * len(broken) > len(names) or recipe.cleaning == 1:
        return settled, found, []
    settled = settle(recipe, tuple(name for name in names if name not in broken), has_baselines=resting)
    note = f"Left out, for bad signal nearly throughout: {listed(broken)}."
    return settled, _extract(dataset, settled, resting=resting, options=options), [note]


def _path(recipe: Recipe) -> FeaturePipeline:
    extractors = [Extractor(candidate) for candidate in recipe.candidates or (recipe,)]
    if empty := [extractor.recipe.name for extractor in extractors if not extractor.features]:
        raise InputError(f"The recipe {empty[0]} finds no feature on {listed(recipe.channels or ())}. Add channels.")
    return FeaturePipeline(recipe.channels or (), extractors)


def _extract(dataset: Dataset, recipe: Recipe, *, resting: bool, options: TrainingOptions) -> dict[int, TrialFeatures]:
    path = _path(recipe)
    personal = path.personal
    trials = [trial for trial in dataset.trials if resting or not trial.is_baseline]
    tasks = [(trial, personal if trial.is_baseline else path, recipe) for trial in trials]
    found = dict(zip(map(id, trials), options.run("Features", features_of, tasks), strict=True))
    trim_cache()
    return found
