"""Reads a whole recording to find channels that are dead, railed or full of holes."""

import numpy as np

from eegaffect_devices.core.quoting import listed
from eegaffect_devices.core.recording import Recording

_BLOCK_VALUES = 2**20
_NOTABLE_SHARE = 0.01
# Below this a value that stays put is a channel that is switched off. The smallest rail, a Muse's, is 1000 uV.
_LOWEST_RAIL_UV = 900.0


def channel_warnings(recording: Recording) -> list[str]:
    count = len(recording.channels)
    limits, at_limits = np.full((2, count), -np.inf), np.zeros((2, count))
    missing = np.zeros(count)
    step = max(_BLOCK_VALUES // count, 1)
    for start in range(0, recording.samples, step):
        block = recording.read(start, start + step)
        finite = np.isfinite(block)
        missing += (~finite).sum(axis=1)
        for side, sign in enumerate((1, -1)):
            signed = np.where(finite, sign * block, -np.inf)
            furthest = np.maximum(limits[side], signed.max(axis=1))
            at_limits[side, furthest > limits[side]] = 0
            at_limits[side] += (finite & (signed == furthest[:, None])).sum(axis=1)
            limits[side] = furthest
    constant = limits[0] == -limits[1]
    is_rail = (np.abs(limits) >= _LOWEST_RAIL_UV) & (at_limits > max(_NOTABLE_SHARE * recording.samples, 8))
    railed = np.minimum((at_limits * is_rail).sum(axis=0), recording.samples)
    findings = (
        ("Railed (stuck at the amplifier's limit)", railed, "Check the electrodes' contact."),
        ("Flat", np.where(constant & (railed == 0), recording.samples, 0), "The channel may be switched off."),
        (
            "Missing or not finite",
            missing,
            "A window is labelled from the rest, if enough is left; older models withhold it.",
        ),
    )
    warnings = []
    for finding, samples, advice in findings:
        shares = samples / recording.samples
        named = [f"{name} ({_percent(share)})" for name, share in zip(recording.channels, shares, strict=True) if share]
        if named:
            warnings.append(f"{finding}, with the share of samples: {listed(named, 32)}. {advice}")
    return warnings


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= _NOTABLE_SHARE else "under 1%"
