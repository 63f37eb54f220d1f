"""Finds glitches and bad stretches in a signal that is free of drift and hum."""

import numpy as np

from eegaffect_models.core.arrays import Flags, Floats
from eegaffect_models.core.compiled import brief_kernel
from eegaffect_models.preprocessing.quality import PEAK_UV

_BLOCKS_PER_S = 8
# How much a sample is like the next, over a second.
_WHITE, _NOT_WHITE = (-0.15, 0.05), 0.45
_SILENT_UV, _SILENT_TIMES = 2.1, 3.0
_GLITCH_UV = 40.0
_GLITCH_TIMES_USUAL_STEP = 10.0
# A block is an outlier at this many times the channel's median RMS, of the signal or of its steps, and over the floor.
_OUTLIER = 4.0
_FLOORS_UV = np.array([[10.0], [3.0]])


def block_length(rate: float) -> int:
    return round(rate / _BLOCKS_PER_S)


def find_glitches(residual: Floats, left_out: Flags, rows: Flags, missing: Flags) -> Flags:
    """Mark as `missing` one or two samples that leap away from their neighbours. Returns which channels had any."""
    found = np.zeros(len(residual), dtype=np.bool_)
    _find_glitches(residual, left_out, rows, missing, found)
    return found


def block_excess(residual: Floats, left_out: Flags, block: int, tolerance: float) -> Floats:
    """Above 1 for an outlier, shaped (channels, blocks). The last block takes in any samples that are over."""
    measures = np.empty((3, len(residual), max(residual.shape[1] // block, 1)))
    _measure(residual, left_out, block, measures)
    sizes = measures[:2]
    # Blocks that are left out sort first, so the median of the others lies further up.
    middle = (sizes.shape[2] - 1 + (sizes[0] == 0).sum(axis=1)) // 2
    usual = np.maximum(np.sort(sizes)[:, np.arange(len(residual)), middle], _FLOORS_UV)
    sizes /= _OUTLIER * tolerance * usual[..., None]
    measures[2] /= PEAK_UV
    return np.asarray(measures.max(axis=0))


def noise_blocks(residual: Floats, left_out: Flags, block: int) -> Flags:
    """The seconds in which an electrode gives only noise, though it has EEG elsewhere in the window."""
    found = np.zeros((len(residual), max(residual.shape[1] // block, 1)), dtype=np.bool_)
    if found.shape[1] >= 2 * _BLOCKS_PER_S:
        sizes = np.empty((3, *found.shape))
        _measure(residual, left_out, block, sizes)
        _find_noise(sizes, np.empty((2, found.shape[1] - _BLOCKS_PER_S + 1)), found)
    return found


@brief_kernel
def _find_noise(sizes: Floats, seconds: Floats, found: Flags) -> None:
    powers, correlations = seconds[0], seconds[1]
    for channel in range(found.shape[0]):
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


@brief_kernel
def _find_glitches(residual: Floats, left_out: Flags, rows: Flags, missing: Flags, found: Flags) -> None:
    length = residual.shape[1]
    for channel in range(residual.shape[0]):
        if not rows[channel]:
            continue
        values, skipped = residual[channel], left_out[channel]
        later, later_skipped = values[1:], skipped[1:]
        travel, steps, leaps = 0.0, 0, 0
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
                missing[channel, i] = found[channel] = True


@brief_kernel
def _measure(residual: Floats, left_out: Flags, block: int, measures: Floats) -> None:
    length, blocks = residual.shape[1], measures.shape[2]
    for channel in range(residual.shape[0]):
        values, skipped = residual[channel], left_out[channel]
        for index in range(blocks):
            start, stop = index * block, length if index == blocks - 1 else (index + 1) * block
            energy = step_energy = peak = 0.0
            for i in range(np.uintp(start), np.uintp(stop)):
                size = 0.0 if skipped[i] else abs(values[i])
                energy += size * size
                peak = size if size > peak else peak
            for i in range(np.uintp(max(start, 1)), np.uintp(stop)):
                before = i - np.uintp(1)
                step_energy += 0.0 if skipped[i] | skipped[before] else (values[i] - values[before]) ** 2
            measures[0, channel, index], measures[1, channel, index] = (
                np.sqrt(energy / block),
                np.sqrt(step_energy / block),
            )
            measures[2, channel, index] = peak
