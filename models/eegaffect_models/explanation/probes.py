"""Small classifiers that each see one part of the signal, scored on the same folds as the model."""

from dataclasses import replace
from typing import Any

import numpy as np

from eegaffect_models.classifiers.logistic import ShrunkLogistic
from eegaffect_models.core.arrays import Floats, Fold, Integers
from eegaffect_models.core.folds import folds_from, grouped_folds
from eegaffect_models.evaluation import uncertainty
from eegaffect_models.evaluation.held_out import HeldOut
from eegaffect_models.evaluation.metrics import balanced_accuracy, confusion_matrix
from eegaffect_models.evaluation.protocol import MAX_FOLDS
from eegaffect_models.features.base import mean_of_known
from eegaffect_models.learning.splits import EXTERNAL, HONEST_SPLITS, PERSONAL, groups_of, subject_names

_OUTLIER_DEVIATIONS = 4.0


def probe_folds(held_out: HeldOut, seed: int) -> tuple[str, list[Fold]]:
    """The model's split and folds. A saved model has none, so they are those of the strictest split that there is."""
    if held_out.split == EXTERNAL:
        for split in HONEST_SPLITS:
            groups = groups_of(split, held_out.trials, held_out.trial)
            if folds := grouped_folds(held_out.codes, groups, MAX_FOLDS, seed):
                return split, folds
        return EXTERNAL, []
    folds = folds_from(held_out.codes, [held_out.fold == number for number in np.unique(held_out.fold)])
    if held_out.split == PERSONAL:
        subjects = np.array(subject_names(held_out.trials, held_out.trial))
        own = ((train[subjects[train] == subjects[test[0]]], test) for train, test in folds)
        folds = [(train, test) for train, test in own if len(np.unique(held_out.codes[train])) > 1]
    return held_out.split, folds


def within_sessions(held_out: HeldOut, folds: list[Fold]) -> list[Fold]:
    """The folds, with each session learnt from itself alone wherever two of its classes are among the training rows."""
    sessions, parts = groups_of("session", held_out.trials, held_out.trial), []
    for train, test in folds:
        rest = np.ones(len(test), dtype=bool)
        for session in np.unique(sessions[test]):
            if len(np.unique(held_out.codes[own := train[sessions[train] == session]])) > 1:
                parts.append((own, test[sessions[test] == session]))
                rest &= sessions[test] != session
        parts += [(train, test[rest])] * bool(rest.any())
    return parts


def probe(rows: Floats, held_out: HeldOut, folds: list[Fold], seed: int) -> dict[str, Any]:
    """The `balanced_accuracy`, `interval` and `p_value` of logistic regression on `rows`, shaped (windows, any)."""
    probabilities = np.zeros(held_out.probabilities.shape)
    for train, test in folds:
        probabilities[test, _predicted(rows[train], held_out.codes[train], rows[test])] = 1
    tested = replace(held_out, probabilities=probabilities).rows(np.flatnonzero(probabilities.any(axis=1)))
    confusion, random = (
        confusion_matrix(tested.codes, tested.predicted, len(tested.classes)),
        np.random.default_rng(seed),
    )
    return {
        "balanced_accuracy": float(balanced_accuracy(confusion)),
        "interval": list(
            uncertainty.interval(tested.tallies, over_subjects=tested.tallies.many_subjects, random=random)
        ),
        "p_value": uncertainty.p_value(tested.tallies, random),
    }


def _predicted(learnt: Floats, codes: Integers, asked: Floats) -> Integers:
    mean = mean_of_known(learnt)
    deviation = np.maximum(np.sqrt(mean_of_known((learnt - mean) ** 2)), 1e-9)
    learnt, asked = (
        np.nan_to_num((rows - mean) / deviation).clip(-_OUTLIER_DEVIATIONS, _OUTLIER_DEVIATIONS)
        for rows in (learnt, asked)
    )
    classifier = ShrunkLogistic().fit(learnt, codes)
    return np.asarray(classifier.classes_[classifier.evidence(asked).argmax(axis=1)])
