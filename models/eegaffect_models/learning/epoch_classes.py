"""Which class each epoch has: its run's label, or else its marker's."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import listed, shown
from eegaffect_models.datasets.labels import class_names, standard_label
from eegaffect_models.datasets.trials import BASELINE, Trial
from eegaffect_models.learning.targets import MAX_CLASSES, check_classes, classes_of, is_unlabelled
from eegaffect_models.learning.trial_features import TrialFeatures
from eegaffect_models.preprocessing.epoch_settings import EpochSettings


@dataclass(frozen=True)
class EpochClasses:
    """`labels` holds the class of each row of each run, or None for a row that is left out.

    Attributes:
        advice: What to change, should the labels prove to be of no use for testing.
    """

    target: str
    labels: list[list[str | None]]
    notes: list[str]
    advice: str


def epoch_classes(
    runs: Sequence[Trial], each: Sequence[TrialFeatures], target: str | None, settings: EpochSettings
) -> EpochClasses:
    kinds = sorted({kind for one in each for kind in one.stimuli})
    if not kinds:
        raise InputError(_why_no_stimuli(runs[0], settings))
    notes, advice = [], ""
    if len({(run.label, run.high_valence, run.high_arousal) for run in runs}) == 1 and not is_unlabelled(runs[0]):
        notes.append("Every row has the same label, so the classes come from the markers. The label markers says so.")
        runs = [replace(run, label=None, high_valence=None, high_arousal=None) for run in runs]
    marked = [one for run, one in zip(runs, each, strict=True) if is_unlabelled(run)]
    if marked and settings.average > 1 and not settings.by_marker:
        raise InputError(
            "The classes come from the markers, so averages must not mix them. Set epochs.by_marker = true."
        )
    if not marked and len(kinds) > 1:
        advice = (
            "Each row's label is the class of all of its epochs. "
            f"To tell the markers {listed(kinds, 4)} apart instead, write markers as every row's label."
        )
    if incidental := _incidental(marked, settings):
        notes.append(f"Left out, as no stimuli: the markers {listed(sorted(incidental))}.")

    stimuli = (kind for one in marked for kind in one.stimuli if kind not in incidental)
    class_name = class_names([*(run.label for run in runs if run.label), *stimuli])
    sources: dict[tuple[int, str], Trial] = {}
    for at, (run, one) in enumerate(zip(runs, each, strict=True)):
        for kind in dict.fromkeys(one.stimuli):
            if not is_unlabelled(run):
                sources[at, kind] = run
            elif kind not in incidental:
                name = f"the marker {shown(kind)} of {run.name}"
                sources[at, kind] = replace(run, name=name, label=class_name[kind])
    target, names = classes_of(list(sources.values()), target)
    if marked and len(set(names)) > MAX_CLASSES:
        raise InputError(
            f"There are {len(set(names))} different markers, and the limit is {MAX_CLASSES} classes. "
            'Give each stimulus its class in the recipe: epochs.markers = { "11" = "face", "12" = "face", ... }'
        )
    check_classes(set(names), "Record a second kind of stimulus, or give the rows different labels.")
    class_of = dict(zip(sources, names, strict=True))
    labels = [[class_of.get((at, kind)) for kind in one.kinds] for at, one in enumerate(each)]

    learnt = {label for own in labels for label in own if label is not None}
    check_classes(learnt, _why_no_epochs(each, settings))
    if lost := sorted(set(names) - learnt):
        notes.append(f"The class {listed(lost)} has too few good epochs, and is left out.")
    if empty := [run.name for run, own in zip(runs, labels, strict=True) if not any(own)]:
        notes.append(f"No markers, or too few good epochs, in {listed(empty, 4)}.")
    unit = "one stimulus's epoch" if settings.average == 1 else f"the average of {settings.average} epochs of one run"
    notes += [*filter(None, [advice]), f"Each window is {unit}, and each trial is a run."]
    if len(runs) == 1:
        advice = "A run is held out whole. Record a second one, or list this one in parts with start_s and duration_s."
    return EpochClasses(target, labels, notes, advice)


def _incidental(marked: Sequence[TrialFeatures], settings: EpochSettings) -> set[str]:
    """Markers such as "start" come once in a run, where stimuli repeat. A recipe's own list is taken at its word."""
    kinds = {kind for one in marked for kind in one.stimuli}
    repeated = {kind for one in marked for kind, count in Counter(one.stimuli).items() if count > 1}
    once = kinds - repeated if len(repeated) > 1 and settings.markers is None else set()
    return once | {kind for kind in kinds if standard_label(kind) == BASELINE}


def _why_no_stimuli(run: Trial, settings: EpochSettings) -> str:
    found = sorted({marker.label for marker in run.load().markers})
    if found and settings.markers and not any(map(settings.kind_of, found)):
        return (
            f"No run has any of the recipe's markers ({listed(list(settings.markers))}); {run.name} has "
            f"{listed(found)}. Correct epochs.markers."
        )
    return (
        "An ERP recipe needs stimulus markers, and no trial has one with a whole epoch after it. "
        "Check the files with eegaffect inspect, or use a window recipe, such as --recipe auto."
    )


def _why_no_epochs(each: Sequence[TrialFeatures], settings: EpochSettings) -> str:
    reasons = Counter(reason for one in each for reason in one.withheld)
    stimuli = sum(len(one.stimuli) for one in each)
    if settings.average > 1 and 2 * reasons.total() <= stimuli:
        alike = " with one marker" * settings.by_marker
        return f"An average needs {settings.average} good epochs{alike} in one run. Lower epochs.average."
    return (
        f"{reasons.total()} of {stimuli} epochs were withheld, most often for "
        f"{reasons.most_common(1)[0][0] if reasons else 'nothing'}. Check the unit with eegaffect inspect, "
        "leave bad electrodes out with --channels, or raise the recipe's epochs.reject_uv."
    )
