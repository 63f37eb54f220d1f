"""GAMEEMO: 28 people play four games, each meant to evoke one quadrant."""

import re
from dataclasses import replace
from pathlib import Path

from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_models.datasets.folder import Folder
from eegaffect_models.datasets.labels import labelled
from eegaffect_models.datasets.signal_files import recording_file, span
from eegaffect_models.datasets.trials import Dataset

_FILE = r"S(\d\d)G([1-4])All(Raw)?Channels\.csv"
_QUADRANTS = {"1": "LVLA", "2": "HVLA", "3": "LVHA", "4": "HVHA"}
_RATE_HZ = 128.0
_TWIN_DISTANCE = 14


def family_of_file(file: Path) -> str | None:
    """Subjects n and n + 14 look like copies of each other in a published table of features."""
    found = re.fullmatch(_FILE, file.name, re.IGNORECASE)
    if not found:
        return None
    first = (int(found[1]) - 1) % _TWIN_DISTANCE + 1
    return f"S{first:02}+S{first + _TWIN_DISTANCE:02}"


def load(folder: Folder, options: ReadingOptions) -> Dataset | None:
    files = folder.named(_FILE)
    # Some raw files lack "Raw" in their name, so the folder counts too.
    raw = [(file, name) for file, name in files if name[3] or "raw eeg" in file.parent.parent.name.lower()]
    is_mixed = any("preprocessed" in file.parent.parent.name.lower() for file, _ in files)
    chosen = {(name[1], name[2]): file for file, name in (raw if raw and is_mixed else [*files, *raw])}
    if not chosen:
        return None
    options = replace(options, rate=options.rate or _RATE_HZ)
    trials = []
    for (subject, game), file in sorted(chosen.items()):
        trial = recording_file(file, options).trial(file.name, f"S{subject}", span)
        trials.append(replace(labelled(trial, _QUADRANTS[game]), family=family_of_file(file)))
    notes = (
        f"GAMEEMO's {'raw' if raw else 'preprocessed'} signals are labelled by the quadrant that each game was meant "
        "to evoke. Subjects n and n+14 may be copies of each other, and stay in one fold.",
    )
    return Dataset("GAMEEMO", tuple(trials), notes=notes)
