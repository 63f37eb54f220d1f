"""The one path from the signal around a stimulus to features. Training, `score` and the live service all take it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil
from typing import TypeAlias

import numpy as np

from eegaffect_devices.core.chunk import Samples
from eegaffect_devices.core.quoting import listed
from eegaffect_models.core.arrays import Flags, Floats
from eegaffect_models.inference.window_features import Extractor, FeaturePipeline, Rows
from eegaffect_models.preprocessing.cleaning import clean, without_contact
from eegaffect_models.preprocessing.epochs import Cut, lead_samples
from eegaffect_models.preprocessing.filters import band_pass, resample
from eegaffect_models.preprocessing.quality import GOOD, NO_CONTACT, Cleaned
from eegaffect_models.recipes.recipe import Recipe

# A rate, a band and a filter's order.
Filtering: TypeAlias = tuple[float, tuple[float, float] | None, int]

# Blinks are sought in one band whatever the recipe's, so that `reject_uv` always means the same.
_FOR_BLINKS: Filtering = (128.0, (0.5, 15.0), 4)
_MIRRORED_S = 2.0


@dataclass(frozen=True, slots=True)
class Epoch:
    """`waves` holds the microvolts from the stimulus on, for each filtering; it is empty if `withheld` has a reason."""

    states: tuple[str, ...]
    withheld: str | None
    waves: dict[Filtering, Floats]
    usable: float = 0.0

    @property
    def good(self) -> Flags:
        return np.asarray(np.array(self.states) == GOOD)


class EpochPipeline:
    """Checks and filters epochs that were cut at `rate`, and gives the features of their average."""

    def __init__(self, path: FeaturePipeline, recipe: Recipe, rate: float, *, check_contact: bool = True) -> None:
        self._judged: tuple[Samples, tuple[str, ...]] | None = None
        self._cleaning, self._check_contact = recipe.cleaning, check_contact
        self._channels, self._rate, self._settings = path.channels, rate, recipe.epoch_settings
        self._lead, self._after_s = lead_samples(self._settings, rate), recipe.window_s - self._settings.before_s
        # The waves are filtered with their margins on, so these extractors must not filter them again.
        self._extractors = {
            key: (
                (one.recipe.rate, one.recipe.band, one.recipe.filter_order),
                [path.channels.index(name) for name in one.channels],
                Extractor(replace(one.recipe, band=None)),
            )
            for key, one in path.extractors.items()
        }

    def epoch(self, cut: Cut) -> Epoch:
        """The result depends on the cut alone."""
        if (samples := cut.samples) is None:
            return Epoch((), cut.missing, {})
        cleaned = self._clean(samples, cut)
        if not cleaned.usable:
            return Epoch(cleaned.states, cleaned.withheld(self._channels), {})
        filtered = {_FOR_BLINKS: self._filtered(cleaned.signal, _FOR_BLINKS)}
        spans = np.ptp(filtered[_FOR_BLINKS], axis=1)
        if (large := spans > self._settings.reject_uv).any():
            states = tuple("too_large" if over else state for state, over in zip(cleaned.states, large, strict=True))
            # A blink reaches, more weakly, the channels in which it is not seen. One bad electrode does not.
            is_alone = self._cleaning > 1 and large.sum() == 1 and spans.max() > 2 * spans[~large].max(initial=0)
            cleaned = cleaned.with_states(states)
            if not (is_alone and cleaned.usable):
                names = listed([name for name, over in zip(self._channels, large, strict=True) if over], 4)
                return Epoch(states, f"blink or movement: over {self._settings.reject_uv:g} uV in {names}", {})
            filtered[_FOR_BLINKS][large] = 0
        waves = {}
        for filtering in dict.fromkeys(filtering for filtering, _, _ in self._extractors.values()):
            wave = filtered[filtering] if filtering in filtered else self._filtered(cleaned.signal, filtering)
            before = round(self._settings.before_s * filtering[0])
            waves[filtering] = wave[:, before:] - (wave[:, :before].mean(axis=1, keepdims=True) if before else 0)
        return Epoch(cleaned.states, None, waves, cleaned.usable)

    def rows(self, epochs: Sequence[Epoch]) -> Rows:
        """Each channel is averaged where it was good, and counts as missing if that was in under half of the epochs."""
        counts = np.sum([epoch.good for epoch in epochs], axis=0)
        bad = 2 * counts < len(epochs)
        rows = {}
        for key, (filtering, picks, extractor) in self._extractors.items():
            mean = np.sum([epoch.waves[filtering] for epoch in epochs], axis=0) / np.maximum(counts, 1)[:, None]
            rows[key] = extractor.extract(mean[picks], bad[picks] if bad.any() else None)
        return rows

    def _clean(self, samples: Samples, cut: Cut) -> Cleaned:
        cleaned = clean(samples, self._rate, self._cleaning, check_contact=False, cut=False)
        if not self._check_contact or cut.context is None or cut.off_skin is None:
            return cleaned
        if self._judged is None or self._judged[0] is not cut.context:
            self._judged = cut.context, clean(cut.context, self._rate).states
        found = self._judged[1]
        states = tuple(NO_CONTACT if off else state for state, off in zip(found, cut.off_skin, strict=True))
        if self._cleaning == 1:
            return without_contact(cleaned, states)
        return cleaned.with_states(
            [new if new == NO_CONTACT else old for old, new in zip(cleaned.states, states, strict=True)]
        )

    def _filtered(self, cleaned: Floats, filtering: Filtering) -> Floats:
        """The epoch without its margins."""
        rate, band, order = filtering
        # Resampling starts at the raw sample that puts the stimulus nearest to a new one.
        leads = np.arange(self._lead, self._lead - min(ceil(self._rate / rate) * 4, self._lead // 8), -1)
        onsets = leads * rate / self._rate
        best = int(np.abs(onsets - onsets.round()).argmin())
        signal, onset = resample(np.ascontiguousarray(cleaned[:, best:]), self._rate, rate), round(onsets[best])
        if band is not None:
            # Mirrored ends start the high-pass gently. Without them it rings through the whole epoch.
            padding = round(_MIRRORED_S * rate)
            signal = band_pass(np.pad(signal, ((0, 0), (padding, padding)), mode="reflect"), rate, band, order)
            onset += padding
        return signal[:, onset - round(self._settings.before_s * rate) : onset + round(self._after_s * rate)]
