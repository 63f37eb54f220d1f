"""Tells, from the spectrum alone, a channel that carries no EEG. The limits were set on real worn recordings."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from eegaffect_models.core.arrays import Flags, Floats, Integers

_EDGES_HZ = (1.5, 4.0, 8.0, 13.0, 20.0, 30.0, 43.0)
# RMS from 4 to 43 Hz. Under the first nothing is EEG, and under the second nothing with a nearly flat spectrum.
_SILENT_UV, _QUIET_UV = 1.3, 2.2
# The highest band's density over the lowest's.
_FLAT, _ROUGHLY_FLAT, _NEARLY_FLAT = 1.7, 2.5, 4.0
# Chi-square with five degrees of freedom: white noise exceeds it in one window of 2,000.
_DEVIANCE = 22.0
# The shares of a channel's power that may be its own while it still counts as a copy of the others.
_OWN_IF_NOISE, _OWN_AT_ALL = 0.05, 0.002
_TONES_FLOOR_UV, _LINES_OVER_FLOOR = 0.5, 25.0
# As shares of the rate: far above the brain's rhythms, where a headset's filters leave less than white noise has.
_TOP_BAND = (0.34, 0.45)


class _Bins(NamedTuple):
    edges: Integers
    widths: Floats
    top: slice


def not_eeg(spectrum: Floats, length: int, rate: float) -> Flags:
    """Which channels hold amplifier noise, nothing but steady tones, or the same signal as all the others.

    Args:
        spectrum: The Fourier transform of `length` samples without hum, under `power_taper`. It is shaped (channels,
            2 * frequencies), with real and imaginary parts in turn.
    """
    bins = _bins(length, rate)
    band = spectrum[:, bins.edges[0] : bins.edges[-1]]
    squares = band * band
    powers = np.add.reduceat(squares, bins.edges[:-1] - bins.edges[0], axis=1) + 1e-12
    power, unevenness = powers[:, 1:].sum(axis=1), _unevenness(powers, bins)
    found = power < _SILENT_UV**2
    if power.min() < _QUIET_UV**2:
        from_alpha_up = (powers / bins.widths)[:, 2:]
        is_level = from_alpha_up.max(axis=1) < _FLAT * from_alpha_up.min(axis=1)
        found |= (power < _QUIET_UV**2) & (is_level | (unevenness < _NEARLY_FLAT))
    found |= _only_tones(squares[:, bins.edges[1] - bins.edges[0] :], power)
    products = band @ band.T
    sizes = np.sqrt(products.diagonal() + 1e-12)
    correlations = products / sizes / sizes[:, None]
    if unevenness.min() < _ROUGHLY_FLAT:
        # Filtered EEG can be as flat as noise. Unlike noise, it is partly shared between electrodes.
        by_chance = (2.9 + 0.3 * np.log2(len(band))) / np.sqrt(band.shape[1])
        shared = np.abs(correlations - np.eye(len(band))).max(axis=1) > by_chance
        top = (spectrum[:, bins.top] ** 2).mean(axis=1) / squares.mean(axis=1)
        found |= _is_white(powers, bins) & (~shared | (np.abs(top - 1) < 0.2))
    if len(band) > 1 and np.abs(correlations[0]).min() > 1 - 2 * _OWN_IF_NOISE:
        found |= _are_copies(band / sizes[:, None] * np.sign(correlations[0])[:, None], bins)
    return np.asarray(found)


def _unevenness(powers: Floats, bins: _Bins) -> Floats:
    densities = powers / bins.widths
    return np.asarray(densities.max(axis=1) / densities.min(axis=1))


def _is_white(powers: Floats, bins: _Bins) -> Flags:
    ratios = powers / bins.widths / (powers.sum(axis=1, keepdims=True) / bins.widths.sum())
    # Each frequency gives two values, and the taper makes neighbours a little alike.
    deviance = np.log(ratios) ** 2 @ (0.42 * bins.widths)
    unevenness = _unevenness(powers, bins)
    return np.asarray((unevenness < _FLAT) | ((deviance < _DEVIANCE) & (unevenness < _ROUGHLY_FLAT)))


def _only_tones(squares: Floats, power: Floats) -> Flags:
    """As from a signal generator: a few lines, and silence between them."""
    # A third of squared normal values lie under 0.186 of their mean.
    floor = np.sort(squares)[:, squares.shape[1] // 3] * squares.shape[1] / 0.186
    return np.asarray((floor < _TONES_FLOOR_UV**2) & (power > _LINES_OVER_FLOOR * floor))


def _are_copies(unit: Floats, bins: _Bins) -> bool:
    common = unit.mean(axis=0)
    own = unit - np.outer(unit @ common / (common @ common), common)
    powers = np.add.reduceat(own * own, bins.edges[:-1] - bins.edges[0], axis=1) + 1e-12
    share = float(np.median(powers.sum(axis=1)))
    return share < _OWN_AT_ALL or (share < _OWN_IF_NOISE and bool(_is_white(powers, bins).mean() > 0.5))


@lru_cache(maxsize=256)
def _bins(length: int, rate: float) -> _Bins:
    frequencies = np.fft.rfftfreq(length, 1 / rate)
    edges = 2 * np.searchsorted(frequencies, _EDGES_HZ)
    return _Bins(edges, np.diff(edges).astype(np.float64), slice(*(2 * round(share * length) for share in _TOP_BAND)))
