"""What the loaders of published data sets check alike."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from eegaffect_devices.core.errors import InputError
from eegaffect_models.datasets.labels import Scale, labelled
from eegaffect_models.datasets.trials import Trial


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def rated(trial: Trial, scale: Scale, valence: float, arousal: float) -> Trial:
    for axis, rating in (("valence", valence), ("arousal", arousal)):
        if rating not in scale:
            raise InputError(
                f"{trial.name} has the {axis} rating {rating:g}, outside the scale of {scale}. This copy of the data "
                "set was altered: download it again from its publisher."
            )
    return labelled(trial, None, scale.is_high(valence), scale.is_high(arousal))
