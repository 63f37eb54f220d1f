"""Which class each trial has, for the target that is being learnt."""

from collections.abc import Sequence

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import listed
from eegaffect_models.core.quadrants import EMOTIONS, axes, quadrant
from eegaffect_models.datasets.trials import Trial

TARGETS = ("quadrant", "valence", "arousal", "label")
MAX_CLASSES = 32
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
        mend = f", or use --target {' or '.join(usable)}" if usable else ""
        if is_unlabelled(lacking):
            mend = ", or learn its markers with an ERP recipe, such as --recipe erp-fa"
        raise InputError(
            f"The target {target} needs {_NEEDS.get(target, f'a {target} rating or a quadrant')} for every trial, "
            f"and {lacking.name} has none. Fill it in{mend}."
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
