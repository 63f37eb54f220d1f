"""Calibrates candidates, and averages them or chooses among them, from their evidence on inner folds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax

from eegaffect_models.classifiers.base import balancing_weights
from eegaffect_models.core.arrays import Floats, Integers

MAX_MEMBERS = 3
# Above zero, so that even a model at chance keeps a most probable class.
_LOG_WEIGHT_BOUNDS = (-6.0, 4.0)
# Added to each candidate's correlation with the classes, so that candidates near chance get like shares.
_LEAST_CORRELATION = 0.1


class Tested(NamedTuple):
    """The class, the trial and the inner folds' group of each row of evidence."""

    codes: Integers
    trial: Integers
    groups: Integers


def average_weights(evidences: Sequence[Floats], tested: Tested) -> Floats:
    """A factor for each candidate's evidence, under which their sum is calibrated.

    With few people the inner folds cannot rank candidates, so none is dropped. Each one's share grows smoothly with how
    well its evidence follows the classes, and the first counts double.
    """
    targets = _targets(tested, evidences[0].shape[1])
    balance = balancing_weights(tested.codes)
    truth = _unit(np.eye(targets.shape[1])[tested.codes], balance)[0]
    units, spreads = zip(*(_unit(evidence, balance) for evidence in evidences), strict=True)
    correlations = np.array([np.average(np.vecdot(unit, truth), weights=balance) for unit in units])
    shares = (np.maximum(correlations, 0) + _LEAST_CORRELATION) ** 2
    shares[0] *= 2
    weights = shares / shares.sum() / np.array(spreads)
    return np.asarray(weights * _calibrate(np.tensordot(weights, evidences, 1), targets)[0])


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
        if not _is_clear(losses - joined[best][1], tested.groups):
            break
        chosen.append(best)
        factor, losses = joined[best]
    return np.array([factor * own * (index in chosen) for index, (own, _) in enumerate(alone)])


def _unit(evidence: Floats, balance: Floats) -> tuple[Floats, float]:
    """The evidence with rows of mean 0 and a mean squared length of 1, and what it was divided by."""
    centred = evidence - evidence.mean(axis=1, keepdims=True)
    spread = max(float(np.sqrt(np.average(np.vecdot(centred, centred), weights=balance))), 1e-9)
    return centred / spread, spread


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


def _is_clear(gains: Floats, groups: Integers) -> bool:
    """Whether the mean gain of a group exceeds its standard error."""
    per_group = np.bincount(np.unique(groups, return_inverse=True)[1], gains)
    return len(per_group) > 1 and bool(per_group.mean() > per_group.std(ddof=1) / np.sqrt(len(per_group)))
