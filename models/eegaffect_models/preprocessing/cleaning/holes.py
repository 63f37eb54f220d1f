"""Makes one unbroken signal of the good parts of a window: short holes are filled, and long ones cut out."""

from functools import lru_cache

import numpy as np

from eegaffect_devices.core.runs import runs
from eegaffect_models.core.arrays import Flags, Floats
from eegaffect_models.preprocessing.cleaning.interpolation import autoregression, interpolate

# Three packets of a Muse.
LONGEST_FILLED_S = 0.15
_LONGEST_PLAIN_FILL = 2
_PADDING = 32


def blocks_with_long_holes(missing: Flags, rate: float, block: int, blocks: int) -> Flags:
    found = np.zeros(blocks, dtype=np.bool_)
    for start, stop in runs(missing):
        if stop - start > LONGEST_FILLED_S * rate:
            found[min(start // block, blocks - 1) : (stop - 1) // block + 1] = True
    return found


def fill(signal: Floats, holes: Flags, unusable: Flags, *, keep_power: bool) -> None:
    """Fill the same samples of every channel, in place. `unusable` samples are not learnt from.

    Args:
        keep_power: A prediction is smoother than the signal, which would lower its fast rhythms. This adds what the
            same prediction misses of the window run backwards.
    """
    taps = autoregression(signal, holes | unusable)
    # What lies past the ends is unknown too. Taken for zeros, it would be a step that the filter tries to explain.
    padded = np.zeros((len(signal), signal.shape[1] + 2 * _PADDING))
    padded[:, _PADDING:-_PADDING] = signal
    unknown = np.ones(padded.shape[1], dtype=np.bool_)
    unknown[_PADDING:-_PADDING] = holes | unusable
    places = np.flatnonzero(unknown)
    padded[:, places] = interpolate(padded, places, taps)
    if keep_power and np.diff(runs(holes)).max() > _LONGEST_PLAIN_FILL:
        backwards = padded[:, ::-1]
        padded[:, places] += backwards[:, places] - interpolate(backwards, places, taps)
    signal[:] = padded[:, _PADDING:-_PADDING]


def join(signal: Floats, cut: Flags, block: int) -> Floats:
    """Leave out the blocks that are `cut`, and fade each piece into the next over one block, keeping the power."""
    rising = _fade(block)
    pieces = [signal[:, a * block : b * block if b < len(cut) else None] for a, b in runs(~cut)]
    joined, end = np.empty((len(signal), sum(piece.shape[1] - block for piece in pieces) + block)), 0
    for piece in pieces:
        if end:
            overlap = joined[:, end - block : end]
            overlap[:] = overlap * rising[::-1] + piece[:, :block] * rising
            piece = piece[:, block:]
        joined[:, end : end + piece.shape[1]] = piece
        end += piece.shape[1]
    return joined


@lru_cache(maxsize=64)
def _fade(block: int) -> Floats:
    """Smooth at both ends. Its square and that of its mirror image add up to one."""
    return np.asarray(np.sin(np.pi / 2 * np.sin(np.pi / 2 * (np.arange(block) + 0.5) / block) ** 2))
