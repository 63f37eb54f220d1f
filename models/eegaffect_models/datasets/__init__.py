"""Training data: a table of trials, recordings with markers, or a published data set as it was downloaded."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path

from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.core.errors import InputError
from eegaffect_models.datasets import (
    bids,
    deap,
    deap_original,
    dreamer,
    gameemo,
    mahnob,
    marked_recordings,
    seed,
    trials_table,
)
from eegaffect_models.datasets.folder import Folder, list_folder
from eegaffect_models.datasets.sheet import NotATable
from eegaffect_models.datasets.trials import Dataset

__all__ = ["load_dataset"]

# Each returns None for a folder that is not its own. The first that knows the folder reads it.
LOADERS: tuple[Callable[[Folder, ReadingOptions], Dataset | None], ...] = (
    bids.load,
    mahnob.load,
    dreamer.load,
    gameemo.load,
    seed.load,
    deap.load,
    deap_original.load,
)
_TABLES = ("trials.csv", "trials.xlsx", "trials.tsv")
_SIGNAL_SUFFIXES = (".mat", ".dat", ".edf", ".bdf", ".vhdr", ".set", ".fif", ".xdf")


def load_dataset(path: str | PathLike[str], options: ReadingOptions | None = None) -> Dataset:
    """Find the trials to train or test on. Their signals are read only on demand.

    Args:
        path: A table of trials, a folder that holds one, a known data set, or a recording with markers or a folder
            of those.
        options: For what the recordings leave unsaid. A table's own columns come first.

    Raises:
        InputError: Naming the file, and in a table the row and the column.

    Example:
        >>> trial = load_dataset("my-data").trials[0]
        >>> trial.subject, trial.label, trial.load().read().shape  # Microvolts, as (channels, samples).
        ('Ann', 'baseline', (4, 15360))
    """
    place, options = Path(path), options or ReadingOptions()
    try:
        dataset = _load(place, options)
    except OSError as error:
        where = error.filename or place
        raise InputError(
            f"Cannot read {where}: {error.strerror or error}. Check the path and its permissions."
        ) from error
    if not dataset.trials:
        raise InputError(" ".join((f"{place} holds no usable trial of {dataset.name}.", *dataset.notes[:3])))
    return dataset


def _load(place: Path, options: ReadingOptions) -> Dataset:
    if place.is_dir():
        entries = {entry.name.lower(): entry for entry in place.iterdir() if entry.is_file()}
        if table := next((entries[name] for name in _TABLES if name in entries), None):
            return trials_table.load(table, options)
        folder = list_folder(place.resolve())
    elif not place.is_file():
        raise InputError(f"There is no file or folder {place}. Give a trials.csv, or the folder of a data set.")
    elif place.suffix.lower() in _SIGNAL_SUFFIXES:
        folder = Folder(place.absolute().parent, (place.absolute(),))
    else:
        try:
            return trials_table.load(place, options)
        except NotATable as error:
            return marked_recordings.load(Folder(place.absolute().parent, (place.absolute(),)), options, str(error))
    if dataset := next(filter(None, (load(folder, options) for load in LOADERS)), None):
        return dataset
    otherwise = (
        f"{place} is no table of trials and holds none, and it is not DEAP, MAHNOB-HCI, DREAMER, SEED, SEED-IV, "
        "GAMEEMO or BIDS. Write a trials.csv with the columns file, subject and label, and a row for each recording."
    )
    return marked_recordings.load(folder, options, otherwise)
