"""From a raw window to a clean signal and a verdict on each channel. What a released version computes never changes.

Version 1 takes a window whole or not at all. Version 2, in `window.py`, uses what is good of it.
"""

from dataclasses import replace

import numpy as np

from eegaffect_models.core.arrays import Flags, Singles
from eegaffect_models.preprocessing import quality
from eegaffect_models.preprocessing.cleaning.window import clean_window
from eegaffect_models.preprocessing.filters import remove_offset_and_mains
from eegaffect_models.preprocessing.quality import GOOD, NO_CONTACT, Cleaned

LATEST = 2


def clean(
    samples: Singles,
    rate: float,
    version: int = LATEST,
    no_contact: Flags | None = None,
    *,
    check_contact: bool = True,
    cut: bool = True,
    spare: int | None = None,
) -> Cleaned:
    """The arguments are those of `clean_window`, and the recipe's `cleaning`."""
    if version > 1:
        return clean_window(samples, rate, no_contact, check_contact=check_contact, cut=cut, spare=spare)
    found = quality.assess(samples, rate)
    good = np.array(found.states) == GOOD
    signal = remove_offset_and_mains(np.where(good[:, None], samples, np.float32(0)), rate)
    cleaned = Cleaned.of(found.states, signal, found.band_power, 1.0, len(samples) // quality.CHANNELS_PER_SPARE)
    return without_contact(cleaned, clean_window(samples, rate, no_contact).states) if check_contact else cleaned


def without_contact(cleaned: Cleaned, states: tuple[str, ...]) -> Cleaned:
    """Withhold a window that passed other checks, if most of its channels are not EEG by these `states`."""
    if 2 * states.count(NO_CONTACT) <= len(states):
        return cleaned
    merged = tuple(new if new == NO_CONTACT else old for old, new in zip(cleaned.states, states, strict=True))
    return replace(cleaned, states=merged, usable=0.0)
