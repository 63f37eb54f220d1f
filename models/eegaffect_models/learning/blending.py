"""Calibrates candidates, and averages them or chooses among them, from their evidence on inner folds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax, stdtrit

from eegaffect_models.classifiers.base import balancing_weights
from eegaffect_models.core.arrays import Floats, Integers

MAX_MEMBERS = 3
# Above zero, so that even a model at chance keeps a most probable class.
_LOG_WEIGHT_BOUNDS = (-6.0, 4.0)
# How sure it has to be that an average does better without one of its candidates.
_CONFIDENCE = 0.99


class Tested(NamedTuple):
    """The class, the trial and the inner folds' group of each row of evidence."""

    codes: Integers
    trial: Integers
    groups: Integers


def average_weights(evidences: Sequence[Floats], tested: Tested) -> Floats:
    """Factors under which every candidate's evidence varies equally, and their sum is calibrated.

    With few people the inner folds cannot rank candidates, so one is left out only if it plainly does harm.
    """
    targets = _targets(tested, evidences[0].shape[1])
    weights = np.array([1 / max(np.sqrt(evidence.var(axis=1).mean()), 1e-9) for evidence in evidences])
    factor, losses = _calibrate(np.tensordot(weights, evidences, 1), targets)
    while np.count_nonzero(weights) > 1:
        fewer = [np.where(np.arange(len(weights)) == index, 0, weights) for index in np.flatnonzero(weights)]
        results = [_calibrate(np.tensordot(one, evidences, 1), targets) for one in fewer]
        best = int(np.argmin([own.sum() for _, own in results]))
        errors = stdtrit(max(len(np.unique(tested.groups)) - 1, 1), _CONFIDENCE)
        if not _is_clear(losses - results[best][1], tested.groups, errors):
            break
        weights, (factor, losses) = fewer[best], results[best]
    return factor * weights


def temperature(evidence: Floats, tested: Tested) -> float:
    """The factor that calibrates the evidence."""
    return _calibrate(evidence, _targets(tested, evidence.shape[1]))[0]


def chosen_weights(evidences: Sequence[Floats], tested: Tested) -> Floats:
    """A factor for each candidate's evidence; zero for those left out.

    Each candidate is calibrated by temperature scaling. Starting from the one with the least log loss, others join with
    an equal share for as long as that lowers the loss by more than its standard error over the folds' groups.
    Equal shares leave nothing to overfit.
    """
    targets = _targets(tested, evidences[0].shape[1])
    alone = [_calibrate(evidence, targets) for evidence in evidences]
    calibrated = [factor * evidence for (factor, _), evidence in zip(alone, evidences, strict=True)]
    chosen = [int(np.argmin([losses.sum() for _, losses in alone]))]
    factor, losses = 1.0, alone[chosen[0]][1]
    while len(chosen) < min(MAX_MEMBERS, len(evidences)):
        so_far = sum(calibrated[index] for index in chosen)
        joined = {i: _calibrate(so_far + calibrated[i], targets) for i in range(len(evidences)) if i not in chosen}
        best = min(joined, key=lambda index: joined[index][1].sum())
        if not _is_clear(losses - joined[best][1], tested.groups, 1):
            break
        chosen.append(best)
        factor, losses = joined[best]
    return np.array([factor * own * (index in chosen) for index, (own, _) in enumerate(alone)])


def _targets(tested: Tested, classes: int) -> Floats:
    """Weighted targets, softened as Platt's are, but by the number of trials: a few can never justify certainty."""
    codes, trial, _ = tested
    doubt = 1 / (len(np.unique(trial)) / len(np.unique(codes)) + 2)
    soft = np.where(np.arange(classes) == codes[:, None], 1 - doubt, doubt / (classes - 1))
    return np.asarray(soft * balancing_weights(codes)[:, None] / len(codes))


def _calibrate(evidence: Floats, targets: Floats) -> tuple[float, Floats]:
    """The factor that gives the least log loss, and each row's part of that loss."""

    def losses(exponent: float) -> Floats:
        return np.asarray(-np.vecdot(targets, log_softmax(np.exp(exponent) * evidence, axis=1)))

    best = minimize_scalar(lambda exponent: losses(exponent).sum(), bounds=_LOG_WEIGHT_BOUNDS, options={"xatol": 1e-3})
    return float(np.exp(best.x)), losses(best.x)


def _is_clear(gains: Floats, groups: Integers, errors: float) -> bool:
    """Whether the mean gain of a group exceeds so many standard errors."""
    per_group = np.bincount(np.unique(groups, return_inverse=True)[1], gains)
    return len(per_group) > 1 and bool(per_group.mean() > errors * per_group.std(ddof=1) / np.sqrt(len(per_group)))
