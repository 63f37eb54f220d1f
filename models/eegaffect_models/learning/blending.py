"""Calibrates candidates, and chooses among them, from their evidence on inner folds."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax

from eegaffect_models.classifiers.base import balancing_weights
from eegaffect_models.core.arrays import Floats, Integers

MAX_MEMBERS = 3
# Above zero, so that even a model at chance keeps a most probable class.
_LOG_WEIGHT_BOUNDS = (-6.0, 4.0)


def blend_weights(evidences: Sequence[Floats], codes: Integers, trial: Integers, groups: Integers) -> Floats:
    """A factor for each candidate's evidence; zero for those left out.

    Each candidate is calibrated by temperature scaling. Starting from the one with the least log loss, others join with
    an equal share for as long as that lowers the loss by more than its standard error over the folds' groups.
    Equal shares leave nothing to overfit.
    """
    targets = _targets(codes, trial, evidences[0].shape[1])
    alone = [_calibrate(evidence, targets) for evidence in evidences]
    calibrated = [factor * evidence for (factor, _), evidence in zip(alone, evidences, strict=True)]
    chosen = [int(np.argmin([losses.sum() for _, losses in alone]))]
    factor, losses = 1.0, alone[chosen[0]][1]
    while len(chosen) < min(MAX_MEMBERS, len(evidences)):
        so_far = sum(calibrated[index] for index in chosen)
        joined = {i: _calibrate(so_far + calibrated[i], targets) for i in range(len(evidences)) if i not in chosen}
        best = min(joined, key=lambda index: joined[index][1].sum())
        if not _is_clear(losses - joined[best][1], groups):
            break
        chosen.append(best)
        factor, losses = joined[best]
    return np.array([factor * own * (index in chosen) for index, (own, _) in enumerate(alone)])


def _targets(codes: Integers, trial: Integers, classes: int) -> Floats:
    """Weighted targets, softened as Platt's are, but by the number of trials: a few can never justify certainty."""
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
    per_group = np.bincount(np.unique(groups, return_inverse=True)[1], gains)
    return len(per_group) > 1 and bool(per_group.mean() > per_group.std(ddof=1) / np.sqrt(len(per_group)))
