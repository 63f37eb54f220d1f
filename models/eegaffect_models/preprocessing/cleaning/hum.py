"""Measures the frequency of mains hum, and removes its harmonics. `splines` removes the hum itself."""

from functools import lru_cache

import numpy as np

from eegaffect_models.core.arrays import Flags, Floats
from eegaffect_models.core.compiled import subroutine
from eegaffect_models.preprocessing.cleaning.numerics import dot, ranked
from eegaffect_models.preprocessing.filters import MAINS_HZ

# Whole cycles of both 50 and 60 Hz.
_BLOCK_S, _FEWEST_BLOCKS = 0.2, 4
_FURTHEST_OFF_HZ = 1.5
# How steadily the phase has to advance from block to block; noise gives about 0.15.
_LEAST_COHERENCE = 0.5
_HIGHEST_HARMONIC = 7
# An alias can fall among brain rhythms, so a harmonic is removed only if it stands this far out of them in power.
_HARMONIC_OVER_NOISE, _FASTEST_RHYTHM_HZ = 6.0, 48.0
_SPLINE_REACH_HZ = 0.8
_ROUNDS_IF_ALIASES_MEET = 3


@lru_cache(maxsize=64)
def nominal_waves(rate: float) -> Floats:
    """One block of the cosine and the sine of each mains frequency."""
    time = np.arange(round(_BLOCK_S * rate)) / rate
    return np.array([wave(-2 * np.pi * line * time) for line in MAINS_HZ for wave in (np.cos, np.sin)])


@subroutine
def measure_hum(signal: Floats, missing: Flags, rate: float, waves: Floats) -> float:
    """The frequency of the hum in Hz, from how its phase advances in all channels together; 0 if there is none."""
    size = waves.shape[1]
    blocks = signal.shape[1] // size
    if blocks < _FEWEST_BLOCKS:
        return 0.0
    phasors, work, advances = np.empty((4, blocks)), np.empty((2, max(size, blocks))), np.empty((2, 2))
    advances[0, 0] = advances[0, 1] = advances[1, 0] = advances[1, 1] = 0.0
    for channel in range(signal.shape[0]):
        _demodulate(signal[channel], missing[channel], waves, work[0], phasors)
        for line in range(2):
            _add_advance(phasors[2 * line], phasors[2 * line + 1], work[1, :blocks], advances[line])
    line = 1 if dot(advances[1], advances[1], 2) > dot(advances[0], advances[0], 2) else 0
    turns = np.arctan2(advances[line, 1], advances[line, 0]) / (2 * np.pi) - MAINS_HZ[line] * size / rate
    off_hz = float((turns - np.rint(turns)) * rate / size)
    return (
        MAINS_HZ[line] + off_hz if dot(advances[line], advances[line], 2) and abs(off_hz) <= _FURTHEST_OFF_HZ else 0.0
    )


@subroutine
def _demodulate(values: Floats, absent: Flags, waves: Floats, steps: Floats, phasors: Floats) -> None:
    """Takes steps from sample to sample, in which drift plays no part."""
    size = waves.shape[1]
    for block in range(phasors.shape[1]):
        now, now_absent = values[block * size :], absent[block * size :]
        later, later_absent = now[1:], now_absent[1:]
        for i in range(size - 1):
            steps[i] = 0.0 if now_absent[i] | later_absent[i] else later[i] - now[i]
        for index in range(waves.shape[0]):
            phasors[index, block] = dot(steps, waves[index], size - 1)


