"""Sample entropy (Richman and Moorman 2000): -ln(A / B), where B pairs of templates match for m samples, A for m + 1.

Values are replaced by their ranks, so that "within r" becomes a range of 16-bit integers. Templates are sorted by their
first value, which leaves only a short run of candidates for each, and those are compared 64 at a time.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from eegaffect_models.core.arrays import Array, Floats
from eegaffect_models.core.compiled import kernel, subroutine

# Ranks and one spare value have to fit in 16 bits.
MAX_SAMPLES = 65_000
_NO_RANK = 65_535
_LANES = 64
_BUCKETS_PER_SAMPLE = 3


def sample_entropy(signals: Floats, order: int = 2, tolerance: float = 0.15) -> Floats:
    """The entropy of each row, with r = `tolerance` times its standard deviation.

    White noise gives about 2.47 at the defaults. A constant row gives 0. A row without matches gives the largest value
    that its length can resolve, the logarithm of the number of pairs.
    """
    rows, length = signals.shape
    if not order + 2 <= length <= MAX_SAMPLES:
        raise ValueError(f"Sample entropy of order {order} needs {order + 2} to {MAX_SAMPLES} samples, not {length}.")
    entropies = np.empty(rows)
    _entropies(
        np.ascontiguousarray(signals, dtype=np.float64),
        tolerance,
        np.empty(length + 1),
        np.empty(min(_BUCKETS_PER_SAMPLE * length, MAX_SAMPLES), dtype=np.uint16),
        np.empty((4, length + 1), dtype=np.uint16),
        np.full((order, length + _LANES), _NO_RANK, dtype=np.uint16),
        entropies,
    )
    return entropies


@intrinsic  # type: ignore[untyped-decorator]
def _lanes_within(_typing: Any, ranks: Any, start: Any, low: Any, width: Any) -> Any:
    """Bit k is set if `low <= ranks.flat[start + k] < low + width`. LLVM picks the machine's vector instructions."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.IntType(16), _LANES)
        zero = ir.Constant(ir.IntType(32), 0)

        def spread(value: Any) -> Any:
            lane = builder.insert_element(ir.Constant(vector, None), value, zero)
            return builder.shuffle_vector(lane, lane, ir.Constant(ir.VectorType(ir.IntType(32), _LANES), None))

        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        loaded = builder.load(builder.bitcast(builder.gep(data, [arguments[1]]), vector.as_pointer()), align=2)
        within = builder.icmp_unsigned("<", builder.sub(loaded, spread(arguments[2])), spread(arguments[3]))
        return builder.bitcast(within, ir.IntType(_LANES))

    return types.uint64(ranks, types.intp, types.uint16, types.uint16), generate


@intrinsic  # type: ignore[untyped-decorator]
def _count_bits(_typing: Any, _bits: Any) -> Any:
    return types.int64(types.uint64), lambda _context, builder, _signature, arguments: builder.ctpop(arguments[0])


@subroutine
def _sort(signal: Floats, ordered: Floats, buckets: Array, position: Array, bucket_of: Array) -> float:
    """Bucket sort, finished by insertion: linear on smooth signals. Returns how many buckets a unit of signal spans.

    `position[rank]` is where a value came from, and `buckets[b]` the first rank in bucket b.
    """
    low = high = signal[0]
    for i in range(signal.size):
        low, high = min(low, signal[i]), max(high, signal[i])
    count = buckets.size - 1
    scale = count / (high - low)
    for i in range(count + 1):
        buckets[i] = 0
    for i in range(signal.size):
        bucket_of[i] = min(np.int32((signal[i] - low) * scale), np.int32(count))
    for i in range(signal.size):
        buckets[bucket_of[i]] += 1
    total = 0
    for i in range(count + 1):
        total += buckets[i]
        buckets[i] = total
    for i in range(signal.size):
        slot = np.uint16(buckets[bucket_of[i]] - 1)
        buckets[bucket_of[i]], ordered[slot], position[slot] = slot, signal[i], i
    one = np.uintp(1)
    for i in range(1, signal.size):
        at = np.uintp(i)
        value, origin = ordered[at], position[at]
        if ordered[at - one] > value:
            while at > 0 and ordered[at - one] > value:
                ordered[at], position[at] = ordered[at - one], position[at - one]
                at -= one
            ordered[at], position[at] = value, origin
    return scale  # type: ignore[no-any-return]


