"""Takes drift, hum and glitches out of each channel, and finds the stretches that cannot be repaired."""

from dataclasses import dataclass

import numpy as np

from eegaffect_models.core.arrays import Flags, Floats, Integers, Singles
from eegaffect_models.preprocessing.cleaning.artefacts import block_excess, block_length, find_glitches
from eegaffect_models.preprocessing.cleaning.hum import measure_hum, remove_harmonics
from eegaffect_models.preprocessing.cleaning.least_squares import SplineFit
from eegaffect_models.preprocessing.cleaning.missing import find_missing

_MOST_FITS = 6
_LEAST_HUM_WITH_HARMONICS_UV = 10.0
# An artefact bends the fit on both sides of it, so each round leaves out only the blocks that are nearly the worst.
_NEARLY_THE_WORST = 0.4
_LARGE = 2.0


@dataclass(frozen=True, slots=True)
class Repaired:
    """Arrays of samples are shaped (channels, samples), and those of blocks (channels, blocks).

    Attributes:
        signal: Microvolts, which mean nothing where `missing`.
        missing: The samples that were lost, stuck, clipped or a glitch.
        causes: Each channel's count of missing samples, by the columns that `missing.py` names.
        block: The samples in a block.
        outlying: The blocks that hold movement, a burst of muscle activity or the like.
        left_out: The samples that are missing or in such a block.
    """

    signal: Floats
    missing: Flags
    causes: Integers
    block: int
    outlying: Flags
    left_out: Flags
    fit: SplineFit


def repair(samples: Singles, rate: float, tolerance: float) -> Repaired:
    """Fit drift and hum, leave out what stands out of the rest, and fit again. `tolerance` scales the limit."""
    signal, missing, causes = find_missing(samples, rate)
    channels, length = signal.shape
    hum_hz, block = measure_hum(signal, missing, rate), block_length(rate)
    fit = SplineFit(channels, length, rate, hum_hz)
    residual, left_out, rows = np.empty(signal.shape), missing, np.ones(channels, dtype=np.bool_)
    outlying = np.zeros((channels, max(length // block, 1)), dtype=np.bool_)
    for fits in range(1, _MOST_FITS + 1):
        fit.subtract(signal, left_out, rows, residual)
        if hum_hz is not None and (amplitudes := fit.hum_amplitudes()).max() > _LEAST_HUM_WITH_HARMONICS_UV:
            remove_harmonics(residual, left_out, rows, fit.hum(int(amplitudes.argmax())), fit.segment)
        rows = find_glitches(residual, left_out, rows, missing)
        excess = block_excess(residual, left_out | missing, block, tolerance)
        if fits == 1:
            # A glitch can have bent the first fit.
            excess[rows] = 0
        if excess.max() > 1:
            worst = 0 if fits == _MOST_FITS else excess.max(axis=1, keepdims=True)
            new = excess > np.maximum(_NEARLY_THE_WORST * worst, 1)
            outlying |= new
            # A large artefact has slopes that are under the limit.
            large = new & (excess > _LARGE)
            outlying[:, 1:] |= large[:, :-1]
            outlying[:, :-1] |= large[:, 1:]
            rows |= new.any(axis=1)
        if not rows.any():
            break
        left_out = missing | spread(outlying, block, length)
    return Repaired(residual, missing, causes, block, outlying, left_out, fit)


def spread(flags: Flags, block: int, length: int) -> Flags:
    """Flags of blocks as flags of samples."""
    counts = np.full(flags.shape[-1], block)
    counts[-1] += length - block * len(counts)
    return np.repeat(flags, counts, axis=-1)
