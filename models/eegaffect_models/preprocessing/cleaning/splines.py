"""Fits drift as a cubic spline, and hum as a wave whose size and phase are two more, so that it may waver.

Unlike a filter, a least-squares fit does not ring at a window's ends, and simply leaves out the missing samples.
Each knot has one coefficient, or with hum three: the drift, and then the hum's cosine and sine.
"""

from functools import lru_cache

import numpy as np

from eegaffect_models.core.arrays import Flags, Floats
from eegaffect_models.core.compiled import subroutine
from eegaffect_models.preprocessing.cleaning.numerics import dot, factorise, solve

# Cubic splines with knots this far apart follow what lies within 0.8 Hz of zero, and of the hum's frequency.
KNOT_S = 0.6
# Only enough to settle the knots inside a long hole.
_SMOOTHING = 1e-7


@lru_cache(maxsize=64)
def spline_shapes(length: int, rate: float) -> tuple[int, Floats]:
    """The samples from knot to knot, and the four B-splines that are not zero at each sample."""
    segment = -(-length // max(round(length / (KNOT_S * rate)), 1))
    t = (np.arange(length) % segment + 0.5) / segment
    return segment, np.array([(1 - t) ** 3, 3 * t**3 - 6 * t**2 + 4, -3 * t**3 + 3 * t**2 + 3 * t + 1, t**3]) / 6


@subroutine
def build_basis(splines: Floats, step: float, segment: int, carrier: Floats, basis: Floats, products: Floats) -> None:
    """Fill `carrier`, the `basis` and its `products` in each segment, for hum that turns by `step` a sample."""
    length, waves = splines.shape[1], basis.shape[0] // 4
    if waves > 1:
        real, imaginary, cosine, sine = 1.0, 0.0, np.cos(step), np.sin(step)
        for i in range(length):
            carrier[0, i], carrier[1, i] = real, imaginary
            real, imaginary = real * cosine - imaginary * sine, real * sine + imaginary * cosine
    for row in range(basis.shape[0]):
        spline, wave, out = splines[row // waves], carrier[max(row % waves - 1, 0)], basis[row]
        for i in range(length):
            out[i] = spline[i] * wave[i] if row % waves else spline[i]
    for index in range(products.shape[0]):
        start = index * segment
        for row in range(basis.shape[0]):
            for other in range(row + 1):
                products[index, row, other] = dot(
                    basis[row, start:], basis[other, start:], min(segment, length - start)
                )


@subroutine
def subtract_fit(
    signal: Floats,
    left_out: Flags,
    rows: Flags,
    basis: Floats,
    products: Floats,
    segment: int,
    coefficients: Floats,
    residual: Floats,
) -> None:
    """Fit the channels in `rows` without the samples `left_out`, and write what remains to `residual`."""
    width, length = basis.shape
    waves, factorised = width // 4, -1
    band, work = np.empty((coefficients.shape[1], width)), np.empty((2, segment))
    kept, weighted = work[0], work[1]
    for channel in range(signal.shape[0]):
        if not rows[channel]:
            continue
        fitted, differences = coefficients[channel], 0
        for i in range(length):
            differences += left_out[channel, i] != left_out[factorised, i]
        is_new = factorised < 0 or differences > 0
        for row in range(fitted.size):
            fitted[row] = 0.0
            for k in range(width if is_new else 0):
                # Draws neighbouring knots together, and all of them very slightly to zero.
                band[row, k] = _SMOOTHING * segment * (2.000001 * (k == 0) - (k == waves))
        for index in range(products.shape[0]):
            start, first = index * segment, index * waves
            count, absent = min(segment, length - start), 0
            values, skipped = signal[channel, start:], left_out[channel, start:]
            for i in range(count):
                kept[i] = 0.0 if skipped[i] else values[i]
                absent += skipped[i]
            for row in range(width):
                wave = basis[row, start:]
                fitted[first + row] += dot(wave, kept, count)
                if is_new:
                    for i in range(count if absent else 0):
                        weighted[i] = 0.0 if skipped[i] else wave[i]
                    for other in range(row + 1):
                        product = dot(weighted, basis[other, start:], count) if absent else products[index, row, other]
                        band[first + row, row - other] += product
        if is_new:
            factorise(band)
            factorised = channel
        solve(band, fitted)
        for index in range(products.shape[0]):
            start = index * segment
            out, values = residual[channel, start : start + segment], signal[channel, start:]
            for i in range(out.size):
                out[i] = values[i]
            for row in range(width):
                wave, size = basis[row, start:], fitted[index * waves + row]
                for i in range(out.size):
                    out[i] -= size * wave[i]


@subroutine
def hum_wave(splines: Floats, carrier: Floats, segment: int, coefficients: Floats, wave: Floats) -> None:
    """Write the real and imaginary part of one channel's fitted hum to `wave`."""
    for start in range(0, splines.shape[1], segment):
        knots = coefficients[3 * (start // segment) :]
        for i in range(np.uintp(start), np.uintp(min(start + segment, splines.shape[1]))):
            a = b = 0.0
            for k in range(4):
                a += splines[k, i] * knots[3 * k + 1]
                b += splines[k, i] * knots[3 * k + 2]
            wave[0, i], wave[1, i] = a * carrier[0, i] + b * carrier[1, i], a * carrier[1, i] - b * carrier[0, i]
