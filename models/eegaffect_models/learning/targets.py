"""Which class each trial has, for the target that is being learnt."""

from collections.abc import Sequence
from itertools import pairwise
from math import floor
from statistics import median_low

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import listed
from eegaffect_devices.core.recording import Recording
from eegaffect_models.core.quadrants import EMOTIONS, axes, quadrant
from eegaffect_models.datasets.blocks import SHORTEST_BLOCK_S, blocks_of, has_stimuli
from eegaffect_models.datasets.trials import Trial
from eegaffect_models.recipes import builtin_recipes
from eegaffect_models.recipes.recipe import Recipe

TARGETS = ("quadrant", "valence", "arousal", "label")
MAX_CLASSES = 32
_TRIALS_MEASURED = 5
_NEEDS = {"quadrant": "a quadrant, or valence and arousal", "label": "a label"}


def classes_of(trials: Sequence[Trial], target: str | None) -> tuple[str, list[str]]:
    """The target, which by default is the first that every trial has, and each trial's class."""
    check_target(target)
    named = any(trial.label and trial.label not in EMOTIONS for trial in trials)
    preferred = ("label", *TARGETS[:3]) if named else TARGETS
    usable = [name for name in preferred if all(_class(trial, name) for trial in trials)]
    target = target or (usable[0] if usable else "label")
    if target not in usable:
        lacking = next(trial for trial in trials if not _class(trial, target))
        fix = f"Fill it in, or use --target {' or '.join(usable)}." if usable else "Fill it in."
        if is_unlabelled(lacking):
            fix = marker_advice(lacking) or fix
        raise InputError(
            f"The target {target} needs {_NEEDS.get(target, f'a {target} rating or a quadrant')} for every trial, "
            f"and {lacking.name} has none. {fix}"
        )
    return target, [_class(trial, target) or "" for trial in trials]


def check_target(target: str | None) -> None:
    if target is not None and target not in TARGETS:
        raise InputError(f"There is no target {target!r}. Choose from: {', '.join(TARGETS)}.")


def check_classes(classes: set[str], cause: str) -> None:
    if len(classes) < 2:
        found = f"only the class {listed(sorted(classes))}" if classes else "no class"
        raise InputError(f"There is {found} to learn, and a model needs two. {cause or 'Add trials of another one.'}")
    if len(classes) > MAX_CLASSES:
        raise InputError(f"There are {len(classes)} different labels, and the limit is {MAX_CLASSES}. Merge some.")


def marker_advice(trial: Trial) -> str:
    """How to take the classes from the trial's markers; empty if it has fewer than two kinds."""
    recording = trial.load()
    kinds = sorted({block.label for block in blocks_of(recording)})
    if len(kinds) < 2:
        return ""
    blocks = "write blocks as its label in a trials.csv"
    if has_stimuli(recording):
        return f"To tell the stimuli {listed(kinds, 4)} apart, use --recipe erp-intervals. If they are tasks, {blocks}."
    return f"To learn the tasks that its markers {listed(kinds, 4)} start, {blocks}."


def short_trial_advice(trials: Sequence[Trial], recipe: Recipe) -> str:
    """What to do when trials are shorter than the recipe's window."""
    by_label: dict[str | None, list[Trial]] = {}
    for trial in trials:
        by_label.setdefault(trial.label, []).append(trial)
    shortest_s = min(median_low(_unbroken_s(t.load()) for t in own[:_TRIALS_MEASURED]) for own in by_label.values())
    if shortest_s >= recipe.window_s:
        return f"Each trial needs at least {recipe.window_s:g} s of unbroken signal."
    cause = f"Each trial needs at least {recipe.window_s:g} s of unbroken signal, and some have {shortest_s:.3g} s."
    if shortest_s < SHORTEST_BLOCK_S:
        return (
            f"{cause} No window is under {SHORTEST_BLOCK_S:g} s: for brief stimuli, list each whole recording with "
            "the label markers, and use --recipe erp-intervals."
        )
    setting = f"window_s = {floor(2 * shortest_s) / 2:g}"
    if recipe.name not in builtin_recipes():
        return f"{cause} Set {setting} in the recipe."
    lines = f'extends = "{recipe.name}" and {setting}'
    return f"{cause} Save the two lines {lines} as short.toml, and add --recipe short.toml."


def _unbroken_s(recording: Recording) -> float:
    return max(stop - start for start, stop in pairwise((0, *recording.gaps, recording.samples))) / recording.rate


def is_unlabelled(trial: Trial) -> bool:
    return (trial.label, trial.high_valence, trial.high_arousal) == (None, None, None)


def _class(trial: Trial, target: str) -> str | None:
    from_label = axes(trial.label or "")
    valence = trial.high_valence if from_label[0] is None else from_label[0]
    arousal = trial.high_arousal if from_label[1] is None else from_label[1]
    rated = None if valence is None or arousal is None else quadrant(high_valence=valence, high_arousal=arousal)
    return {
        "valence": None if valence is None else "HV" if valence else "LV",
        "arousal": None if arousal is None else "HA" if arousal else "LA",
        "quadrant": rated,
        "label": trial.label or rated,
    }[target]
