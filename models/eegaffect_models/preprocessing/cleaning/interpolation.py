"""Predicts the samples in a short hole from both sides, by an autoregression."""

import numpy as np

from eegaffect_models.core.arrays import Flags, Floats, Integers
from eegaffect_models.core.compiled import kernel_of_folder
from eegaffect_models.preprocessing.cleaning.numerics import dot, factorise, solve

_ORDER = 16
# A share of the power. Without it, the filter of an oversampled signal would amplify the least irregularity.
_NOISE_FLOOR = 1e-4


def autoregression(signal: Floats, missing: Flags) -> Floats:
    """One prediction-error filter for all channels, by Burg's method over the samples that are there."""
    scaled = signal * ~missing
    scaled /= np.sqrt(np.vecdot(scaled, scaled))[:, None] + 1e-12
    taps = np.zeros((2, _ORDER + 1))
    _burg(scaled, scaled.copy(), (~missing).astype(np.float64), np.empty(signal.shape[1]), taps)
    return np.asarray(taps[0])


def interpolate(signal: Floats, holes: Integers, taps: Floats) -> Floats:
    """The values at `holes` that the filter predicts best from both sides (Janssen et al. 1986), for every channel.

    All channels get the same weights, so that what they have in common is kept.
    """
    known = np.zeros((len(signal), signal.shape[1] + 2 * _ORDER))
    known[:, _ORDER:-_ORDER] = signal
    known[:, holes + _ORDER] = 0
    values = np.empty((len(signal), len(holes)))
    _interpolate(known, holes, np.correlate(taps, taps, "full"), np.zeros((len(holes), _ORDER + 1)), values)
    return values


@kernel_of_folder
def _burg(forward: Floats, backward: Floats, present: Floats, whole: Floats, taps: Floats) -> None:
    """At each order, `forward[:, i + order]` is paired with `backward[:, i]`, where no sample between is missing."""
    length, filter_taps, before = present.size, taps[0], taps[1]
    filter_taps[0] = 1.0
    for i in range(length):
        whole[i] = present[i]
    for order in range(1, filter_taps.size):
        count, newest = length - order, present[order:]
        for i in range(count):
            whole[i] *= newest[i]
        overlap, energy = 0.0, _NOISE_FLOOR * forward.shape[0]
        for channel in range(forward.shape[0]):
            ahead, behind = forward[channel, order:], backward[channel]
            for i in range(count):
                overlap += whole[i] * ahead[i] * behind[i]
                energy += whole[i] * (ahead[i] * ahead[i] + behind[i] * behind[i])
        reflection = -2 * overlap / energy
        for channel in range(forward.shape[0]):
            ahead, behind = forward[channel, order:], backward[channel]
            for i in range(count):
                ahead[i], behind[i] = ahead[i] + reflection * behind[i], behind[i] + reflection * ahead[i]
        for k in range(order + 1):
            before[k] = filter_taps[k]
        for k in range(1, order + 1):
            filter_taps[k] += reflection * before[order - k]


@kernel_of_folder
def _interpolate(known: Floats, holes: Integers, weights: Floats, band: Floats, values: Floats) -> None:
    order = band.shape[1] - 1
    for i in range(holes.size):
        for k in range(min(i, order) + 1):
            if holes[i] - holes[i - k] <= order:
                band[i, k] = weights[order + holes[i] - holes[i - k]]
        band[i, 0] *= 1 + 1e-10
    factorise(band)
    for channel in range(known.shape[0]):
        for i in range(holes.size):
            values[channel, i] = -dot(weights, known[channel, holes[i] :], weights.size)
        solve(band, values[channel])
