"""Tells, from the spectrum alone, a channel that carries no EEG. The limits were set on real worn recordings."""

from functools import lru_cache

import numpy as np

from eegaffect_models.core.arrays import Flags, Floats, Integers
from eegaffect_models.core.compiled import subroutine
from eegaffect_models.preprocessing.cleaning.numerics import dot

_EDGES_HZ = (1.5, 4.0, 8.0, 13.0, 20.0, 30.0, 43.0)
_BANDS = len(_EDGES_HZ) - 1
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


@lru_cache(maxsize=256)
def contact_bins(length: int, rate: float) -> Integers:
    """Where the bands' edges, and then the top band's, lie among a spectrum's real and imaginary parts."""
    edges = np.searchsorted(np.fft.rfftfreq(length, 1 / rate), _EDGES_HZ)
    return 2 * np.array([*edges, *(round(share * length) for share in _TOP_BAND)], dtype=np.intp)


@subroutine
def find_not_eeg(spectrum: Floats, rows: Integers, bins: Integers, found: Flags) -> None:
    """Mark those of `rows` that hold amplifier noise, nothing but steady tones, or the same signal as all the others.

    Args:
        spectrum: The Fourier transform of a signal without hum, under `power_taper`. It is shaped (channels,
            2 * frequencies), with real and imaginary parts in turn.
    """
    first, width = bins[0], bins[_BANDS] - bins[0]
    work = np.empty((2, max(_BANDS, spectrum.shape[0])))
    densities, sizes = work[0], work[1]
    for row in rows:
        sizes[row] = np.sqrt(dot(spectrum[row, first:], spectrum[row, first:], width) + 1e-12)
    by_chance = (2.9 + 0.3 * np.log2(rows.size)) / np.sqrt(width)
    for row in rows:
        own = spectrum[row]
        power = _band_densities(own[first:], bins, densities)
        is_level = _unevenness(densities, 0) < _NEARLY_FLAT or _unevenness(densities, 2) < _FLAT
        found[row] = power < (_QUIET_UV if is_level else _SILENT_UV) ** 2 or _only_tones(
            own[bins[1] : bins[_BANDS]], power
        )
        if _is_white(densities, bins):
            # Filtered EEG can be as flat as noise. Unlike noise, it is partly shared between electrodes.
            shared, top = 0.0, own[bins[-2] : bins[-1]]
            for other in rows:
                if other != row:
                    shared = max(shared, abs(dot(own[first:], spectrum[other, first:], width)) / sizes[other])
            top_share = dot(top, top, top.size) / top.size / (sizes[row] ** 2 / width)
            found[row] |= shared <= by_chance * sizes[row] or abs(top_share - 1) < 0.2
    if rows.size > 1 and _are_copies(spectrum, rows, bins, sizes, densities):
        for row in rows:
            found[row] = True


@subroutine
def _band_densities(values: Floats, bins: Integers, densities: Floats) -> float:
    """`values` start at the first edge. Returns the power above the first band."""
    power = 0.0
    for band in range(_BANDS):
        part, width = values[bins[band] - bins[0] :], bins[band + 1] - bins[band]
        densities[band] = (dot(part, part, width) + 1e-12) / width
        power += densities[band] * width if band else 0.0
    return power


@subroutine
def _unevenness(densities: Floats, first: int) -> float:
    low = high = densities[_BANDS - 1]
    for band in range(_BANDS):
        if band >= first:
            low, high = min(low, densities[band]), max(high, densities[band])
    return float(high / low)


@subroutine
def _is_white(densities: Floats, bins: Integers) -> bool:
    mean = deviance = 0.0
    for band in range(_BANDS):
        mean += densities[band] * (bins[band + 1] - bins[band]) / (bins[_BANDS] - bins[0])
    for band in range(_BANDS):
        # Each frequency gives two values, and the taper makes neighbours a little alike.
        deviance += np.log(densities[band] / mean) ** 2 * 0.42 * (bins[band + 1] - bins[band])
    return _unevenness(densities, 0) < (_ROUGHLY_FLAT if deviance < _DEVIANCE else _FLAT)


@subroutine
def _only_tones(values: Floats, power: float) -> bool:
    """As from a signal generator: a few lines, and silence between them."""
    # A third of squared normal values lie under 0.186 of their mean.
    limit, silent = min(_TONES_FLOOR_UV**2, power / _LINES_OVER_FLOOR) * 0.186 / values.size, 0
    for i in range(values.size):
        silent += values[i] * values[i] < limit
    return silent > values.size // 3


@subroutine
def _are_copies(spectrum: Floats, rows: Integers, bins: Integers, sizes: Floats, densities: Floats) -> bool:
    first, width = bins[0], bins[_BANDS] - bins[0]
    work = np.empty((2, width))
    common, rest = work[0], work[1]
    for i in range(width):
        common[i] = 0.0
    for row in rows:
        own = spectrum[row, first:]
        correlation = dot(own, spectrum[rows[0], first:], width) / sizes[row] / sizes[rows[0]]
        if abs(correlation) <= 1 - 2 * _OWN_IF_NOISE:
            return False
        for i in range(width):
            common[i] += own[i] / sizes[row] * (1.0 if correlation > 0 else -1.0)
    copies = 0
    for row in rows:
        own = spectrum[row, first:]
        gain = dot(own, common, width) / dot(common, common, width)
        for i in range(width):
            rest[i] = (own[i] - gain * common[i]) / sizes[row]
        _band_densities(rest, bins, densities)
        share = dot(rest, rest, width)
        copies += share < _OWN_AT_ALL or (share < _OWN_IF_NOISE and _is_white(densities, bins))
    return 2 * copies > rows.size
