"""Fits a user's epochs to an ERP recipe."""

from dataclasses import replace
from math import ceil
from typing import Any

import numpy as np

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.recording import Recording
from eegaffect_models.preprocessing.epochs import MARGIN_S
from eegaffect_models.recipes.recipe import Recipe

# Rounding tmin and tmax to samples may cost this many.
_SLACK = 2


def is_epochs(source: Any) -> bool:
    """Whether it is MNE Epochs, or an array shaped (epochs, channels, samples)."""
    return hasattr(source, "event_id") or (isinstance(source, np.ndarray) and source.ndim == 3)


def with_margins(epochs: Recording, recipe: Recipe) -> Recording:
    """The epochs, each mirrored at both ends so that the recipe's filter can settle, as it does in a recording."""
    count, rate = len(epochs.gaps) + 1, epochs.rate
    length, before_s = epochs.samples // count, recipe.epoch_settings.before_s
    if not epochs.markers:
        raise InputError("An ERP recipe needs to know where each stimulus is. Give MNE Epochs or a Raw, not an array.")
    event = epochs.markers[0].sample % length
    if event + _SLACK < before_s * rate or length - event + _SLACK < (recipe.window_s - before_s) * rate:
        raise InputError(
            f"The recipe {recipe.name} needs epochs from {-before_s:g} to {recipe.window_s - before_s:g} s. "
            "Cut them with tmin and tmax at least that wide, or give the Raw."
        )
    margin = ceil(MARGIN_S * rate) + 2 * _SLACK
    stacked = epochs.read().reshape(len(epochs.channels), count, length)
    padded = np.pad(stacked, ((0, 0), (0, 0), (margin, margin)), "reflect").reshape(len(stacked), -1)
    markers = [replace(one, sample=one.sample + margin * (2 * (one.sample // length) + 1)) for one in epochs.markers]
    return replace(
        Recording.from_array(padded, epochs.channels, rate, markers=markers),
        gaps=tuple(range(length + 2 * margin, padded.shape[1], length + 2 * margin)),
        warnings=epochs.warnings,
        simulated=epochs.simulated,
        check_contact=epochs.check_contact,
    )
