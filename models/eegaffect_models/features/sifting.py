"""Empirical mode decomposition (Huang et al. 1998), compiled.

It keeps to PyEMD's defaults, against which it is tested: not-a-knot cubic envelopes, two extrema mirrored at each end
(Rilling, Flandrin and Goncalves 2003), and the same stopping thresholds. Those are absolute, so scale the signal first.
"""

import numpy as np

from eegaffect_models.core.arrays import Floats, Integers
from eegaffect_models.core.compiled import kernel, subroutine

MAX_SIFTS = 999
SCALED_VARIANCE = 0.001
POINTWISE_CHANGE = 0.2
ENERGY_RATIO = 0.2
RESIDUE_RANGE = 0.001
# Envelopes are written this many samples at a time, running over each knot, so that the loop vectorises.
_STRIDE = 8


def decompose(signals: Floats, count: int) -> Floats:
    """The first `count` intrinsic mode functions of each row, shaped (rows, count, samples); zeros for any it lacks."""
    rows, length = signals.shape
    modes = np.zeros((rows, count, length))
    room = length + 2 * _STRIDE
    _decompose(np.ascontiguousarray(signals), modes, np.empty(room, dtype=np.intp), np.empty((9, room)))
    return modes


@subroutine
def _find_extrema(signal: Floats, extrema: Integers) -> int:
    """Maxima and minima alternate, so one list holds both."""
    found = np.uintp(0)
    rest = signal[1:]
    rising = rest[0] > signal[0]
    for i in range(1, rest.size):
        was_rising, rising = rising, rest[np.uintp(i)] > signal[np.uintp(i)]
        extrema[found] = i
        found += np.uintp(rising != was_rising)
    return np.intp(found)  # type: ignore[return-value]


@subroutine
def _mirror(signal: Floats, extrema: Integers, found: int, kind: int, side: int, x: Floats, y: Floats, at: int) -> int:
    """Write, from `at` outwards, the knots beyond one end of the envelope through `extrema[kind::2]`; count them.

    `side` is 1 for the left end and -1 for the right one. Extrema are numbered inwards from that end.
    """
    edge, outer = (0, 0) if side == 1 else (signal.size - 1, found - 1)
    nearest, second = signal[extrema[outer]], signal[extrema[outer + side]]
    first = 0 if outer % 2 == kind else 1
    axis, written = edge, 0
    if (signal[edge] - second) * (nearest - second) <= 0:
        # The end overshoots the second extremum, and so serves as one of its kind.
        if first == 1:
            x[at], y[at] = edge, signal[edge]
            written = 1
    else:
        pivot = extrema[outer]
        last_odd, last_even = (3 if found > 3 else 1), (4 if found > 4 else 2)
        if side * (2 * pivot - extrema[outer + side * min(last_odd, last_even)] - edge) <= 0:
            axis, first = pivot, 2 - first
    while written < 2 and first < found:
        source = extrema[outer + side * first]
        x[at - side * written], y[at - side * written] = 2 * axis - source, signal[source]
        written, first = written + 1, first + 2
    return written


@subroutine
def _solve_curvatures(x: Floats, y: Floats, slope: Floats, upper: Floats, curvature: Floats) -> None:
    """The spline's second derivatives over six, by one tridiagonal sweep. With three knots it is the natural spline."""
    last = x.size - 1
    for i in range(last):
        slope[i] = (y[i + 1] - y[i]) / (x[i + 1] - x[i])
    factor = carried = 0.0
    for i in range(1, last):
        before, after = x[i] - x[i - 1], x[i + 1] - x[i]
        lower, diagonal, above = before, 2 * (before + after), after
        if last > 2 and i == 1:
            diagonal, above = diagonal + before + before * before / after, after - before * before / after
        if last > 2 and i == last - 1:
            diagonal, lower = diagonal + after + after * after / before, before - after * after / before
        scale = 1 / (diagonal - lower * factor)
        factor, carried = above * scale, (slope[i] - slope[i - 1] - lower * carried) * scale
        upper[i], curvature[i] = factor, carried
    for i in range(last - 2, 0, -1):
        carried = curvature[i] - upper[i] * carried
        curvature[i] = carried
    curvature[0] = curvature[last] = 0.0
    if last > 2:
        curvature[0] = curvature[1] + (curvature[1] - curvature[2]) * (x[1] - x[0]) / (x[2] - x[1])
        ratio = (x[last] - x[last - 1]) / (x[last - 1] - x[last - 2])
        curvature[last] = curvature[last - 1] + (curvature[last - 1] - curvature[last - 2]) * ratio


