"""Cleaning 2: uses what is good of a window, and judges each channel on what is left."""

import numpy as np

from eegaffect_devices.core.runs import runs
from eegaffect_models.core.arrays import Flags, Floats, Singles
from eegaffect_models.preprocessing import quality
from eegaffect_models.preprocessing.cleaning import holes
from eegaffect_models.preprocessing.cleaning.missing import CLIPPED, NON_FINITE, STUCK
from eegaffect_models.preprocessing.cleaning.repair import Repaired, repair, spread
from eegaffect_models.preprocessing.cleaning.verdict import judge
from eegaffect_models.preprocessing.quality import NO_CONTACT, Cleaned

LEAST_GOOD_SHARE = 0.64
CHANNELS_PER_SPARE = 4
# Blinks are cut out where the window can afford it. If it cannot, only what is far larger is.
_TOLERANCES = (1.0, 4.0)


def clean_window(
    samples: Singles,
    rate: float,
    no_contact: Flags | None = None,
    *,
    check_contact: bool = True,
    cut: bool = True,
    spare: int | None = None,
) -> Cleaned:
    """Remove hum, drift and glitches, and leave out bad stretches and bad channels.

    Args:
        samples: Raw microvolts, shaped (channels, samples), with NaN where samples were lost.
        no_contact: Where the headset says that an electrode is off the skin, shaped like `samples`.
        cut: False keeps every sample in its place, and slow waves too, as an epoch needs.
        spare: How many channels the model can do without; by default one in four.
    """
    spare = len(samples) // CHANNELS_PER_SPARE if spare is None else spare
    samples = np.ascontiguousarray(samples, dtype=np.float32)
    if no_contact is not None and check_contact:
        samples = np.where(no_contact, np.float32(np.nan), samples)
    for tolerance in _TOLERANCES if cut else _TOLERANCES[1:]:
        repaired = repair(samples, rate, tolerance)
        if check_contact and cut and not repaired.is_whole:
            repaired.outlying |= repaired.noise
        bad, cut_out, absent = ([], None, None) if repaired.is_whole else _choose(repaired, rate, cut=cut)
        off_skin = [one for one in (no_contact, repaired.noise if cut else None) if check_contact and one is not None]
        faults = {
            row: NO_CONTACT if any(one[row].mean() > 0.25 for one in off_skin) else _cause(repaired, samples, row)
            for row in bad
        }
        if "too_large" not in faults.values() or len(bad) <= spare:
            break
    signal, share = _assemble(repaired, bad, cut_out, absent, cut=cut)
    states, power = judge(signal, rate, faults, repaired.hum_uv, check_contact=check_contact)
    if not cut:
        signal += _slow_waves(repaired.drift(rate))
    # However many can be spared, a headset whose electrodes mostly touch nothing is not being worn.
    return Cleaned.of(states, signal, power, share, 0 if 2 * states.count(NO_CONTACT) > len(states) else spare)


def _choose(repaired: Repaired, rate: float, *, cut: bool) -> tuple[list[int], Flags | None, Flags | None]:
    """The channels to do without, worst first, and then the blocks to cut out and the samples that are missing."""
    missing, outlying, block = repaired.missing, repaired.outlying, repaired.block
    length, blocks = missing.shape[1], outlying.shape[1]
    shares = (missing | spread(outlying, block, length)).mean(axis=1)
    order = np.argsort(-shares, kind="stable")
    for count in range(np.count_nonzero(1 - shares < LEAST_GOOD_SHARE), len(order)):
        absent = np.asarray(missing[order[count:]].any(axis=0))
        cut_out = outlying[order[count:]].any(axis=0) | holes.blocks_with_long_holes(absent, rate, block, blocks)
        if (cut or not cut_out.any()) and _good_share(cut_out, absent, block) >= LEAST_GOOD_SHARE:
            return order[:count].tolist(), cut_out, absent
    return order.tolist(), None, None


def _good_share(cut_out: Flags, absent: Flags, block: int) -> float:
    joins = max(len(runs(~cut_out)) - 1, 0)
    return (int(np.count_nonzero(~(absent | spread(cut_out, block, len(absent))))) - joins * block) / len(absent)


def _cause(repaired: Repaired, samples: Singles, channel: int) -> str:
    counts = repaired.causes[channel]
    if repaired.outlying[channel].sum() * repaired.block > counts.max() or not counts.any():
        return "too_large"
    if counts.argmax() == STUCK and np.abs(samples[channel]).max() > quality.RAIL_UV:
        return "railed"
    return {NON_FINITE: "non_finite", STUCK: "flat", CLIPPED: "railed"}[int(counts.argmax())]


def _assemble(
    repaired: Repaired, bad: list[int], cut_out: Flags | None, absent: Flags | None, *, cut: bool
) -> tuple[Floats, float]:
    """The unbroken signal, with zeros for bad channels, and the share of the window's time that it holds."""
    signal, block = repaired.signal, repaired.block
    if bad:
        signal[bad] = 0
    if cut_out is None or absent is None:
        return signal, 1.0
    unusable = spread(cut_out, block, len(absent))
    if (absent & ~unusable).any():
        holes.fill(signal, absent & ~unusable, unusable, keep_power=cut)
    return holes.join(signal, cut_out, block) if cut_out.any() else signal, _good_share(cut_out, absent, block)


def _slow_waves(drift: Floats) -> Floats:
    """What the fit took for drift, less a parabola."""
    basis = np.linalg.qr(np.vander(np.linspace(-1, 1, drift.shape[1]), 3))[0]
    return np.asarray(drift - drift @ basis @ basis.T)