@subroutine
def _add_advance(real: Floats, imaginary: Floats, sizes: Floats, total: Floats) -> None:
    """Add one channel's advance from block to block, if it is steady."""
    blocks = sizes.size
    for i in range(blocks):
        sizes[i] = np.sqrt(real[i] ** 2 + imaginary[i] ** 2) + 1e-12
    typical = ranked(sizes, blocks // 2)
    for i in range(blocks):
        # Capped at the median, so that a glitch or a movement has no more say than any other block.
        cap = min(typical / (np.sqrt(real[i] ** 2 + imaginary[i] ** 2) + 1e-12), 1.0)
        real[i], imaginary[i] = cap * real[i], cap * imaginary[i]
    along = dot(real, real[1:], blocks - 1) + dot(imaginary, imaginary[1:], blocks - 1)
    across = dot(real, imaginary[1:], blocks - 1) - dot(imaginary, real[1:], blocks - 1)
    if np.sqrt(along**2 + across**2) > _LEAST_COHERENCE * (dot(real, real, blocks) + dot(imaginary, imaginary, blocks)):
        total[0], total[1] = total[0] + along, total[1] + across


@subroutine
def _alias(hz: float, rate: float) -> float:
    return float(abs(hz - rate * np.rint(hz / rate)))


@subroutine
def remove_harmonics(
    residual: Floats, missing: Flags, rows: Flags, hum: Floats, segment: int, hz: float, rate: float
) -> None:
    """Subtract, from the channels in `rows`, waves that follow the hum's phase and size. That finds their aliases too.

    Args:
        hum: The real and imaginary part of the hum in the channel that has most, shaped (2, samples).
        segment: The length in samples of the pieces that tell a steady harmonic from noise.
    """
    length = hum.shape[1]
    work = np.empty((6, length))
    unit_real, unit_imaginary, real, imaginary, weight, weighted = work[0], work[1], work[2], work[3], work[4], work[5]
    for i in range(length):
        size = np.sqrt(hum[0, i] ** 2 + hum[1, i] ** 2) + 1e-12
        unit_real[i], unit_imaginary[i] = hum[0, i] / size, hum[1, i] / size
    # At 250 Hz, the second and third harmonics of 50 Hz share an alias, so each is fitted again after the other.
    rounds = _ROUNDS_IF_ALIASES_MEET if _alias(rate, hz) < _SPLINE_REACH_HZ else 1
    for turn in range(rounds * (_HIGHEST_HARMONIC - 1)):
        harmonic = 2 + turn % (_HIGHEST_HARMONIC - 1)
        for i in range(length if harmonic == 2 else 0):
            real[i], imaginary[i] = hum[0, i], hum[1, i]
        for i in range(length):
            turned = real[i] * unit_real[i] - imaginary[i] * unit_imaginary[i]
            imaginary[i] = real[i] * unit_imaginary[i] + imaginary[i] * unit_real[i]
            real[i] = turned
        alias = _alias(harmonic * hz, rate)
        # The splines have taken what lies beside the drift or the hum itself.
        if min(alias, abs(alias - _alias(hz, rate))) < _SPLINE_REACH_HZ:
            continue
        for channel in range(residual.shape[0]):
            if not rows[channel]:
                continue
            values, absent = residual[channel], missing[channel]
            for i in range(length):
                weight[i] = 0.0 if absent[i] else 1.0
                weighted[i] = weight[i] * values[i]
            along = across = scatter = 0.0
            for start in range(0, length, segment):
                piece, cosine, sine = weighted[start : start + segment], real[start:], imaginary[start:]
                a = b = 0.0
                for i in range(piece.size):
                    a += piece[i] * cosine[i]
                    b += piece[i] * sine[i]
                along, across, scatter = along + a, across + b, scatter + a * a + b * b
            steady, pieces = along * along + across * across, -(-length // segment)
            if alias < _FASTEST_RHYTHM_HZ and steady * (pieces - 1) <= _HARMONIC_OVER_NOISE * (
                scatter * pieces - steady
            ):
                continue
            cc = ss = cs = 0.0
            for i in range(length):
                cc += weight[i] * real[i] * real[i]
                ss += weight[i] * imaginary[i] * imaginary[i]
                cs += weight[i] * real[i] * imaginary[i]
            determinant = cc * ss - cs * cs + 1e-9 * (cc + ss) ** 2
            a, b = (along * ss - across * cs) / determinant, (across * cc - along * cs) / determinant
            # Not even a square wave has larger harmonics, so this is a rhythm of the wearer's.
            if (a * a + b * b) * harmonic**2 > 2:
                continue
            for i in range(length):
                values[i] -= a * real[i] + b * imaginary[i]
