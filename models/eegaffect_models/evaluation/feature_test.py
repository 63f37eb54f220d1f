"""An exact permutation test of whether a class's features look alike on the two sides of a split.

Refitting a recipe for thousands of shuffles would take hours. A nearest-mean classifier's held-out margin is a
quadratic form in the labels, so it can be refitted for every shuffle in one matrix product.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from eegaffect_models.core.arrays import Flags, Floats, Integers
from eegaffect_models.features.base import mean_of_known

# The cost grows with the square of the trials, and with this many the cautious test has all the power that it needs.
MAX_TRIALS = 400
_OUTLIER_DEVIATIONS = 3.0


def trial_means(rows: Floats, trial: Integers) -> Floats:
    """The mean of each trial's rows, in the order of the trials' numbers."""
    return np.array([mean_of_known(rows[trial == number]) for number in np.unique(trial)])


def feature_p_value(
    features: Iterable[Floats], labellings: Integers, blocks: Sequence[Integers], teaches: Flags
) -> float:
    """The share of the labellings under which trials of one class are as alike as under the first, the true one.

    Args:
        features: For each of the recipe's feature sets, a matrix shaped (trials, features).
        labellings: From `Shuffler`, shaped (labellings, trials). `blocks` are its blocks.
        teaches: Shaped (trials, trials): whether the split lets one trial be learnt from when the other is tested.
    """
    members = [(labellings == code).astype(np.float64) for code in np.unique(labellings[0])]
    statistics = []
    for rows in features:
        for similarity in _similarities(_standardised(rows, blocks)):
            across = similarity * teaches
            alike = sum(np.vecdot(member @ across, member) / member.sum(axis=1) for member in members)
            statistics.append((alike - np.mean(alike)) / max(float(np.std(alike)), 1e-12))
    # The best of them is taken under every labelling alike, so trying several costs no false alarms.
    best = np.max(statistics, axis=0)
    return float(np.mean(best >= best[0] - 1e-9))


def _standardised(rows: Floats, blocks: Sequence[Integers]) -> Floats:
    """Nothing here may use the labels."""
    centred = np.zeros(rows.shape)
    for block in blocks:
        centred[block] = np.nan_to_num(rows[block] - mean_of_known(rows[block]), posinf=0, neginf=0)
    scaled = centred / np.maximum(centred.std(axis=0), 1e-9)
    return np.asarray(scaled.clip(-_OUTLIER_DEVIATIONS, _OUTLIER_DEVIATIONS))


def _similarities(rows: Floats) -> tuple[Floats, Floats]:
    """Cosines between trials: of the features, and of the features whitened as ridge regression whitens them."""
    products = rows @ rows.T
    ridge = max(float(np.trace(products)) / len(rows), 1e-12)
    return _cosines(products), _cosines(np.linalg.solve(products + ridge * np.eye(len(rows)), products))


def _cosines(products: Floats) -> Floats:
    lengths = np.sqrt(np.maximum(np.diag(products), 1e-12))
    return np.asarray(products / np.outer(lengths, lengths))
