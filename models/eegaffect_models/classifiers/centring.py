"""Centres a model's evidence on a wearer's own past, for models that have no baseline.

People differ by more than states do, so such a model leans towards some class for each wearer. The mean of its earlier
evidence estimates that lean. Nothing is learnt from the order of the training trials, so that order cannot flatter it.
"""

import numpy as np

from eegaffect_models.classifiers.base import softmax
from eegaffect_models.core.arrays import Floats, Integers

# The past starts as this many windows without a lean, so that the first few real ones do not decide it.
_PRIOR_WINDOWS = 1
_LEAST_PROBABILITY = 1e-300
# A smaller share would change few labels. With a larger one, a steady state would fade into noise.
_LEAST_SHARE, _MOST_SHARE = 0.1, 0.8


class PastCentring:
    """One wearer's live windows, in order. Their past is the windows that ended before them and do not overlap.

    Args:
        share: How much of the past's mean log probability is subtracted. Below 1, a steady state keeps its label.
    """

    def __init__(self, share: float) -> None:
        self._share = share
        self._total: Floats | float = 0.0
        self._count = 0
        self._pending: Floats | None = None
        self._pending_stop = 0

    def apply(self, probabilities: Floats, start: int, stop: int) -> Floats:
        """The centred probabilities, shaped (classes,), of the window from sample `start` up to `stop`."""
        if not self._share:
            return probabilities
        evidence = _evidence(probabilities)
        if self._pending is not None and start >= self._pending_stop:
            self._total, self._count, self._pending = self._total + self._pending, self._count + 1, None
        if self._pending is None:
            self._pending, self._pending_stop = evidence, stop
        return softmax(evidence - self._share * self._total / (self._count + _PRIOR_WINDOWS))


def centred_evidence(evidence: Floats, wearers: Integers, share: float) -> Floats:
    """`PastCentring` for windows that do not overlap, shaped (windows, classes), each wearer's in recorded order."""
    centred = evidence.copy()
    for wearer in np.unique(wearers):
        own = np.flatnonzero(wearers == wearer)
        past = np.cumsum(evidence[own[:-1]], axis=0) / (np.arange(1, len(own)) + _PRIOR_WINDOWS)[:, None]
        centred[own[1:]] -= share * past
    return centred


def centred_probabilities(probabilities: Floats, wearers: Integers, share: float) -> Floats:
    """The same for probabilities."""
    return softmax(centred_evidence(_evidence(probabilities), wearers, share)) if share else probabilities


def centring_share(evidence: Floats, codes: Integers, wearers: Integers) -> float:
    """Of the variance of a wearer's mean evidence in one state, the share that is their lean and not that state.

    It is 0 if most wearers were recorded in one state only, since nothing then tells a lean from a state.
    """
    evidence = evidence - evidence.mean(axis=1, keepdims=True)
    classes, codes = np.unique(codes, return_inverse=True)
    each = [wearers == wearer for wearer in np.unique(wearers)]
    if np.mean([len(np.unique(codes[own])) > 1 for own in each]) <= 0.5:
        return 0.0
    class_means = np.array([evidence[codes == code].mean(axis=0) for code in range(len(classes))])
    residuals = evidence - class_means[codes]
    lean = np.mean([np.sum(residuals[own].mean(axis=0) ** 2) for own in each])
    share = float(lean / max(lean + class_means.var(axis=0).sum(), _LEAST_PROBABILITY))
    return 0.0 if share < _LEAST_SHARE else round(min(share, _MOST_SHARE), 2)


def _evidence(probabilities: Floats) -> Floats:
    return np.asarray(np.log(np.maximum(probabilities, _LEAST_PROBABILITY)))
