"""The examples that one run gives for training."""

from collections.abc import Iterator
from typing import NamedTuple

from eegaffect_devices.core.recording import Recording
from eegaffect_models.inference.epoch_averaging import Averager
from eegaffect_models.inference.epoch_features import EpochPipeline
from eegaffect_models.inference.window_features import FeaturePipeline, Rows
from eegaffect_models.preprocessing.epochs import Cut, EpochCutter
from eegaffect_models.recipes.recipe import Recipe


class Response(NamedTuple):
    """What a stimulus gave. `rows` is None if it was withheld, or if its average is not yet complete."""

    cut: Cut
    states: tuple[str, ...]
    withheld: str | None
    rows: Rows | None


def responses(recording: Recording, path: FeaturePipeline, recipe: Recipe) -> Iterator[Response]:
    """No two averages share an epoch, as no two training windows share a sample. Each is one that `score` gives."""
    cutter = EpochCutter(
        recording.channels, path.channels, recording.rate, recipe.epoch_settings, recipe.window_s, recipe.cleaning
    )
    epochs = EpochPipeline(path, recipe, recording.rate, check_contact=recording.needs_contact_check)
    averager = Averager(recipe.epoch_settings)
    for chunk in recording.chunks():
        for cut in cutter.push(chunk):
            epoch, rows = epochs.epoch(cut), None
            if not epoch.withheld and len(latest := averager.add(cut.kind, epoch)) == recipe.epoch_settings.average:
                rows = epochs.rows(latest)
                averager.restart(cut.kind)
            yield Response(cut, epoch.states, epoch.withheld, rows)
