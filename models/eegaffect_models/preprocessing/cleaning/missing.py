"""Finds the raw samples that hold no measurement."""

import numpy as np

from eegaffect_models.core.arrays import Flags, Floats, Integers, Singles
from eegaffect_models.core.compiled import subroutine

# The columns of the counts.
NON_FINITE, STUCK, CLIPPED = range(3)

_STUCK_S = 0.25
# muse-lsl sends 12 zeros for a lost packet.
_SHORTEST_ZERO_FILL = 12
_FEWEST_CLIPPED = 6


@subroutine
def find_missing(samples: Singles, rate: float, centred: Floats, missing: Flags, counts: Integers) -> None:
    """Write the signal less its offset, with zeros where it is `missing`, and each channel's `counts` by cause."""
    length, stuck_samples = samples.shape[1], int(_STUCK_S * rate)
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
