"""Settles what a recipe leaves open, for the data at hand: its channels, and whether it has a baseline."""

from collections.abc import Sequence
from dataclasses import replace

from eegaffect_devices.channels.identification import canonical_name
from eegaffect_devices.core.errors import InputError
from eegaffect_models.datasets.trials import Trial
from eegaffect_models.recipes.recipe import Recipe

# Where a candidate's own channels are absent it takes the first of these that there are: near the papers' F3 and C4.
_STAND_INS = ("F3", "C4", "F4", "C3", "FC5", "FC6", "F5", "F6", "AF3", "AF4", "AF7", "AF8", "Fp1", "Fp2")


def channels_for(recipe: Recipe, asked: Sequence[str] | None, first: Trial) -> tuple[str, ...]:
    """The channels asked for, or else the recipe's own, or else all that the first trial has."""
    if asked is not None:
        return _spelt(asked.split(",") if isinstance(asked, str) else asked)
    return _spelt(recipe.channels or first.load().channels)


def settle(recipe: Recipe, channels: tuple[str, ...], *, has_baselines: bool) -> Recipe:
    useful = [one for one in recipe.candidates if has_baselines or not one.needs_baseline] or recipe.candidates
    candidates = tuple(settle(one, _within(one, channels), has_baselines=has_baselines) for one in useful)
    return replace(recipe, channels=channels, baseline=recipe.baseline and has_baselines, candidates=candidates)


def _within(candidate: Recipe, channels: tuple[str, ...]) -> tuple[str, ...]:
    if candidate.channels is None:
        return channels
    preferred = dict.fromkeys((*_spelt(candidate.channels), *_STAND_INS, *channels))
    return tuple(name for name in preferred if name in channels)[: len(candidate.channels)]


def _spelt(names: Sequence[str]) -> tuple[str, ...]:
    spelt = tuple(canonical_name(name) or name.strip() for name in names if name.strip())
    if not spelt or len(set(spelt)) < len(spelt):
        raise InputError(f"The channels {','.join(names)!r} will not do. Name each one once, as in --channels F3,C4")
    return spelt
