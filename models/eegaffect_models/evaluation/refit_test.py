"""An exact permutation test of cross-validation, which learns anew from every shuffle of the labels.

Refitting a recipe thousands of times would take hours. Ridge regression's held-out predictions are linear in the
labels, so on the recipe's own features it is refitted for all shuffles in a few matrix products.
"""

from collections.abc import Sequence

import numpy as np

from eegaffect_models.core.arrays import Floats, Integers
from eegaffect_models.features.base import mean_of_known
from eegaffect_models.learning.examples import Examples
from eegaffect_models.learning.splits import PERSONAL, groups_of

# The cost grows with the square of the trials, and with this many the cautious test has all the power that it needs.
MAX_TRIALS = 400
_MAX_ROWS = 800
_OUTLIER_DEVIATIONS = 3.0


def refit_p_value(
    examples: Examples, tested: Integers, split: str, labellings: Integers, blocks: Sequence[Integers]
) -> float:
    """The share of the labellings that ridge regression predicts as well as it does the first, the true one.

    Only the labellings carry labels into it. The model's folds were dealt by class, so it holds out each group in turn.

    Args:
        tested: The rows of `examples` to use, in order.
        labellings: From `Shuffler`, shaped (labellings, the tested rows' trials). `blocks` are its blocks.
    """
    numbers, trial = np.unique(examples.trial[tested], return_inverse=True)
    # Neighbouring windows are averaged where there are many.
    most = max(_MAX_ROWS // len(numbers), 1)
    windows = [tested[trial == at] for at in range(len(numbers))]
    parts = [part for own in windows for part in np.array_split(own, min(most, len(own)))]
    trial = np.searchsorted(numbers, examples.trial[[part[0] for part in parts]])
    subjects, groups = _subjects_and_groups(examples, numbers[trial], split)
    membership = np.eye(len(numbers))[trial]
    targets = [(labellings == code) - np.mean(labellings == code, axis=1)[:, None] for code in np.unique(labellings[0])]
    correlations = []
    for matrix in examples.features.values():
        rows = _standardised(np.array([mean_of_known(matrix[part]) for part in parts]), trial, blocks)
        kernel = rows @ rows.T / rows.shape[1] * (subjects[:, None] == subjects if split == PERSONAL else 1)
        influence = _held_out_influence(kernel, groups) @ membership
        agreement, energy = (
            sum(np.vecdot(target @ form, target) for target in targets)
            for form in (membership.T @ influence, influence.T @ influence)
        )
        correlation = agreement / np.sqrt(np.maximum(energy, 1e-18))
        correlations.append((correlation - correlation.mean()) / max(float(correlation.std()), 1e-12))
    # The best feature set is taken under every labelling alike, so trying several costs no false alarms.
    best = np.max(correlations, axis=0)
    return float(np.mean(best >= best[0] - 1e-9))


def _subjects_and_groups(examples: Examples, trial: Integers, split: str) -> tuple[Integers, Integers]:
    subjects = groups_of("subject", examples.trials, trial)
    if split != PERSONAL:
        return subjects, groups_of(split, examples.trials, trial)
    sessions = groups_of("session", examples.trials, trial)
    several = [subject for subject in np.unique(subjects) if len(np.unique(sessions[subjects == subject])) > 1]
    return subjects, np.where(np.isin(subjects, several), sessions, -1 - trial)


def _standardised(rows: Floats, trial: Integers, blocks: Sequence[Integers]) -> Floats:
    centred = np.zeros(rows.shape)
    for own in (np.isin(trial, block) for block in blocks):
        centred[own] = np.nan_to_num(rows[own] - mean_of_known(rows[own]), posinf=0, neginf=0)
    scaled = centred / np.maximum(centred.std(axis=0), 1e-9)
    return np.asarray(scaled.clip(-_OUTLIER_DEVIATIONS, _OUTLIER_DEVIATIONS))


def _held_out_influence(kernel: Floats, groups: Integers) -> Floats:
    """The matrix that turns targets into each row's prediction by a ridge regression fitted without its group."""
    inverse = np.linalg.inv(kernel + np.eye(len(kernel)))
    influence = np.eye(len(kernel))
    for own in (groups == group for group in np.unique(groups)):
        influence[own] -= np.linalg.solve(inverse[np.ix_(own, own)], inverse[own])
    return influence
