"""Roughly where on the head a 10-20 site lies, from its name."""

import re
from collections.abc import Sequence

import numpy as np

from eegaffect_devices.channels.labels import canonical_name
from eegaffect_models.core.arrays import Floats

# Rows of the 10-10 system, from 1 above the nose to -1 at the back of the head.
_ROWS = {"N": 1.0, "Fp": 0.8, "AF": 0.6, "F": 0.4, "FC": 0.2, "C": 0.0, "CP": -0.2, "P": -0.4, "PO": -0.6, "O": -0.8}
_ROWS |= {"I": -1.0, "FT": 0.2, "T": 0.0, "TP": -0.2}
# Rows of the 10-5 system lie between two of those.
_ROWS |= {
    "AFp": 0.7,
    "AFF": 0.5,
    "FFC": 0.3,
    "FCC": 0.1,
    "CCP": -0.1,
    "CPP": -0.3,
    "PPO": -0.5,
    "POO": -0.7,
    "OI": -0.9,
}
_ROWS |= {"FFT": 0.3, "FTT": 0.1, "TTP": -0.1, "TPP": -0.3}
_ALIASES = {"A1": "T9", "A2": "T10", "M1": "TP9", "M2": "TP10", "T1": "FT9", "T2": "FT10", "CB1": "I1", "CB2": "I2"}
_SITE = re.compile(r"([A-Za-z]+?)(z|\d+)h?")


def is_site(name: str) -> bool:
    return canonical_name(name) == name


def positions(names: Sequence[str]) -> Floats:
    """How far forward and how far to the right each site lies, shaped (sites, 2). An ear is 1 from the top."""
    return np.array([_position(name) for name in names])


def nearest(wanted: Sequence[str], available: Sequence[str]) -> list[str]:
    """For each wanted site the nearest available one, without repeats."""
    return [available[at] for at in dict.fromkeys(_distances(wanted, available).argmin(axis=1).tolist())]


def montage_distance(first: Sequence[str], second: Sequence[str]) -> float:
    """The mean distance from a site of either to the nearest of the other."""
    distances = _distances(first, second)
    return float(distances.min(axis=0).mean() + distances.min(axis=1).mean()) / 2


def _distances(first: Sequence[str], second: Sequence[str]) -> Floats:
    return np.asarray(np.linalg.norm(positions(first)[:, None] - positions(second), axis=2))


def _position(name: str) -> tuple[float, float]:
    found = _SITE.fullmatch(_ALIASES.get(name, name))
    assert found, "Only sites have positions."
    forward, number = _ROWS[found[1]], 0 if found[2] == "z" else int(found[2])
    # Rows narrow towards the front and the back.
    return forward, (-1) ** number * 0.2 * ((number + 1) // 2) * float(np.sqrt(1 - forward**2))
