"""Recordings with no table: their markers give the classes, and their names give the people."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import listed, shown
from eegaffect_devices.readers.formats import files_of, header_of
from eegaffect_models.datasets.blocks import BlockTrials, block_notes, block_trials, blocks_of, has_stimuli
from eegaffect_models.datasets.folder import Folder
from eegaffect_models.datasets.labels import class_names, labelled, one_spelling
from eegaffect_models.datasets.signal_files import Signal, recording_file, span
from eegaffect_models.datasets.trials import BLOCKS_NOTE, Dataset, Trial

MAX_RECORDINGS = 2000
_CLOSEST_TASKS_S = 2.0
_SUFFIXES = (
    *(".bdf", ".cnt", ".csv", ".easy", ".edf", ".eeg", ".fif", ".gdf", ".gz", ".json", ".nedf", ".raw", ".set"),
    *(".tsv", ".txt", ".vhdr", ".xdf", ".xlsx", ".zip"),
)
_PEOPLE = (r"sub-[^\W_]+", r"(?:subject|participant|person|subj|sub)[-_ ]?\d+", r"[sp][-_ ]?\d+")
_OCCASION = re.compile(r"[-_ ]*(?:(?:run|session|ses|day|take|part)[-_ ]?\d|\d{4}-?\d\d-?\d\d).*", re.IGNORECASE)


class Sitting(NamedTuple):
    """One recording of one person."""

    signal: Signal
    name: str
    subject: str


def load(folder: Folder, options: ReadingOptions, otherwise: str) -> Dataset:
    """`otherwise` is the message for a folder in which no recording has markers."""
    files = list(folder.files) if len(folder.files) == 1 else _recordings(folder)
    names = [shown(file.relative_to(folder.root).as_posix(), 100) for file in files]
    people = one_spelling(_person(file, folder.root) for file in files)
    sittings = map(Sitting, (recording_file(file, options) for file in files), names, people)
    dataset = divided_by_markers(files[0].stem if len(files) == 1 else folder.root.name, sittings, otherwise)
    if len(files) == 1:
        return dataset
    found = listed(list(dict.fromkeys(trial.subject for trial in dataset.trials)))
    note = f"By the files' names, the people are {found}. If that is wrong, write a trials.csv."
    return replace(dataset, notes=(*dataset.notes, note))


def divided_by_markers(name: str, sittings: Iterable[Sitting], otherwise: str) -> Dataset:
    """The blocks of each recording; or, if the markers are stimuli, each recording whole. Each is a session."""
    blocks: list[BlockTrials] = []
    trials: list[Trial] = []
    runs: list[Trial] = []
    brief, unmarked, unread, simulated = [], [], [], False
    for signal, title, subject in sittings:
        try:
            recording = signal.content()
        except InputError as error:
            unread.append((title, str(error)))
            continue
        if not blocks_of(recording):
            unmarked.append(title)
            continue
        simulated |= recording.simulated
        runs.append(replace(signal.trial(title, subject, span), session=title))
        if has_stimuli(recording, _CLOSEST_TASKS_S):
            brief.append(title)
        else:
            blocks.append(block_trials(signal, title, subject))
            trials += [replace(trial, session=title) for trial in blocks[-1].trials]
    if not runs:
        raise InputError(f"{otherwise}{_why_none(unmarked, unread)}")

    if len(brief) > len(blocks):
        chosen, notes, brief = runs, ["The markers are brief, so they are stimuli for an ERP recipe."], []
    else:
        notes = [BLOCKS_NOTE, *block_notes(blocks)]
        classes = class_names(trial.label or "" for trial in trials)
        chosen = [labelled(trial, classes[trial.label or ""]) for trial in trials]
    left_out = {"having no markers": unmarked, "having brief markers, where the others have blocks": brief}
    notes += [f"Left out for {reason}: {listed(some, 4)}." for reason, some in left_out.items() if some]
    if unread:
        notes.append(f"Left out, as unreadable: {listed([title for title, _ in unread], 4)}. {unread[0][1]}")
    return Dataset(name, tuple(chosen), simulated, tuple(notes), tuple(runs))


def _recordings(folder: Folder) -> list[Path]:
    """One file for each recording, without its companion files."""
    likely = (file for file in folder.files if file.suffix.lower() in _SUFFIXES and not file.name.startswith("."))
    headers = list(dict.fromkeys(header_of(file) for file in likely if file.is_file()))
    if len(headers) > MAX_RECORDINGS:
        raise InputError(
            f"{folder.root} has no trials.csv, and more than the limit of {MAX_RECORDINGS:,} files to search for "
            "markers. Give the recordings' own folder, or write a trials.csv."
        )
    parts = {part for header in headers for part in files_of(header) if part != header}
    return [header for header in headers if header not in parts]


def _person(file: Path, root: Path) -> str:
    """A name such as sub-01 or P3 anywhere in the path; or else the first folder; or else how the name begins.

    In doubt, files are taken as one person's: the score then claims less than it would for new people.
    """
    parts = (*file.relative_to(root).parts[:-1], file.name.partition(".")[0])
    for pattern in _PEOPLE:
        if numbered := re.search(rf"(?<![^\W_]){pattern}", "/".join(parts), re.IGNORECASE):
            return numbered[0]
    return _OCCASION.sub("", parts[0] if len(parts) > 1 else parts[0].partition("_")[0]) or root.name or "one person"


def _why_none(unmarked: list[str], unread: list[tuple[str, str]]) -> str:
    if unmarked:
        return f" Markers would do in place of a table, but there are none in {listed(unmarked, 4)}."
    return f" As a recording with markers, it cannot be read either: {unread[0][1]}" if unread else ""
