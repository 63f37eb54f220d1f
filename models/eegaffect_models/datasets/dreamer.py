"""DREAMER: one MATLAB file with 23 people, 18 clips each, and a baseline before every clip."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.recording import Recording
from eegaffect_devices.readers.matlab import Address, read_arrays
from eegaffect_devices.readers.spool import Spool
from eegaffect_models.datasets.checks import naming, rated
from eegaffect_models.datasets.folder import Folder
from eegaffect_models.datasets.labels import FIVE_POINTS, labelled
from eegaffect_models.datasets.signal_files import SignalFile, array_recording
from eegaffect_models.datasets.trials import BASELINE, Dataset

_CHANNELS = ("AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4")
_RATE_HZ = 128.0
_SCORES = ("ScoreValence", "ScoreArousal")
_NOTE = "DREAMER's ratings run from 1 to 5. Above 3 is high, so a 3 is low."


@dataclass(frozen=True)
class _Signals:
    """All the EEG, on disk, with the rows of each person's baselines and clips."""

    spool: Spool[np.float32]
    rows: dict[Address, tuple[int, int]]
    options: ReadingOptions


def load(folder: Folder, options: ReadingOptions) -> Dataset | None:
    files = folder.named(r"dreamer\.mat")
    if not files:
        return None
    file = files[0][0]
    with naming(file):
        scores = {_place(at): array.ravel().tolist() for at, array in read_arrays(file, lambda at: _under(at, _SCORES))}
    signal, trials = SignalFile(file, options, _decode), []
    for person in sorted({int(place[0]) for place in scores}):
        subject = f"s{person + 1:02}"
        valences, arousals = (scores.get((person, score), []) for score in _SCORES)
        if len(valences) != len(arousals):
            raise InputError(
                f"{file}: {subject} has unequal numbers of valence and arousal ratings. Download it again."
            )
        for clip, ratings in enumerate(zip(valences, arousals, strict=True)):
            name = f"{file.name}, {subject}, clip {clip + 1}"
            trials.append(
                labelled(signal.trial(f"{name}, baseline", subject, _cut, person, "baseline", clip), BASELINE)
            )
            trials.append(rated(signal.trial(name, subject, _cut, person, "stimuli", clip), FIVE_POINTS, *ratings))
    return Dataset("DREAMER", tuple(trials), notes=(_NOTE,))


def _place(address: Address) -> Address:
    """Below DREAMER.Data: the person, then the field and what is under it. A lone struct has no position."""
    below = address[2:]
    return below if below and isinstance(below[0], int) else (0, *below)


def _under(address: Address, fields: tuple[str, ...]) -> bool:
    """Whether the address leads to one of these fields of a person."""
    on_the_way = address[:2] == ("DREAMER", "Data")[: len(address)]
    return on_the_way and all(field in fields for field in _place(address)[1:2])


def _decode(file: Path, options: ReadingOptions) -> _Signals:
    signals = _Signals(Spool(np.float32, len(_CHANNELS)), {}, options)
    with naming(file):
        for address, array in read_arrays(file, lambda at: _under(at, ("EEG",))):
            if array.shape[1:] == (len(_CHANNELS),):
                signals.rows[_place(address)] = (signals.spool.rows, signals.spool.rows + len(array))
                signals.spool.append(array)
    return signals


def _cut(signals: _Signals, person: int, part: str, clip: int) -> Recording:
    if (rows := signals.rows.get((person, "EEG", part, clip))) is None:
        raise InputError(f"EEG.{part} has no array of samples x {len(_CHANNELS)} for it. Download DREAMER again.")
    return array_recording(signals.spool.columns(*rows), _CHANNELS, _RATE_HZ, signals.options)
