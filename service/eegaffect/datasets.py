"""Training data from what a script holds: paths, MNE objects and arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from eegaffect.epochs import is_epochs, with_margins
from eegaffect.signals import as_recording
from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.recording import Recording
from eegaffect_models.datasets import load_dataset
from eegaffect_models.datasets.labels import class_names, labelled, one_spelling
from eegaffect_models.datasets.marked_recordings import Sitting, divided_by_markers
from eegaffect_models.datasets.signal_files import HeldSignal, span
from eegaffect_models.datasets.trials import Dataset
from eegaffect_models.recipes.recipe import Recipe
from eegaffect_service.commands.training_data import open_dataset

_NAME, _ONE_PERSON = "the given data", "one person"
# An ERP recipe holds out whole runs, so one set of Epochs is divided into this many, in the order of time.
_RUNS = 5


def as_dataset(
    data: Any, labels: Any, subjects: Any, options: ReadingOptions, data_dir: Path | None, recipe: Recipe
) -> Dataset:
    """See `eegaffect.train` for the forms of `data`."""
    if "file" in getattr(data, "columns", ()):
        data = _from_frame(data, options)
    if isinstance(data, Dataset | str | PathLike):
        if labels is not None or subjects is not None:
            raise InputError("labels and subjects are for a list, Epochs or an array. A table has its own columns.")
        return data if isinstance(data, Dataset) else open_dataset(data, options, data_dir)
    sources, owners = _sources(data)
    recordings = [as_recording(source, options) for source in sources]
    are_epochs, is_erp = [is_epochs(source) for source in sources], recipe.kind == "erp"
    if is_erp and labels is not None:
        raise InputError("An ERP recipe takes its classes from the events of a Raw or Epochs. Leave labels out.")
    pieces = [
        (piece, at)
        for at, recording in enumerate(recordings)
        for piece in (_pieces(recording, recipe) if are_epochs[at] else [recording])
    ]
    if isinstance(subjects, str) or (subjects is not None and len(subjects) == len(sources)):
        owners, subjects = [subjects] * len(sources) if isinstance(subjects, str) else list(subjects), None
    people = [owners[at] for _, at in pieces] if subjects is None else _one_each(subjects, len(pieces), "subjects")
    people = one_spelling(map(str, people))

    if labels is None and not is_erp and not any(are_epochs):
        sittings = [Sitting(HeldSignal(one), f"recording {at + 1}", people[at]) for one, at in pieces]
        dataset = divided_by_markers(_NAME, sittings, "There are no labels. Give labels=, one for each recording.")
    else:
        texts = [None] * len(pieces) if is_erp else _labels(labels, [piece for piece, _ in pieces])
        names, trials = class_names(filter(None, texts)), []
        for number, ((piece, at), person, text) in enumerate(zip(pieces, people, texts, strict=True), 1):
            trial = HeldSignal(piece).trial(f"trial {number}", person, span)
            trial = replace(trial, session=f"recording {at + 1}" if are_epochs[at] else None)
            trials.append(labelled(trial, text and names[text]))
        dataset = Dataset(_NAME, tuple(trials), any(recording.simulated for recording in recordings))
    if set(people) == {_ONE_PERSON}:
        return replace(dataset, notes=(*dataset.notes, "It is all taken as one person's. Give subjects= if it is not."))
    return dataset


def epoch_length_s(data: Any, dataset: Dataset) -> float | None:
    """The length of the shortest, if the data is epochs."""
    if isinstance(data, Dataset | str | PathLike) or not any(map(is_epochs, _sources(data)[0])):
        return None
    return min(trial.load().duration_s for trial in dataset.trials)


def _from_frame(table: Any, options: ReadingOptions) -> Dataset:
    """From a DataFrame with the columns of trials.csv. Its paths count from the current folder."""
    files = [str(Path(file).absolute()) for file in table["file"].fillna("")]
    with TemporaryDirectory(prefix="eegaffect-") as scratch:
        table.assign(file=files).to_csv(path := Path(scratch, "table.csv"), index=False)
        try:
            return load_dataset(path, options)
        except InputError as error:
            raise InputError(str(error).replace(str(path), "The table (with its header as row 1)")) from None


def _sources(data: Any) -> tuple[list[Any], list[Any]]:
    """The recordings, and whose each is."""
    by_owner = data if isinstance(data, Mapping) else {_ONE_PERSON: data}
    pairs = [
        (source, owner)
        for owner, own in by_owner.items()
        for source in (own if isinstance(own, list | tuple) else [own])
    ]
    if not pairs:
        raise InputError("There is no data. Give at least one recording.")
    return [source for source, _ in pairs], [owner for _, owner in pairs]


def _pieces(epochs: Recording, recipe: Recipe) -> list[Recording]:
    """Each epoch by itself; or for an ERP recipe, runs of them."""
    step = 1
    if recipe.kind == "erp":
        epochs, step = with_margins(epochs, recipe), len(epochs.gaps) // _RUNS + 1
    starts = [0, *epochs.gaps]
    return [epochs.crop(start, stop) for start, stop in pairwise((*starts[::step], epochs.samples))]


def _labels(labels: Any, pieces: Sequence[Recording]) -> Sequence[str | None]:
    if labels is not None:
        return [None if label is None or label != label else str(label) for label in _one_each(labels, len(pieces))]
    if not all(piece.markers for piece in pieces):
        raise InputError("These epochs have no events. Give labels=, one for each epoch.")
    return [piece.markers[0].label for piece in pieces]


def _one_each(values: Any, count: int, name: str = "labels") -> list[Any]:
    given = [values] if isinstance(values, str) else list(values)
    if len(given) != count:
        raise InputError(f"There are {len(given)} {name} for {count} trials. Give one for each.")
    return given
