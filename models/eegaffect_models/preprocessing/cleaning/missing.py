"""Finds the raw samples that hold no measurement."""

import numpy as np

from eegaffect_models.core.arrays import Flags, Floats, Integers, Singles
from eegaffect_models.core.compiled import brief_kernel

# The columns of the counts.
NON_FINITE, STUCK, CLIPPED = range(3)

_STUCK_S = 0.25
# muse-lsl sends 12 zeros for a lost packet.
_SHORTEST_ZERO_FILL = 12
_FEWEST_CLIPPED = 6


def find_missing(samples: Singles, rate: float) -> tuple[Floats, Flags, Integers]:
    """The signal less its offset, with zeros where it is missing; where that is; and each channel's count by cause."""
    centred, missing = np.empty(samples.shape), np.zeros(samples.shape, dtype=np.bool_)
    counts = np.zeros((len(samples), 3), dtype=np.intp)
    _find(samples, int(_STUCK_S * rate), centred, missing, counts)
    return centred, missing, counts


@brief_kernel
def _find(samples: Singles, stuck_samples: int, centred: Floats, missing: Flags, counts: Integers) -> None:
    length = samples.shape[1]
    for channel in range(samples.shape[0]):
        raw, out, absent = samples[channel], centred[channel], missing[channel]
        total, repeats = 0.0, 0
        for i in range(length):
            total += raw[i]
        later = raw[1:]
        for i in range(length - 1):
            repeats += later[i] == raw[i]
        if repeats >= _FEWEST_CLIPPED or not np.isfinite(total):
            low, high = np.inf, -np.inf
            for i in range(length):
                if np.isfinite(raw[i]):
                    low, high = min(low, raw[i]), max(high, raw[i])
                else:
                    absent[i] = True
                    counts[channel, NON_FINITE] += 1
            at_limits = 0
            for i in range(length - 1):
                at_limits += later[i] == raw[i] and (raw[i] == low or raw[i] == high)
            start = 0
            for stop in range(1, length + 1):
                if stop < length and raw[stop] == raw[start]:
                    continue
                value, run = raw[start], stop - start
                clipped = at_limits >= _FEWEST_CLIPPED and low < high and value != 0 and not low < value < high
                if (clipped or run >= (_SHORTEST_ZERO_FILL if value == 0 else stuck_samples)) and not absent[start]:
                    counts[channel, CLIPPED if clipped else STUCK] += run
                    for i in range(start, stop):
                        absent[i] = True
                start = stop
            total, present = 0.0, 0
            for i in range(length):
                if not absent[i]:
                    total += raw[i]
                    present += 1
            total *= length / max(present, 1)
        for i in range(length):
            out[i] = 0.0 if absent[i] else raw[i] - total / length
