"""Small classifiers that each see one part of the signal, scored on the same folds as the model."""

from dataclasses import replace
from typing import Any

import numpy as np

from eegaffect_models.classifiers.centring import centred_evidence, centring_share
from eegaffect_models.classifiers.logistic import ShrunkLogistic
from eegaffect_models.core.arrays import Floats, Fold, Integers
from eegaffect_models.core.folds import folds_from, grouped_folds
from eegaffect_models.evaluation import uncertainty
from eegaffect_models.evaluation.held_out import HeldOut
from eegaffect_models.evaluation.metrics import balanced_accuracy, confusion_matrix
from eegaffect_models.evaluation.protocol import MAX_FOLDS
from eegaffect_models.features.base import mean_of_known
from eegaffect_models.learning.splits import EXTERNAL, HONEST_SPLITS, PERSONAL, groups_of, subject_names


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


def probe(rows: Floats, held_out: HeldOut, folds: list[Fold], centred: bool, seed: int) -> dict[str, Any]:
    """The `balanced_accuracy`, `interval` and `p_value` of logistic regression on `rows`, shaped (windows, any).

    `centred` lets it measure each wearer against their own past, as a model without a baseline may.
    """
    wearers = groups_of("session", held_out.trials, held_out.trial) if centred else None
    probabilities = np.zeros(held_out.probabilities.shape)
    for train, test in folds:
        probabilities[test, _predicted(rows, held_out.codes, (train, test), wearers)] = 1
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


def _predicted(rows: Floats, codes: Integers, fold: Fold, wearers: Integers | None) -> Integers:
    train, test = fold
    mean = mean_of_known(rows[train])
    scaled = np.nan_to_num((rows - mean) / np.maximum(np.sqrt(mean_of_known((rows[train] - mean) ** 2)), 1e-9))
    classifier = ShrunkLogistic(squash=True, quick=True).fit(scaled[train], codes[train])
    evidence = classifier.evidence(scaled)
    if wearers is not None:
        share = centring_share(evidence[train], np.searchsorted(classifier.classes_, codes[train]), wearers[train])
        evidence[test] = centred_evidence(evidence[test], wearers[test], share)
    return np.asarray(classifier.classes_[evidence[test].argmax(axis=1)])
