"""What an electrode's 10-20 name says about where it is."""

import re
from collections.abc import Sequence

from eegaffect_devices.channels.labels import canonical_name

_REGIONS = {
    "frontal": ("N", "NFp", "Fp", "AFp", "AF", "AFF", "F", "FFC"),
    "central": ("FC", "FCC", "C", "CCP", "CP"),
    "temporal": ("FFT", "FT", "FTT", "T", "TTP", "TP", "TPP", "A", "M"),
    "parietal": ("CPP", "P", "PPO"),
    "occipital": ("PO", "POO", "O", "OI", "I", "CB"),
}
_BESIDE_THE_EYES = ("F7", "F8", "F9", "F10")
# A Muse's reference is on the forehead, so blinks are largest behind its ears.
_MUSE = {"TP9", "AF7", "AF8", "TP10"}
_MOST_CHANNELS_ALONE = 16


def row_of(channel: str) -> str | None:
    """The letters of a 10-20 name, such as "AF" of "AF7"; None for any other name."""
    name = canonical_name(channel)
    return None if name is None else re.sub(r"(\d+h?|z)$", "", name)


def regions(channels: Sequence[str]) -> dict[str, list[int]]:
    """The places of each region's channels. Channels without a known site stand alone, or together if they are many."""
    found = {name: [at for at, one in enumerate(channels) if row_of(one) in rows] for name, rows in _REGIONS.items()}
    others = sorted(set(range(len(channels))).difference(*found.values()))
    size = -(-len(others) // _MOST_CHANNELS_ALONE) or 1
    for group in (others[at : at + size] for at in range(0, len(others), size)):
        found[" to ".join(dict.fromkeys((channels[group[0]], channels[group[-1]])))] = group
    return {name: places for name, places in found.items() if places}


def near_the_eyes(channels: Sequence[str]) -> list[int]:
    """The places of the channels in which blinks and eye movements are largest; none if no frontal one is named."""
    if set(channels) >= _MUSE and len(channels) <= len(_MUSE) + 2:
        return [at for at, name in enumerate(channels) if name in _MUSE]
    rows = _REGIONS["frontal"]
    nearest = [at for at, name in enumerate(channels) if row_of(name) in rows[:5] or name in _BESIDE_THE_EYES]
    return nearest or [at for at, name in enumerate(channels) if row_of(name) in rows]
