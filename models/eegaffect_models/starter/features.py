"""The starter's features, which are the same few whatever the electrodes."""

from dataclasses import replace

import numpy as np

from eegaffect_models.core.arrays import Floats
from eegaffect_models.core.parts import Part
from eegaffect_models.features.base import mean_of_known
from eegaffect_models.inference.window_features import Extractor
from eegaffect_models.preprocessing.spectrum import CLASSIC_BANDS
from eegaffect_models.recipes.recipe import Recipe
from eegaffect_models.starter.sites import positions

RECIPE = Recipe(
    "starter",
    "Band power against a resting baseline, pooled over the electrodes that work, and logistic regression",
    baseline=True,
    features=(Part("band-power", {"asymmetry": False}),),
    classifier=Part("logistic", {}),
)
_BANDS = len(CLASSIC_BANDS)
INPUTS = 2 * _BANDS + 1
# How much log band power usually varies at rest. A baseline's own spread is averaged with it, as a minute is short.
_USUAL_SPREAD = 0.25
# In those spreads. Past it a change counts no more, so that one electrode cannot decide.
_SATURATION = 2.8


class StarterExtractor(Extractor):
    """A window gives log band power. `relative` gives each band's mean change from the baseline over the electrodes,
    the same weighted by how far forward they lie, and the mean size of all the changes."""

    def __init__(self, channels: tuple[str, ...]) -> None:
        super().__init__(replace(RECIPE, channels=channels))
        self.key = f"starter-{self.key}"
        self._forward = positions(channels)[:, 0]

    def reference(self, rows: Floats) -> Floats:
        """The baseline's mean by channel and band, and then its spread by band."""
        mean = mean_of_known(rows)
        variance = mean_of_known(((rows - mean) ** 2).reshape(-1, _BANDS))
        return np.concatenate((mean, np.sqrt((variance + _USUAL_SPREAD**2) / 2)))

    def relative(self, rows: Floats, reference: Floats) -> Floats:
        changes = (rows - reference[:-_BANDS]).reshape(len(rows), -1, _BANDS) / reference[-_BANDS:]
        known = ~np.isnan(changes)
        shares = np.tanh(np.where(known, changes, 0) / _SATURATION) / np.maximum(known.sum(axis=1, keepdims=True), 1)
        size = np.abs(shares).sum(axis=(1, 2)) / _BANDS
        return np.column_stack((shares.sum(axis=1), self._forward @ shares, 2 * size))
