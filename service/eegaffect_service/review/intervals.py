"""95% intervals for means over windows that overlap, and that resemble their neighbours besides.

Taking every window as independent would give intervals several times too narrow. This uses batch means: the windows
are split into a few long stretches, and Student's t is applied to the means of those.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from eegaffect_service.review.series import Floats

# Few and long batches allow for the slow drift of real EEG.
_MOST_BATCHES = 6
_WINDOWS_PER_BATCH = 2


class Batches(NamedTuple):
    """Stretches of equal length.

    Attributes:
        counts: Each one's number of windows, of shape (batches,).
        sums: Shape (batches, values).
        spans: How many window lengths all of them cover.
        overlap: Whether neighbouring windows share signal.
    """

    counts: Floats
    sums: Floats
    spans: float
    overlap: bool


def batch_count(spans: float) -> int:
    """For signal that is so many windows long."""
    return int(min(max(spans / _WINDOWS_PER_BATCH, 1), _MOST_BATCHES))


def mean_and_error(batches: Batches) -> tuple[Floats, Floats | None]:
    """Each value's mean, and its standard error. With a single batch there is no error."""
    count, total = len(batches.counts), batches.counts.sum()
    mean = batches.sums.sum(axis=0) / total
    if count < 2:
        return mean, None
    residuals = batches.sums - batches.counts[:, None] * mean
    variance = (residuals**2).sum(axis=0) / total**2 * count / (count - 1)
    if batches.overlap:
        # Neighbouring batches share windows too, which makes their means more alike than chance would.
        whole, one = _variance_of_mean(batches.spans), _variance_of_mean(batches.spans / count)
        variance *= whole * (count - 1) / (one - whole)
    return mean, np.sqrt(variance)


def t_quantile(count: int) -> float:
    """The half width of a 95% interval from so many independent means, in standard errors."""
    return float(stdtrit(count - 1, 0.975))


def share_interval(share: float, error: float, quantile: float, spans: float) -> tuple[float, float]:
    """Wilson's interval at the effective number of windows, so that a share of 0 or 1 does not look certain."""
    effective = min(share * (1 - share) / error**2, spans) if error > 1e-9 else spans
    weight = quantile**2 / max(effective, 1e-9)
    middle, half = share + weight / 2, (weight * share * (1 - share) + weight**2 / 4) ** 0.5
    return (middle - half) / (1 + weight), (middle + half) / (1 + weight)


def _variance_of_mean(spans: float) -> float:
    """Of sliding windows over so many window lengths of white noise, relative to the variance of one window."""
    return (1 - 1 / (3 * spans)) / spans
