"""The starter's features, which are the same few whatever the electrodes."""

from dataclasses import replace

import numpy as np

from eegaffect_models.core.arrays import Floats
from eegaffect_models.core.parts import Part
from eegaffect_models.features.base import mean_of_known
from eegaffect_models.features.triangles import triangle
from eegaffect_models.inference.baseline import HOPS_PER_WINDOW
from eegaffect_models.inference.window_features import Extractor
from eegaffect_models.preprocessing.spectrum import CLASSIC_BANDS
from eegaffect_models.recipes.recipe import Recipe
from eegaffect_models.starter.sites import positions

RECIPE = Recipe(
    "starter",
    "Band power and covariances against a resting baseline, pooled over the electrodes, and logistic regression",
    baseline=True,
    features=(Part("baseline-distance", {}),),
    classifier=Part("logistic", {}),
)
_BANDS = len(CLASSIC_BANDS)
INPUTS = 2 * _BANDS + 1
# How much log band power usually varies at rest. A baseline's own spread is averaged with it, as a minute is short.
_USUAL_SPREAD = 0.25
# In those spreads. Past it a change counts no more, so that one electrode cannot decide.
_SATURATION = 2.8
# Likewise the usual log distance at rest: a little over what chance gives with a band's Fourier coefficients.
_USUAL_DISTANCE = 0.3 - np.log(2 * RECIPE.window_s * np.diff(CLASSIC_BANDS).ravel()) / 2
_SHARE_OF_USUAL_DISTANCE = 1 / 3
# The mean distance leaves alpha out, since closing the eyes moves that far and is no effort.
_DISTANCE_WEIGHTS = np.array([0.5, 0.5, 0.0, 0.5, 0.5])


class StarterExtractor(Extractor):
    """A window gives covariances. `relative` gives each band's mean change in log power over the electrodes, the same
    weighted by how far forward they lie, and the mean distance from the baseline."""

    def __init__(self, channels: tuple[str, ...]) -> None:
        super().__init__(replace(RECIPE, channels=channels))
        self.key = f"starter-{self.key}"
        # Contiguous, as it is once pickled for a scoring process, so that sums round alike there.
        self._forward = positions(channels)[:, 0].copy()
        first, second = triangle(len(channels))
        self._diagonals = np.flatnonzero(first == second)[:, None] + len(first) * np.arange(_BANDS)

    def reference(self, rows: Floats) -> Floats:
        """The baseline's covariances, its mean log power by channel and band, and by band its spread and distance."""
        covariances, power = super().reference(rows), np.log(rows[:, self._diagonals.ravel()])
        mean = mean_of_known(power)
        spread = np.sqrt((mean_of_known(((power - mean) ** 2).reshape(-1, _BANDS)) + _USUAL_SPREAD**2) / 2)
        # Its windows are part of their own mean, and so lie nearer to it than later ones will.
        separate = 1 + (len(rows) - 1) / HOPS_PER_WINDOW
        distance = _USUAL_DISTANCE + np.log(1 + 1 / separate) / 2
        if separate >= 2:
            own = super().relative(rows, covariances).mean(axis=0) + np.log((separate + 1) / (separate - 1)) / 2
            distance = own + _SHARE_OF_USUAL_DISTANCE * (distance - own)
        return np.concatenate((covariances, mean, spread, distance))

    def relative(self, rows: Floats, reference: Floats) -> Floats:
        covariances, by_band = reference[: rows.shape[1]], reference[rows.shape[1] :].reshape(-1, _BANDS)
        changes = (np.log(rows[:, self._diagonals]) - by_band[:-2]) / by_band[-2]
        known = ~np.isnan(changes)
        shares = np.tanh(np.where(known, changes, 0) / _SATURATION) / np.maximum(known.sum(axis=1, keepdims=True), 1)
        distance = np.tanh(super().relative(rows, covariances) - by_band[-1]) @ _DISTANCE_WEIGHTS
        return np.column_stack((shares.sum(axis=1), self._forward @ shares, distance))
