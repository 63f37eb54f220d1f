"""A held-out score, with its split, its interval and its verdict."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any

import numpy as np

from eegaffect_models.core.arrays import Integers
from eegaffect_models.evaluation import metrics, refit_test, uncertainty, verdict
from eegaffect_models.evaluation.cautions import cautions
from eegaffect_models.evaluation.held_out import HeldOut, count_labelled
from eegaffect_models.evaluation.protocol import FoldResult, Protocol, duplicates
from eegaffect_models.learning.examples import Examples
from eegaffect_models.learning.splits import EXTERNAL, subject_names


@dataclass(frozen=True)
class Result:
    """The fields of an `Evaluation`, which describes them."""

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
    per_subject: dict[str, dict[str, Any]]
    chosen: dict[str, int]
    duplicates: list[list[str]]
    warnings: list[str]
    honest: "Result | None" = None
    coverage: dict[str, float] = field(default_factory=dict)
    verdict: str | None = None
    threshold: float = uncertainty.SIGNIFICANCE
    model: str | None = None
    explanation: dict[str, Any] | None = None

    def as_dict(self) -> dict[str, Any]:
        """Plain values, as `evaluate --json` prints them."""
        return asdict(self)


def summarise(examples: Examples, protocol: Protocol, results: Sequence[FoldResult], seed: int) -> Result:
    """The result of cross-validation, from each fold's."""
    held_out = held_out_of(examples, protocol, results)
    worth_refitting = protocol.split != "window" and len(held_out.tallies.codes) <= refit_test.MAX_TRIALS
    return result_of(
        held_out,
        seed,
        refit=partial(refit_test.refit_p_value, examples, protocol.tested, protocol.split) if worth_refitting else None,
        copies=duplicates(examples, protocol),
        notes=(*examples.notes, *protocol.notes),
        recipe=examples.recipe.name,
        target=examples.target,
        channels=list(examples.recipe.channels or ()),
        baseline=any(candidate.baseline for candidate in examples.candidates),
        simulated=examples.simulated,
        folds=len(protocol.folds),
        chosen=dict(Counter(name for result in results for name in result.chosen).most_common()),
    )


def held_out_of(examples: Examples, protocol: Protocol, results: Sequence[FoldResult]) -> HeldOut:
    probabilities = np.zeros((len(examples.codes), len(examples.classes)))
    fold = np.zeros(len(examples.codes), dtype=np.intp)
    for number, ((_, test), result) in enumerate(zip(protocol.folds, results, strict=True)):
        probabilities[test], fold[test] = result.probabilities, number
    rows = protocol.tested
    return HeldOut(
        protocol.split,
        examples.classes,
        examples.trials,
        examples.trial[rows],
        examples.codes[rows],
        probabilities[rows],
        examples.spans[rows],
        fold[rows],
        count_labelled((examples.classes[code] for code in examples.codes), examples.recipe),
        examples.withheld_by_class,
    )


def result_of(
    held_out: HeldOut,
    seed: int,
    *,
    refit: Callable[[Integers, Sequence[Integers]], float] | None = None,
    copies: Sequence[list[str]] = (),
    notes: Sequence[str] = (),
    **about: Any,
) -> Result:
    """Score the windows. `about` holds the fields that say what was tested, such as `recipe`."""
    truth, tallies, random = held_out.codes, held_out.tallies, np.random.default_rng(seed)
    confusion = metrics.confusion_matrix(truth, held_out.predicted, len(held_out.classes))
    score, chance = float(metrics.balanced_accuracy(confusion)), 1 / len(np.unique(truth))
    measures, per_subject = metrics.per_class(confusion), _per_subject(held_out)
    p_value = uncertainty.p_value(tallies, random, cross_validated=held_out.split != EXTERNAL, refit=refit)
    interval = list(uncertainty.interval(tallies, over_subjects=tallies.many_subjects, random=random))
    leaky = held_out.split == "window"
    decided = verdict.LEAKY if leaky else verdict.decide(score, interval, chance, p_value, tallies)
    return Result(
        **about,
        split=held_out.split,
        leaky=leaky,
        trials=len(tallies.subjects()),
        windows=len(truth),
        withheld=sum(held_out.withheld.values()),
        balanced_accuracy=score,
        interval=interval,
        interval_over="subjects" if tallies.many_subjects else "trials",
        chance=chance,
        p_value=p_value,
        above_chance=decided == verdict.ABOVE_CHANCE,
        macro_f1=float(np.nanmean(measures.f1)),
        calibration_error=metrics.calibration_error(truth, held_out.probabilities),
        classes=list(held_out.classes),
        confusion=confusion.tolist(),
        per_class={
            held_out.classes[code]: {
                "sensitivity": float(measures.sensitivity[code]),
                "specificity": float(measures.specificity[code]),
                "windows": int(confusion[code].sum()),
            }
            for code in np.unique(truth)
        },
        per_subject=per_subject,
        duplicates=list(copies),
        warnings=[*notes, *cautions(held_out, copies, {name: own["lacks"] for name, own in per_subject.items()})],
        coverage=held_out.coverage,
        verdict=decided,
    )


def _per_subject(held_out: HeldOut) -> dict[str, dict[str, Any]]:
    subjects, scores = np.array(subject_names(held_out.trials, held_out.trial)), {}
    for subject in dict.fromkeys(subjects.tolist()):
        own = subjects == subject
        confusion = metrics.confusion_matrix(held_out.codes[own], held_out.predicted[own], len(held_out.classes))
        scores[subject] = {
            "balanced_accuracy": float(metrics.balanced_accuracy(confusion)),
            "windows": int(own.sum()),
            "lacks": [held_out.classes[code] for code in np.setdiff1d(held_out.codes, held_out.codes[own])],
        }
    return scores
