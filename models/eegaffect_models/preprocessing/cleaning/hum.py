"""Measures the frequency of mains hum, and removes its harmonics. `least_squares` removes the hum itself."""

from functools import lru_cache

import numpy as np

from eegaffect_models.core.arrays import Flags, Floats
from eegaffect_models.core.compiled import brief_kernel
from eegaffect_models.preprocessing.filters import MAINS_HZ

# Whole cycles of both 50 and 60 Hz.
_BLOCK_S = 0.2
_FURTHEST_OFF_HZ = 1.5
# How steadily the phase has to advance from block to block; noise gives about 0.15.
_LEAST_COHERENCE = 0.5
_HIGHEST_HARMONIC = 7
# An alias can fall among brain rhythms, so a harmonic is removed only if it stands this far out of them in power.
_HARMONIC_OVER_NOISE = 6.0


def measure_hum(signal: Floats, missing: Flags, rate: float) -> float | None:
    """The frequency of the hum in Hz, from all channels together; None if there is none."""
    waves = _nominal_waves(rate)
    blocks = signal.shape[1] // waves.shape[1]
    if blocks < 4:
        return None
    phasors = np.empty((len(MAINS_HZ), len(signal), blocks), dtype=np.complex128)
    _demodulate(signal, missing, waves, np.empty(waves.shape[1]), phasors.view(np.float64))
    sizes = np.abs(phasors) + 1e-12
    # Capped at each channel's median, so that a glitch or a movement has no more say than any other block.
    typical = np.sort(sizes)[..., blocks // 2, None]
    phasors *= np.minimum(typical / sizes, 1)
    advances = np.vecdot(phasors[..., :-1], phasors[..., 1:])
    steady = np.abs(advances) > _LEAST_COHERENCE * np.vecdot(phasors, phasors).real
    totals = (advances * steady).sum(axis=1).tolist()
    advance, nominal = max(zip(totals, MAINS_HZ, strict=True), key=lambda pair: abs(pair[0]))
    if not advance:
        return None
    turns = np.angle(advance) / (2 * np.pi) - nominal * waves.shape[1] / rate
    off_hz = float((turns - round(turns)) * rate / waves.shape[1])
    return nominal + off_hz if abs(off_hz) <= _FURTHEST_OFF_HZ else None


def remove_harmonics(residual: Floats, missing: Flags, rows: Flags, hum: Floats, segment: int) -> None:
    """Subtract waves that follow the hum's phase and size, which finds their aliases too.

    Args:
        rows: The channels of `residual` to change.
        hum: The real and imaginary part of the hum in the channel that has most, shaped (2, samples).
        segment: The length in samples of the pieces that tell a steady harmonic from noise.
    """
    _remove_harmonics(residual, missing, rows, hum, segment, np.empty((6, hum.shape[1])))


@lru_cache(maxsize=64)
def _nominal_waves(rate: float) -> Floats:
    time = np.arange(round(_BLOCK_S * rate)) / rate
    return np.array([wave(-2 * np.pi * line * time) for line in MAINS_HZ for wave in (np.cos, np.sin)])


@brief_kernel
def _demodulate(signal: Floats, missing: Flags, waves: Floats, steps: Floats, phasors: Floats) -> None:
    """Takes steps from sample to sample, in which drift plays no part."""
    size = waves.shape[1]
    for channel in range(signal.shape[0]):
        for block in range(phasors.shape[2] // 2):
            values, absent = signal[channel, block * size :], missing[channel, block * size :]
            later, later_absent = values[1:], absent[1:]
            for i in range(size - 1):
                steps[i] = 0.0 if absent[i] | later_absent[i] else later[i] - values[i]
            for index in range(waves.shape[0]):
                total = 0.0
                for i in range(size - 1):
                    total += steps[i] * waves[index, i]
                phasors[index // 2, channel, 2 * block + index % 2] = total


@brief_kernel
def _remove_harmonics(residual: Floats, missing: Flags, rows: Flags, hum: Floats, segment: int, work: Floats) -> None:
    length = hum.shape[1]
    unit_real, unit_imaginary, real, imaginary, weight, weighted = work[0], work[1], work[2], work[3], work[4], work[5]
    for i in range(length):
        size = np.sqrt(hum[0, i] ** 2 + hum[1, i] ** 2) + 1e-12
        unit_real[i], unit_imaginary[i] = hum[0, i] / size, hum[1, i] / size
        real[i], imaginary[i] = hum[0, i], hum[1, i]
    for harmonic in range(2, _HIGHEST_HARMONIC + 1):
        for i in range(length):
            turned = real[i] * unit_real[i] - imaginary[i] * unit_imaginary[i]
            imaginary[i] = real[i] * unit_imaginary[i] + imaginary[i] * unit_real[i]
            real[i] = turned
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
            if steady * (pieces - 1) <= _HARMONIC_OVER_NOISE * (scatter * pieces - steady):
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