@subroutine
def _envelope(signal: Floats, extrema: Integers, found: int, kind: int, work: Floats) -> bool:
    """Write the spline through `extrema[kind::2]` to `work[kind]`. True if its knots all lie on their side of zero."""
    out, x, y, slope, curvature = work[kind], work[2], work[3], work[4], work[5]
    stop = 2
    for i in range(kind, found, 2):
        x[stop], y[stop] = extrema[i], signal[np.uintp(extrema[i])]
        stop += 1
    start = 2 - _mirror(signal, extrema, found, kind, np.intp(1), x, y, np.intp(1))  # type: ignore[arg-type]
    stop += _mirror(signal, extrema, found, kind, np.intp(-1), x, y, stop)  # type: ignore[arg-type]
    x, y = x[start:stop], y[start:stop]
    _solve_curvatures(x, y, slope, work[6], curvature)
    sign = 1.0 if signal[extrema[kind]] > signal[extrema[1 - kind]] else -1.0
    astray = 0
    for i in range(x.size):
        astray += sign * y[i] < 0
    for i in range(x.size - 1):
        origin, width, constant = x[i], x[i + 1] - x[i], y[i]
        linear = slope[i] - width * (2 * curvature[i] + curvature[i + 1])
        square, cube = 3 * curvature[i], (curvature[i + 1] - curvature[i]) / width
        at, end = max(int(origin), 0), min(int(x[i + 1]) + 1, signal.size)
        while at < end:
            offset = at - origin
            for k in range(_STRIDE):
                t = offset + k
                out[np.uintp(at + k)] = constant + t * (linear + t * (square + t * cube))
            at += _STRIDE
    return astray == 0


@subroutine
def _spread(signal: Floats) -> float:
    low = high = signal[0]
    for i in range(signal.size):
        low, high = min(low, signal[i]), max(high, signal[i])
    return high - low  # type: ignore[no-any-return]


@subroutine
def _sift(mode: Floats, extrema: Integers, work: Floats) -> bool:
    """Turn a residue into its fastest mode, in place. False if it is only a trend."""
    one, other, previous, later = work[0], work[1], work[7][: mode.size], mode[1:]
    found = _find_extrema(mode, extrema)
    for _ in range(MAX_SIFTS):
        if found <= 2:
            break
        settled = True
        for kind in range(2):
            settled &= _envelope(mode, extrema, found, kind, work)
        change = energy = 0.0
        for i in range(mode.size):
            mean = 0.5 * (one[i] + other[i])
            previous[i] = mode[i]
            change += mean * mean
            energy += mode[i] * mode[i]
            mode[i] -= mean
        found = _find_extrema(mode, extrema)
        if not settled:
            continue
        crossings = 0
        for i in range(later.size):
            crossings += (mode[i] < 0) != (later[i] < 0)
        if abs(found - crossings) >= 2:
            continue
        if change < ENERGY_RATIO * energy or change < SCALED_VARIANCE * _spread(previous):
            break
        pointwise = 0.0
        for i in range(mode.size):
            relative = previous[i] / mode[i] - 1
            pointwise += relative * relative
        if pointwise < POINTWISE_CHANGE:
            break
    return found > 2


@kernel
def _decompose(signals: Floats, modes: Floats, extrema: Integers, work: Floats) -> None:
    length = signals.shape[1]
    residue = work[8][:length]
    for row in range(signals.shape[0]):
        for i in range(length):
            residue[i] = signals[row, i]
        for index in range(modes.shape[1]):
            mode = modes[row, index]
            for i in range(length):
                mode[i] = residue[i]
            if length < 5 or not _sift(mode, extrema, work):
                for i in range(length):
                    mode[i] = 0.0
                break
            for i in range(length):
                residue[i] -= mode[i]
            if _spread(residue) < RESIDUE_RANGE:
                break
