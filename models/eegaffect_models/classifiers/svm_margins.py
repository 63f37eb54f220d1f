"""Feature scaling and one-against-one margins, which the SVM and its fast cross-validation share."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations

import numpy as np

from eegaffect_devices.core.errors import InputError
from eegaffect_models.core.arrays import Floats, Integers


def stretch(features: int, gamma: float | None, feature_weights: Sequence[float] | None) -> Floats:
    """Factors for the features, after which the kernel is exp(-distance^2)."""
    weights = np.ones(features) if feature_weights is None else np.asarray(feature_weights, dtype=np.float64)
    if weights.shape != (features,):
        raise InputError(f"There are {weights.size} feature_weights for {features} features. Give one for each.")
    return np.asarray(weights * np.sqrt(gamma or 1 / features))


def worst_margins(margins: Floats, classes: int) -> Floats:
    duels, signs = _duels_of(classes)
    return np.asarray((margins[:, duels] * signs).min(axis=2))


@lru_cache(maxsize=16)
def _duels_of(classes: int) -> tuple[Integers, Floats]:
    pairs = list(combinations(range(classes), 2))
    duels = np.array([[at for at, pair in enumerate(pairs) if own in pair] for own in range(classes)])
    return duels, np.where(np.array(pairs)[duels, 0] == np.arange(classes)[:, None], 1.0, -1.0)
