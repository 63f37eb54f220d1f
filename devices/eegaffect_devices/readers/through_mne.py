"""BrainVision, EEGLAB and FIF, which MNE reads on demand."""

import re
import threading
from collections.abc import Sequence
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import mne
import numpy as np

from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.core.chunk import Samples
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.recording import Recording
from eegaffect_devices.readers import fif_tags, matlab
from eegaffect_devices.readers.events import Events, code_label, code_onsets
from eegaffect_devices.readers.foreign_errors import blaming_the_file
from eegaffect_devices.readers.limits import check_extent
from eegaffect_devices.readers.selection import NOT_EEG, select_eeg

_SCAN_VALUES = 2**21
# MNE's logging level and Python's warning filters belong to the whole process.
_ONE_AT_A_TIME = threading.RLock()


def read_brainvision(path: Path, options: ReadingOptions) -> Recording:
    with _ONE_AT_A_TIME, blaming_the_file("BrainVision"):
        try:
            raw = mne.io.read_raw_brainvision(path, verbose="error")
        except FileNotFoundError:
            # Renaming the three files leaves the old name in the header.
            if not path.with_suffix(".eeg").is_file():
                raise
            raw = mne.io.read_raw_brainvision(path, overrides={"data_fname": f"{path.stem}.eeg"}, verbose="error")
        recording = _wrapped(raw, path, "BrainVision", [channel["range"] for channel in raw.info["chs"]], options)
    header, size = path.read_bytes(), Path(raw.filenames[0]).stat().st_size
    if re.search(rb"DataFormat=ASCII", header, re.IGNORECASE) or not size % raw.n_times:
        return recording
    return replace(recording, warnings=(*recording.warnings, "The data file is truncated: it ends inside a sample."))


def read_eeglab(path: Path, options: ReadingOptions) -> Recording:
    if path.suffix.lower() != ".set":
        raise InputError(
            "It is a MATLAB file, and only EEGLAB's .set files are read as single recordings. For DEAP, DREAMER or "
            "SEED, give its folder to train or evaluate; otherwise export the signal as EDF or CSV."
        )
    with path.open("rb") as file:
        is_hdf5 = file.read(10) == b"MATLAB 7.3"
    if not is_hdf5:
        matlab.check_structure(path)
    elif not find_spec("pymatreader"):
        raise InputError("It is in MATLAB's format 7.3, which needs one more package: pip install pymatreader")
    with _ONE_AT_A_TIME, blaming_the_file("a continuous EEGLAB recording"):
        raw = mne.io.read_raw_eeglab(path, verbose="error")
        return _wrapped(raw, path, "EEGLAB", [1e-6] * len(raw.ch_names), options)


def read_fif(path: Path, options: ReadingOptions) -> Recording:
    if path.suffix in ("", ".gz"):
        raise InputError("It is an uncompressed FIF file, which MNE reads only under a fitting name. End it in .fif.")
    doubts = () if fif_tags.is_complete(path) else ("The file may be truncated: it has no closing tag.",)
    with _ONE_AT_A_TIME, blaming_the_file("a continuous FIF recording"):
        raw = mne.io.read_raw_fif(path, allow_maxshield="yes", on_split_missing="raise", verbose="error")
        recording = _wrapped(raw, path, "FIF", [1.0] * len(raw.ch_names), options)
    return replace(recording, warnings=(*recording.warnings, *doubts))


def _wrapped(raw: Any, path: Path, kind: str, stored_volts: Sequence[float], options: ReadingOptions) -> Recording:
    """`stored_volts` is the unit that the file keeps each channel in, which a user's unit replaces."""
    _check_beside(raw, path)
    types = raw.get_channel_types()
    labels = [name if kind_of == "eeg" else NOT_EEG for name, kind_of in zip(raw.ch_names, types, strict=True)]
    plan, factors = select_eeg(labels, ["V"] * len(labels), options)
    if options.unit:
        factors = factors / np.array([stored_volts[at] for at in plan.indices])
    samples, rate = int(raw.n_times), options.rate or float(raw.info["sfreq"])
    check_extent(len(plan.indices), samples, rate)
    distinct, order = np.unique(plan.indices, return_inverse=True)

    def fetch(start: int, stop: int) -> Samples:
        if start >= min(stop, samples):
            return np.empty((len(order), 0), dtype=np.float32)
        with _ONE_AT_A_TIME, blaming_the_file(kind):
            volts = raw.get_data(distinct, start, stop, verbose="error")
            return np.asarray(volts[order] * factors[:, None], dtype=np.float32)

    fetch(max(samples - 1, 0), samples)  # A file that was cut short fails now, not hours into a replay.
    events = _events(raw, [at for at, kind_of in enumerate(types) if kind_of == "stim"])
    return events.added_to(Recording(kind, plan.names, rate, samples, fetch, warnings=plan.warnings))


def _check_beside(raw: Any, path: Path) -> None:
    """A header names its data file, and must not be a way to read a file elsewhere."""
    for name in raw.filenames:
        data = Path(name)
        if data.resolve() != (path.parent / data.name).resolve() and data.parent.resolve() != path.resolve().parent:
            raise InputError("It points to a data file in another folder. Keep a recording's files together.")


def _events(raw: Any, trigger_channels: list[int]) -> Events:
    events, notes, rate = Events(), raw.annotations, raw.info["sfreq"]
    for onset, duration, text in zip(notes.onset - raw.first_time, notes.duration, notes.description, strict=True):
        # EEGLAB puts a boundary halfway between two samples.
        start = int(np.floor(onset * rate + 0.51))
        events.annotate(start, start + round(float(np.nan_to_num(duration)) * rate), str(text))
    # The other trigger channels of a Neuromag file repeat the single bits of its composite one.
    composite = [at for at in trigger_channels if raw.ch_names[at] in ("STI101", "STI 014")]
    step = max(_SCAN_VALUES // len(raw.ch_names), 1)
    for channel in composite[:1] or trigger_channels:
        last = None
        for start in range(0, raw.n_times, step):
            codes = np.round(raw.get_data([channel], start, start + step, verbose="error")[0])
            for at, code in code_onsets(codes, codes[0] if last is None else last):
                events.mark(start + at, code_label(code))
            last = codes[-1]
    return events