@subroutine
def _find_neighbours(ordered: Floats, buckets: Array, scale: float, radius: float, low: Array, high: Array) -> None:
    """Ranks `low[k]` up to `high[k]` lie within the radius of rank k."""
    length, lowest = ordered.size - 1, ordered[0]
    ordered[length] = np.inf
    for k in range(length):
        # The bucket in which the neighbours end, or by a hair the one before, whatever the rounding.
        high[k] = min(np.int32((ordered[k] - lowest + radius) * scale - 1e-6), np.int32(buckets.size - 1))
    for k in range(length + 1):
        low[k] = 0
    for k in range(length):
        value, end = ordered[k], np.uintp(buckets[high[k]])
        # Two steps without a branch nearly always get there.
        end += np.uintp(ordered[end] - value < radius)
        end += np.uintp(ordered[end] - value < radius)
        while ordered[end] - value < radius:
            end += np.uintp(1)
        high[k], low[end] = end, k + 1
    passed = low[0]
    for k in range(length):
        passed = max(passed, low[k])
        low[k] = passed


@subroutine
def _count_matches(following: Array, order: int, low: Array, high: Array) -> tuple[int, int]:
    """The pairs of templates that match for `order` samples, and for one more."""
    shorter = longer = 0
    row_length = following.shape[1]
    for k in range(row_length - _LANES):
        if following[0, k] == _NO_RANK:
            continue
        start, left = k + 1, high[k] - k - 1
        while True:
            matches = ~np.uint64(0) if left >= _LANES else (np.uint64(1) << np.uint64(left)) - np.uint64(1)
            matched_before = matches
            for step in range(order):
                own = following[step, k]
                matched_before = matches
                matches &= _lanes_within(following, step * row_length + start, low[own], high[own] - low[own])
            if order == 1:
                matched_before &= _lanes_within(following, start, 0, _NO_RANK)
            shorter += _count_bits(matched_before)
            longer += _count_bits(matches)
            start, left = start + _LANES, left - _LANES
            if left <= 0:
                break
    return shorter, longer


@kernel
def _entropies(
    signals: Floats, tolerance: float, ordered: Floats, buckets: Array, ranks: Array, following: Array, out: Floats
) -> None:
    length, order = signals.shape[1], following.shape[0]
    position, rank, low, high = ranks[0], ranks[1], ranks[2], ranks[3]
    templates = length - order
    for row in range(signals.shape[0]):
        signal = signals[row]
        total = squares = 0.0
        for i in range(length):
            total += signal[i]
        for i in range(length):
            squares += (signal[i] - total / length) * (signal[i] - total / length)
        radius = tolerance * np.sqrt(squares / length)
        if not 1e-150 < radius < np.inf:
            out[row] = 0.0
            continue
        _find_neighbours(ordered, buckets, _sort(signal, ordered, buckets, position, rank), radius, low, high)
        for k in range(length):
            rank[position[k]] = k
        for step in range(order):
            later, ranks_later = following[step], rank[step + 1 :]
            for i in range(templates):
                later[rank[i]] = ranks_later[i]
            for i in range(templates, length):
                later[rank[i]] = _NO_RANK
        # Given the usual order as a constant, the compiler unrolls the innermost loop.
        if order == 2:
            shorter, longer = _count_matches(following, np.intp(2), low, high)  # type: ignore[arg-type]
        else:
            shorter, longer = _count_matches(following, order, low, high)
        out[row] = np.log(shorter / longer) if longer else np.log(templates * (templates - 1) / 2)
