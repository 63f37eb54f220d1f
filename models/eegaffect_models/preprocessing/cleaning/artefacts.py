"""Finds glitches and bad stretches in a signal that is free of drift and hum."""

import numpy as np

from eegaffect_models.core.arrays import Flags, Floats
from eegaffect_models.core.compiled import subroutine
from eegaffect_models.preprocessing.cleaning.numerics import ranked
from eegaffect_models.preprocessing.quality import PEAK_UV

_BLOCKS_PER_S = 8
# How much a sample is like the next, over a second.
_WHITE, _NOT_WHITE = (-0.15, 0.05), 0.45
_SILENT_UV, _SILENT_TIMES = 2.1, 3.0
# What is left of stronger hum can look white for a second.
_HUM_THAT_HIDES_NOISE_UV = 90.0
_GLITCH_UV = 40.0
_GLITCH_TIMES_USUAL_STEP = 10.0
# A block is an outlier at this many times the channel's median RMS, of the signal or of its steps, and over the floor.
_OUTLIER = 4.0
_FLOORS_UV = (10.0, 3.0)
# An artefact bends the fit on both sides of it, so each round leaves out only the blocks that are nearly the worst.
_NEARLY_THE_WORST = 0.4
_LARGE = 2.0


def block_length(rate: float) -> int:
    return round(rate / _BLOCKS_PER_S)


@subroutine
def find_outliers(sizes: Floats, channel: int, tolerance: float, at_once: bool, outlying: Flags) -> bool:
    """Mark one channel's worst blocks as `outlying`, or all that are if `at_once`. Returns whether there were any."""
    blocks = outlying.size
    work = np.empty((2, blocks))
    excess, ordered, worst, empty = work[0], work[1], 0.0, 0
    for index in range(blocks):
        excess[index] = sizes[2, channel, index] / PEAK_UV
        empty += sizes[0, channel, index] == 0
    for measure in range(2):
        for index in range(blocks):
            ordered[index] = sizes[measure, channel, index]
        # Blocks that are left out rank first, so the median of the others lies further up.
        limit = _OUTLIER * tolerance * max(ranked(ordered, (blocks - 1 + empty) // 2), _FLOORS_UV[measure])
        for index in range(blocks):
            excess[index] = max(excess[index], sizes[measure, channel, index] / limit)
            worst = max(worst, excess[index])
    for index in range(blocks if worst > 1 else 0):
        if excess[index] > max(0.0 if at_once else _NEARLY_THE_WORST * worst, 1.0):
            # A large artefact has slopes that are under the limit.
            reach = 1 if excess[index] > _LARGE else 0
            for near in range(max(index - reach, 0), min(index + reach + 1, blocks)):
                outlying[near] = True
    return worst > 1


@subroutine
def find_noise(sizes: Floats, hum_uv: Floats, found: Flags) -> None:
    """Mark the seconds in which an electrode gives only noise, though it has EEG elsewhere in the window."""
    if found.shape[1] < 2 * _BLOCKS_PER_S:
        return
    seconds = np.empty((2, found.shape[1] - _BLOCKS_PER_S + 1))
    powers, correlations = seconds[0], seconds[1]
    for channel in range(found.shape[0]):
        if hum_uv[channel] > _HUM_THAT_HIDES_NOISE_UV:
            continue
        most_power = most_correlation = 0.0
        for start in range(powers.size):
            power = steps = 0.0
            for index in range(start, start + _BLOCKS_PER_S):
                # A second with a block that is left out is not judged.
                power += sizes[0, channel, index] ** 2 if sizes[0, channel, index] > 0 else np.nan
                steps += sizes[1, channel, index] ** 2
            powers[start], correlations[start] = power / _BLOCKS_PER_S, 1 - steps / (2 * power)
            if power > 0:
                most_power, most_correlation = (
                    max(most_power, powers[start]),
                    max(most_correlation, correlations[start]),
                )
        for start in range(powers.size):
            is_white = _WHITE[0] < correlations[start] < _WHITE[1] and most_correlation > _NOT_WHITE
            is_silent = powers[start] < min(_SILENT_UV**2, most_power / _SILENT_TIMES**2)
            if is_white or (is_silent and correlations[start] < _NOT_WHITE):
                for index in range(start, start + _BLOCKS_PER_S):
                    found[channel, index] = True


@subroutine
def find_glitches(values: Floats, skipped: Flags, missing: Flags) -> bool:
    """Mark as `missing` one or two samples that leap away from their neighbours. Returns whether there were any."""
    length, later, later_skipped = values.size, values[1:], skipped[1:]
    travel, steps, leaps, found = 0.0, 0, 0, False
    for i in range(length - 1):
        counts = not (skipped[i] | later_skipped[i])
        travel += abs(later[i] - values[i]) if counts else 0.0
        steps += counts
    limit = max(_GLITCH_UV, _GLITCH_TIMES_USUAL_STEP * travel / max(steps, 1))
    for i in range(length - 1):
        leaps += (abs(later[i] - values[i]) > limit) & (not (skipped[i] | later_skipped[i]))
    for i in range(length if leaps else 0):
        neighbours = above = below = 0
        for j in range(max(i - 2, 0), min(i + 3, length)):
            if j != i and not skipped[j]:
                neighbours += 1
                above += values[i] - values[j] > limit
                below += values[j] - values[i] > limit
        if not skipped[i] and 2 * max(above, below) > neighbours:
            missing[i] = found = True
    return found


@subroutine
def measure_blocks(values: Floats, skipped: Flags, block: int, sizes: Floats, channel: int) -> None:
    """Write each block's RMS, that of its steps, and its peak if that could be too large, to `sizes[:, channel]`.

    The last block takes in any samples that are over.
    """
    blocks = sizes.shape[2]
    for index in range(blocks):
        start, stop = index * block, values.size if index == blocks - 1 else (index + 1) * block
        energy = step_energy = peak = 0.0
        for i in range(np.uintp(start), np.uintp(stop)):
            energy += 0.0 if skipped[i] else values[i] * values[i]
        for i in range(np.uintp(start), np.uintp(stop if energy > PEAK_UV**2 else start)):
            peak = peak if skipped[i] else max(peak, abs(values[i]))
        for i in range(np.uintp(max(start, 1)), np.uintp(stop)):
            before = i - np.uintp(1)
            step_energy += 0.0 if skipped[i] | skipped[before] else (values[i] - values[before]) ** 2
        sizes[0, channel, index], sizes[1, channel, index] = np.sqrt(energy / block), np.sqrt(step_energy / block)
        sizes[2, channel, index] = peak
