"""A held-out result. A score never travels without its split, its interval and chance."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from eegaffect_devices.core.quoting import listed, shown
from eegaffect_models.core.arrays import Integers
from eegaffect_models.evaluation import metrics, uncertainty
from eegaffect_models.evaluation.protocol import FoldResult, Protocol, duplicates
from eegaffect_models.learning.examples import Examples
from eegaffect_models.learning.splits import groups_of

# Resampling fewer subjects than this gives an interval that is far too narrow.
_SUBJECTS_TO_RESAMPLE = 5
_TRIALS_TO_SHOW_AN_EFFECT = 5


@dataclass(frozen=True)
class Evaluation:
    """Scores are fractions.

    Attributes:
        windows: How many were tested; `withheld` more failed the quality check.
        above_chance: Whether p < 0.01. Never true of a `leaky` split, which has the `honest` result beside it.
        confusion: A row per true class and a column per predicted one, in the order of `classes`.
        chosen: In how many folds each candidate was part of the model.
        duplicates: Pairs of trials with the same signal on both sides of a fold.
    """

    recipe: str
    target: str
    channels: list[str]
    baseline: bool
    simulated: bool
    split: str
    leaky: bool
    folds: int
    trials: int
    windows: int
    withheld: int
    balanced_accuracy: float
    interval: list[float]
    interval_over: str
    chance: float
    p_value: float
    above_chance: bool
    macro_f1: float
    calibration_error: float
    classes: list[str]
    confusion: list[list[int]]
    per_class: dict[str, dict[str, float]]
    per_subject: dict[str, dict[str, float]]
    chosen: dict[str, int]
    duplicates: list[list[str]]
    warnings: list[str]
    honest: "Evaluation | None" = None

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)


def summarise(examples: Examples, protocol: Protocol, results: Sequence[FoldResult], seed: int) -> Evaluation:
    tested = np.concatenate([test for _, test in protocol.folds])
    probabilities = np.concatenate([result.probabilities for result in results])
    truth, predicted, classes = examples.codes[tested], probabilities.argmax(axis=1), len(examples.classes)
    confusion = metrics.confusion_matrix(truth, predicted, classes)
    score, chance = float(metrics.balanced_accuracy(confusion)), 1 / len(np.unique(truth))
    measures = metrics.per_class(confusion)
    tallies = _tallies(examples, tested, predicted)
    random = np.random.default_rng(seed)
    over_subjects = len(np.unique(tallies.subjects())) >= _SUBJECTS_TO_RESAMPLE
    p_value, leaky = uncertainty.p_value(tallies, random), protocol.split == "window"
    copies = duplicates(examples, protocol)
    return Evaluation(
        recipe=examples.recipe.name,
        target=examples.target,
        channels=list(examples.recipe.channels or ()),
        baseline=any(candidate.baseline for candidate in examples.candidates),
        simulated=examples.simulated,
        split=protocol.split,
        leaky=leaky,
        folds=len(protocol.folds),
        trials=len(tallies.subjects()),
        windows=len(tested),
        withheld=int(examples.withheld.sum()),
        balanced_accuracy=score,
        interval=list(uncertainty.interval(tallies, over_subjects=over_subjects, random=random)),
        interval_over="subjects" if over_subjects else "trials",
        chance=chance,
        p_value=p_value,
        above_chance=p_value < uncertainty.SIGNIFICANCE and score > chance and not leaky,
        macro_f1=float(np.nanmean(measures.f1)),
        calibration_error=metrics.calibration_error(truth, probabilities),
        classes=list(examples.classes),
        confusion=confusion.tolist(),
        per_class={
            examples.classes[code]: {
                "sensitivity": float(measures.sensitivity[code]),
                "specificity": float(measures.specificity[code]),
                "windows": int(confusion[code].sum()),
            }
            for code in np.unique(truth)
        },
        per_subject=_per_subject(examples, tested, predicted),
        chosen=dict(Counter(name for result in results for name in result.chosen).most_common()),
        duplicates=copies,
        warnings=[*examples.notes, *_warnings(examples, protocol.split, tallies, copies)],
    )


def _tallies(examples: Examples, tested: Integers, predicted: Integers) -> uncertainty.Tallies:
    in_time = np.argsort(tested)
    rows, predicted = tested[in_time], predicted[in_time]
    subjects, classes = groups_of("subject", examples.trials, examples.trial)[rows], len(examples.classes)
    plain, votes, runs = [], [], []
    for own in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(examples.trial[rows])) + 1):
        truth = examples.codes[rows[own]]
        if (truth == truth[0]).all():
            plain.append(own[0])
            votes.append(np.bincount(predicted[own], minlength=classes))
        else:
            runs.append(uncertainty.Run(int(subjects[own[0]]), truth, predicted[own]))
    tallied = np.array(votes, dtype=np.intp).reshape(-1, classes)
    return uncertainty.Tallies(examples.codes[rows[plain]], subjects[plain], tallied, tuple(runs))


def _per_subject(examples: Examples, tested: Integers, predicted: Integers) -> dict[str, dict[str, float]]:
    subjects = np.array([trial.subject for trial in examples.trials])[examples.trial[tested]]
    scores = {}
    for subject in dict.fromkeys(subjects.tolist()):
        own = subjects == subject
        confusion = metrics.confusion_matrix(examples.codes[tested[own]], predicted[own], len(examples.classes))
        scores[subject] = {"balanced_accuracy": float(metrics.balanced_accuracy(confusion)), "windows": int(own.sum())}
    return scores


def _warnings(examples: Examples, split: str, tallies: uncertainty.Tallies, copies: list[list[str]]) -> list[str]:
    warnings = []
    if split == "window":
        warnings.append("This split is leaky: windows of one trial are in both training and test folds.")
    if copies:
        pairs = "; ".join(" and ".join(pair) for pair in copies[:3]) + ("; and more" if len(copies) > 3 else "")
        warnings.append(f"Duplicate signal across folds inflates the score: {pairs}. Remove the copies.")
    # A run's stimuli are shuffled one by one, so each counts as a trial does.
    units = np.concatenate((tallies.codes, *(run.truth for run in tallies.runs)))
    counts = np.bincount(units, minlength=len(examples.classes))
    warnings += [
        f"The class {shown(name)} has too few trials to be tested: holding out its only {split} leaves none to learn "
        f"from. It is not in the score; add it in another {split}."
        for name, count in zip(examples.classes, counts, strict=True)
        if count == 0
    ]
    if few := [name for name, n in zip(examples.classes, counts, strict=True) if 0 < n < _TRIALS_TO_SHOW_AN_EFFECT]:
        warnings.append(
            f"Fewer than {_TRIALS_TO_SHOW_AN_EFFECT} trials of {listed(few)} were tested. With so few, the score is "
            "rough, and even a real effect may not show as above chance."
        )
    return warnings
