"""The two banded least-squares fits of cleaning: splines for drift and hum, and an autoregression for short holes.

Unlike a filter, a fit does not ring at a window's ends, and simply leaves out the samples that are missing.
"""

from functools import lru_cache

import numpy as np

from eegaffect_models.core.arrays import Flags, Floats, Integers
from eegaffect_models.core.compiled import kernel, subroutine

# Cubic splines with knots this far apart follow what lies within 0.8 Hz of zero, and of the hum's frequency.
KNOT_S = 0.6
# Only enough to settle the knots inside a long hole.
_SMOOTHING = 1e-7
_ORDER = 16
# A share of the power. Without it, the filter of an oversampled signal would amplify the least irregularity.
_NOISE_FLOOR = 1e-4


class SplineFit:
    """Drift as a cubic spline, and hum as a wave whose size and phase are two more, so that it may waver.

    Attributes:
        segment: The samples from knot to knot.
        coefficients: Shaped (channels, knots, 1 or 3): the drift, then the hum's cosine and sine.
    """

    def __init__(self, channels: int, length: int, rate: float, hum_hz: float | None) -> None:
        self.segment, self._splines = _splines(length, rate)
        segments, waves = -(-length // self.segment), 1 if hum_hz is None else 3
        self._basis = np.empty((4 * waves, length))
        self._products = np.empty((segments, 4 * waves, 4 * waves))
        self._carrier = np.empty((2, length))
        step = 2 * np.pi * (hum_hz or 0.0) / rate
        _build(self._splines, step, self.segment, self._carrier, self._basis, self._products)
        self.coefficients = np.zeros((channels, segments + 3, waves))

    def subtract(self, signal: Floats, left_out: Flags, rows: Flags, residual: Floats) -> None:
        """Fit the channels in `rows` without the samples `left_out`, and write what remains to `residual`."""
        flat = self.coefficients.reshape(len(signal), -1)
        band, work = np.empty((flat.shape[1], len(self._basis))), np.empty((2, self.segment))
        _fit(signal, left_out, rows, self._basis, self._products, band, work, flat, residual)

    def hum_amplitudes(self) -> Floats:
        """Each channel's typical hum, in microvolts from zero to peak."""
        sizes = np.sqrt(np.vecdot(self.coefficients[..., 1:], self.coefficients[..., 1:]))
        return np.asarray(np.sort(sizes)[:, sizes.shape[1] // 2])

    def hum(self, channel: int) -> Floats:
        """The real and imaginary part of one channel's hum, shaped (2, samples)."""
        wave = np.empty(self._carrier.shape)
        _analytic(self._splines, self._carrier, self.segment, self.coefficients[channel], wave)
        return wave

    def drift(self) -> Floats:
        """Shaped (channels, samples)."""
        knots = np.arange(self._splines.shape[1]) // self.segment + np.arange(4)[:, None]
        return np.asarray((self.coefficients[:, knots, 0] * self._splines).sum(axis=1))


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


@lru_cache(maxsize=64)
def _splines(length: int, rate: float) -> tuple[int, Floats]:
    """The four B-splines that are not zero at each sample."""
    segment = -(-length // max(round(length / (KNOT_S * rate)), 1))
    t = (np.arange(length) % segment + 0.5) / segment
    return segment, np.array([(1 - t) ** 3, 3 * t**3 - 6 * t**2 + 4, -3 * t**3 + 3 * t**2 + 3 * t + 1, t**3]) / 6


@subroutine
def _dot(first: Floats, second: Floats, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += first[i] * second[i]
    return total


@subroutine
def _factorise(band: Floats) -> None:
    """Cholesky, in place. `band[i, k]` is the entry of row i that lies k left of the diagonal."""
    width = band.shape[1]
    for i in range(band.shape[0]):
        reach, diagonal = min(i, width - 1), band[i, 0]
        for k in range(reach, -1, -1):
            total = band[i, k]
            for m in range(k + 1, reach + 1):
                total -= band[i, m] * band[i - k, m - k]
            band[i, k] = total / band[i - k, 0] if k else np.sqrt(max(total, 1e-13 * diagonal))


@subroutine
def _solve(band: Floats, values: Floats) -> None:
    size, width = band.shape
    for i in range(size):
        for k in range(1, min(i, width - 1) + 1):
            values[i] -= band[i, k] * values[i - k]
        values[i] /= band[i, 0]
    for i in range(size - 1, -1, -1):
        values[i] /= band[i, 0]
        for k in range(1, min(i, width - 1) + 1):
            values[i - k] -= band[i, k] * values[i]


@kernel
def _build(splines: Floats, step: float, segment: int, carrier: Floats, basis: Floats, products: Floats) -> None:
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
                products[index, row, other] = _dot(
                    basis[row, start:], basis[other, start:], min(segment, length - start)
                )


@kernel
def _fit(
    signal: Floats,
    left_out: Flags,
    rows: Flags,
    basis: Floats,
    products: Floats,
    band: Floats,
    work: Floats,
    coefficients: Floats,
    residual: Floats,
) -> None:
    width, length = basis.shape
    waves, segment, factorised = width // 4, work.shape[1], -1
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
                fitted[first + row] += _dot(wave, kept, count)
                if is_new:
                    for i in range(count if absent else 0):
                        weighted[i] = 0.0 if skipped[i] else wave[i]
                    for other in range(row + 1):
                        product = _dot(weighted, basis[other, start:], count) if absent else products[index, row, other]
                        band[first + row, row - other] += product
        if is_new:
            _factorise(band)
            factorised = channel
        _solve(band, fitted)
        for index in range(products.shape[0]):
            start = index * segment
            out, values = residual[channel, start : start + segment], signal[channel, start:]
            for i in range(out.size):
                out[i] = values[i]
            for row in range(width):
                wave, size = basis[row, start:], fitted[index * waves + row]
                for i in range(out.size):
                    out[i] -= size * wave[i]


@kernel
def _analytic(splines: Floats, carrier: Floats, segment: int, coefficients: Floats, wave: Floats) -> None:
    for start in range(0, splines.shape[1], segment):
        knots = coefficients[start // segment :]
        for i in range(np.uintp(start), np.uintp(min(start + segment, splines.shape[1]))):
            a = b = 0.0
            for k in range(4):
                a += splines[k, i] * knots[k, 1]
                b += splines[k, i] * knots[k, 2]
            wave[0, i], wave[1, i] = a * carrier[0, i] + b * carrier[1, i], a * carrier[1, i] - b * carrier[0, i]


@kernel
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


@kernel
def _interpolate(known: Floats, holes: Integers, weights: Floats, band: Floats, values: Floats) -> None:
    order = band.shape[1] - 1
    for i in range(holes.size):
        for k in range(min(i, order) + 1):
            if holes[i] - holes[i - k] <= order:
                band[i, k] = weights[order + holes[i] - holes[i - k]]
        band[i, 0] *= 1 + 1e-10
    _factorise(band)
    for channel in range(known.shape[0]):
        for i in range(holes.size):
            values[channel, i] = -_dot(weights, known[channel, holes[i] :], weights.size)
        _solve(band, values[channel])
