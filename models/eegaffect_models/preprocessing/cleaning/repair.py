"""Takes drift, hum and glitches out of each channel, and finds the stretches that cannot be repaired.

It is one compiled call without the GIL, since a full room makes it thousands of times a second.
"""

from dataclasses import dataclass

import numpy as np

from eegaffect_models.core.arrays import Flags, Floats, Integers, Singles
from eegaffect_models.core.compiled import kernel_of_folder, subroutine
from eegaffect_models.preprocessing.cleaning import artefacts
from eegaffect_models.preprocessing.cleaning.artefacts import find_glitches, find_noise, find_outliers, measure_blocks
from eegaffect_models.preprocessing.cleaning.hum import measure_hum, nominal_waves, remove_harmonics
from eegaffect_models.preprocessing.cleaning.missing import find_missing
from eegaffect_models.preprocessing.cleaning.numerics import ranked
from eegaffect_models.preprocessing.cleaning.splines import build_basis, hum_wave, spline_shapes, subtract_fit

_MOST_FITS = 6
_LEAST_HUM_WITH_HARMONICS_UV = 10.0


@dataclass(slots=True)
class Repaired:
    """Arrays of samples are shaped (channels, samples), and those of blocks (channels, blocks).

    Attributes:
        signal: Microvolts, which mean nothing where `missing`.
        missing: The samples that were lost, stuck, clipped or a glitch.
        outlying: The blocks that hold movement, a burst of muscle activity or the like.
        noise: The blocks in which the electrode was off the skin.
        causes: Each channel's count of missing samples, by the columns that `missing.py` names.
        knots: The drift's spline coefficients, shaped (channels, knots).
        hum_uv: Each channel's typical hum, from zero to peak.
        hum_hz: Its frequency; 0 if there is none.
        is_whole: Nothing is missing, outlying or noise.
        block: The samples in a block.
    """

    signal: Floats
    missing: Flags
    outlying: Flags
    noise: Flags
    causes: Integers
    knots: Floats
    hum_uv: Floats
    hum_hz: float
    is_whole: bool
    block: int

    def drift(self, rate: float) -> Floats:
        """Shaped like `signal`."""
        segment, splines = spline_shapes(self.signal.shape[1], rate)
        nearby = np.arange(splines.shape[1]) // segment + np.arange(4)[:, None]
        return np.asarray((self.knots[:, nearby] * splines).sum(axis=1))


def repair(samples: Singles, rate: float, tolerance: float) -> Repaired:
    """Fit drift and hum, leave out what stands out of the rest, and fit again. `tolerance` scales the limit."""
    (channels, length), block = samples.shape, artefacts.block_length(rate)
    segment, splines = spline_shapes(length, rate)
    blocks = (channels, max(length // block, 1))
    arrays = (
        np.empty(samples.shape),
        np.zeros(samples.shape, dtype=np.bool_),
        np.zeros(blocks, dtype=np.bool_),
        np.zeros(blocks, dtype=np.bool_),
        np.zeros((channels, 3), dtype=np.intp),
        np.empty((channels, -(-length // segment) + 3)),
        np.zeros(channels),
    )
    found = _repair(samples, float(rate), tolerance, block, segment, splines, nominal_waves(rate), *arrays)
    return Repaired(*arrays, *found, block)


def spread(flags: Flags, block: int, length: int) -> Flags:
    """Flags of blocks as flags of samples."""
    counts = np.full(flags.shape[-1], block)
    counts[-1] += length - block * len(counts)
    return np.repeat(flags, counts, axis=-1)


@kernel_of_folder
def _repair(
    samples: Singles,
    rate: float,
    tolerance: float,
    block: int,
    segment: int,
    splines: Floats,
    nominal: Floats,
    residual: Floats,
    missing: Flags,
    outlying: Flags,
    noise: Flags,
    causes: Integers,
    knots: Floats,
    hum_uv: Floats,
) -> tuple[float, bool]:
    channels, length = samples.shape
    signal, left_out = np.empty((channels, length)), np.empty((channels, length), dtype=np.bool_)
    find_missing(samples, rate, signal, missing, causes)
    hum_hz = measure_hum(signal, missing, rate, nominal)
    waves = 3 if hum_hz else 1
    basis, carrier, hum = np.empty((4 * waves, length)), np.empty((2, length)), np.empty((2, length))
    products, fitted = (
        np.empty((knots.shape[1] - 3, 4 * waves, 4 * waves)),
        np.empty((channels, knots.shape[1] * waves)),
    )
    build_basis(splines, 2 * np.pi * hum_hz / rate, segment, carrier, basis, products)
    sizes, unsettled = np.empty((3, channels, outlying.shape[1])), np.empty((1, channels), dtype=np.bool_)[0]
    for channel in range(channels):
        unsettled[channel] = True
        _leave_out(missing[channel], outlying[channel], block, left_out[channel])
    for fits in range(1, _MOST_FITS + 1):
        subtract_fit(signal, left_out, unsettled, basis, products, segment, fitted, residual)
        strongest = _measure_hum_size(fitted, hum_uv) if hum_hz else 0
        if hum_uv[strongest] > _LEAST_HUM_WITH_HARMONICS_UV:
            hum_wave(splines, carrier, segment, fitted[strongest], hum)
            remove_harmonics(residual, left_out, unsettled, hum, segment, hum_hz, rate)
        for channel in range(channels):
            if unsettled[channel]:
                changed = find_glitches(residual[channel], left_out[channel], missing[channel])
                if changed:
                    _leave_out(missing[channel], outlying[channel], block, left_out[channel])
                # A glitch can have bent the first fit.
                if fits > 1 or not changed:
                    measure_blocks(residual[channel], left_out[channel], block, sizes, channel)
                    if find_outliers(sizes, channel, tolerance, fits == _MOST_FITS, outlying[channel]):
                        changed = True
                        _leave_out(missing[channel], outlying[channel], block, left_out[channel])
                unsettled[channel] = changed
        if not _count(unsettled):
            break
    find_noise(sizes, hum_uv, noise)
    faults = 0
    for channel in range(channels):
        faults += _count(left_out[channel]) + _count(noise[channel])
        for knot in range(knots.shape[1]):
            knots[channel, knot] = fitted[channel, knot * waves]
    return hum_hz, faults == 0


@subroutine
def _count(flags: Flags) -> int:
    total = 0
    for i in range(flags.size):
        total += flags[i]
    return total


@subroutine
def _leave_out(missing: Flags, outlying: Flags, block: int, left_out: Flags) -> None:
    for i in range(missing.size):
        left_out[i] = missing[i]
    for index in range(outlying.size):
        if outlying[index]:
            for i in range(index * block, missing.size if index == outlying.size - 1 else (index + 1) * block):
                left_out[i] = True


@subroutine
def _measure_hum_size(fitted: Floats, hum_uv: Floats) -> int:
    """Returns the channel that has most."""
    sizes, strongest = np.empty((1, fitted.shape[1] // 3))[0], 0
    for channel in range(hum_uv.size):
        for knot in range(sizes.size):
            sizes[knot] = np.sqrt(fitted[channel, 3 * knot + 1] ** 2 + fitted[channel, 3 * knot + 2] ** 2)
        hum_uv[channel] = ranked(sizes, sizes.size // 2)
        strongest = channel if hum_uv[channel] > hum_uv[strongest] else strongest
    return strongest
