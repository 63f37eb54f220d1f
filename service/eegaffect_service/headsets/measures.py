"""Measures of the spectrum that infer no emotion, from the band power of the channels that are good."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from eegaffect_models.inference.window_features import Rows
from eegaffect_models.preprocessing.quality import BANDS, GOOD

ASYMMETRY = "frontal_alpha_asymmetry"
PER_CHANNEL = (*(f"relative_{band}" for band in BANDS), "beta_over_alpha_theta")
# Left and right. A headset's first pair is used, and no other, so that the value never jumps between sites.
FRONTAL_PAIRS = (
    *(("F3", "F4"), ("F5", "F6"), ("F7", "F8"), ("AF3", "AF4"), ("AF7", "AF8")),
    *(("F1", "F2"), ("FC5", "FC6"), ("Fp1", "Fp2")),
)


class Measures:
    """Relative band power and beta / (alpha + theta) are worked out for each channel, and then averaged.

    Frontal alpha asymmetry is ln(right alpha) - ln(left alpha). A baseline holds each channel's own mean, so a channel
    that goes bad does not move the difference from it.

    Attributes:
        baseline: By channel, its values of `PER_CHANNEL`; by frontal pair, as in "F3-F4", the asymmetry.
    """

    def __init__(self, channels: tuple[str, ...], baseline: Rows | None, baseline_s: float | None) -> None:
        """Unless a baseline is given, one is taken from the next `baseline_s` seconds of good signal, if not None."""
        self._pair = next((pair for pair in FRONTAL_PAIRS if set(pair) <= set(channels)), ("", ""))
        self._pair_name = "-".join(self._pair)
        self.baseline = baseline
        self._means = {name: row.tolist() for name, row in (baseline or {}).items()}
        self._needed_s = baseline_s if baseline is None else None
        self._taken_s = 0.0
        self._taken: dict[str, list[list[float]]] = {}

    @property
    def is_taking_baseline(self) -> bool:
        return self._needed_s is not None

    def fields(
        self, quality: Mapping[str, str], band_power: Mapping[str, Mapping[str, float]], new_s: float
    ) -> dict[str, Any]:
        """Their part of a `signal` message. `new_s` is the seconds of signal since the last call."""
        good = {name: power for name, power in band_power.items() if quality[name] == GOOD and power["alpha"] > 0}
        rows = {name: _of_channel(power) for name, power in good.items()}
        left, right = self._pair
        if left in good and right in good:
            rows[self._pair_name] = [math.log(good[right]["alpha"] / good[left]["alpha"])]
        changes = {
            name: [now - then for now, then in zip(row, self._means[name], strict=True)]
            for name, row in rows.items()
            if name in self._means
        }
        if rows and self._needed_s is not None:
            self._add_to_baseline(rows, new_s, self._needed_s)
        progress = round(self._taken_s / self._needed_s, 3) if self._needed_s else 1.0 if self.baseline else None
        return {
            "measures": self._averaged(rows),
            "measures_vs_baseline": self._averaged(changes),
            "measures_baseline_progress": progress,
        }

    def _averaged(self, rows: dict[str, list[float]]) -> dict[str, float | None] | None:
        if not (channels := [row for name, row in rows.items() if name != self._pair_name]):
            return None
        means = (round(sum(column) / len(channels), 4) for column in zip(*channels, strict=True))
        asymmetry = round(rows[self._pair_name][0], 4) if self._pair_name in rows else None
        return {**dict(zip(PER_CHANNEL, means, strict=True)), ASYMMETRY: asymmetry}

    def _add_to_baseline(self, rows: dict[str, list[float]], new_s: float, needed_s: float) -> None:
        for name, row in rows.items():
            self._taken.setdefault(name, []).append(row)
        self._taken_s += new_s
        if self._taken_s >= needed_s:
            self.baseline = {name: np.mean(taken, axis=0) for name, taken in self._taken.items()}
            self._means = {name: row.tolist() for name, row in self.baseline.items()}
            self._needed_s, self._taken = None, {}


def _of_channel(power: Mapping[str, float]) -> list[float]:
    total = sum(power.values())
    return [*(power[band] / total for band in BANDS), power["beta"] / (power["alpha"] + power["theta"])]
