"""What training tells the user about their data."""

from collections import Counter
from collections.abc import Sequence

from eegaffect_devices.core.quoting import listed
from eegaffect_models.datasets.trials import Trial
from eegaffect_models.learning.targets import short_trial_advice
from eegaffect_models.learning.trial_features import TrialFeatures
from eegaffect_models.recipes.recipe import Recipe


def why_no_windows(trials: Sequence[Trial], each: Sequence[TrialFeatures], recipe: Recipe) -> str:
    if reasons := Counter(reason for one in each for reason in one.withheld):
        return (
            f"{reasons.total()} windows were withheld, most often for {reasons.most_common(1)[0][0]}. "
            "Check the unit with eegaffect inspect, or leave bad electrodes out with --channels."
        )
    return short_trial_advice(trials, recipe)


def reading_notes(each: Sequence[TrialFeatures], recipe: Recipe) -> list[str]:
    notes = [
        f"{candidate.name} is tried on {listed(candidate.channels or ())}."
        for candidate in recipe.candidates
        if candidate.channels != recipe.channels
    ]
    warned = Counter(warning for one in each for warning in one.warnings)
    return notes + [f"In {count} of {len(each)} trials: {warning}" for warning, count in warned.most_common(3)]


def window_notes(
    trials: Sequence[Trial], each: Sequence[TrialFeatures], resting: Sequence[TrialFeatures], recipe: Recipe
) -> list[str]:
    notes = reading_notes(each, recipe)
    if empty := [trial.name for trial, one in zip(trials, each, strict=True) if not len(one.landmarks)]:
        notes.append(f"No good {recipe.window_s:g} s window in {listed(empty, 4)}.")
    in_baselines = {landmark for one in resting for landmark in one.landmarks.tolist()}
    if shared := [t.name for t, one in zip(trials, each, strict=True) if in_baselines & {*one.landmarks.tolist()}]:
        notes.append(f"A baseline holds the same signal as {listed(shared, 4)}. Keep baselines apart from trials.")
    return notes
