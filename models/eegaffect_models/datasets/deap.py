"""DEAP's preprocessed release, as Python pickles or as MATLAB files."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.recording import Recording
from eegaffect_devices.readers import matlab
from eegaffect_models.datasets import array_pickle
from eegaffect_models.datasets.checks import naming, rated
from eegaffect_models.datasets.folder import Folder
from eegaffect_models.datasets.labels import NINE_POINTS, labelled
from eegaffect_models.datasets.signal_files import SignalFile, array_recording
from eegaffect_models.datasets.trials import BASELINE, Dataset, Trial

_GENEVA_ORDER = (
    "Fp1 AF3 F3 F7 FC5 FC1 C3 T7 CP5 CP1 P3 P7 PO3 O1 Oz Pz Fp2 AF4 Fz F4 F8 FC6 FC2 Cz C4 T8 CP6 CP2 P4 P8 PO4 O2"
)
_CHANNELS = _GENEVA_ORDER.split()
_RATE_HZ = 128.0
_BASELINE_SAMPLES = 384
_NOTE = (
    "DEAP's preprocessed signals are filtered from 4 to 45 Hz and average-referenced, so delta power is meaningless, "
    "and a live headset's signal will differ. Its original BDF files have neither drawback."
)


@dataclass(frozen=True)
class _Subject:
    """`eeg` is shaped (trials, channels, samples)."""

    eeg: NDArray[Any]
    options: ReadingOptions


def load(folder: Folder, options: ReadingOptions) -> Dataset | None:
    files = folder.named(r"(s\d\d)\.dat") or folder.named(r"(s\d\d)\.mat")
    if not files:
        return None
    subjects = {name[1].lower(): file for file, name in files}
    trials = [trial for subject, file in subjects.items() for trial in _trials(file, subject, options)]
    return Dataset("DEAP", tuple(trials), notes=(_NOTE,))


def _trials(file: Path, subject: str, options: ReadingOptions) -> list[Trial]:
    with naming(file):
        ratings = _array(file, "labels", at_least=(1, 2))
    signal, trials = SignalFile(file, options, _decode), []
    for at, (valence, arousal) in enumerate(ratings[:, :2].tolist()):
        name = f"{file.name}, trial {at + 1}"
        trials.append(labelled(signal.trial(f"{name}, baseline", subject, _cut, at, 0, _BASELINE_SAMPLES), BASELINE))
        trials.append(
            rated(signal.trial(name, subject, _cut, at, _BASELINE_SAMPLES, None), NINE_POINTS, valence, arousal)
        )
    return trials


def _array(file: Path, name: str, at_least: Sequence[int]) -> NDArray[Any]:
    if file.suffix.lower() == ".dat":
        array = array_pickle.read_arrays(file).get(name)
    else:
        array = dict(matlab.read_arrays(file, lambda address: address == (name,))).get((name,))
    if (
        array is None
        or array.ndim != len(at_least)
        or any(n < least for n, least in zip(array.shape, at_least, strict=True))
    ):
        found = "missing" if array is None else f"shaped {array.shape}"
        raise InputError(
            f"It is named like a file of DEAP, which has data (40 x 40 x 8064) and labels (40 x 4), but {name} is "
            f"{found}. Download it again, or list your own recordings in a trials.csv."
        )
    return array


def _decode(file: Path, options: ReadingOptions) -> _Subject:
    with naming(file):
        data = _array(file, "data", at_least=(1, len(_CHANNELS), _BASELINE_SAMPLES + 1))
    with np.errstate(over="ignore", invalid="ignore"):
        return _Subject(data[:, : len(_CHANNELS)].astype(np.float32), options)


def _cut(subject: _Subject, trial: int, start: int, stop: int | None) -> Recording:
    if trial >= len(subject.eeg):
        raise InputError(
            f"There are ratings for this trial, but signals for only {len(subject.eeg)}. Download it again."
        )
    return array_recording(subject.eeg[trial, :, start:stop], _CHANNELS, _RATE_HZ, subject.options)
