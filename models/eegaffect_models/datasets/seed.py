"""SEED and SEED-IV: a MATLAB file for each sitting of each person, with a variable for each clip."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.recording import Recording
from eegaffect_devices.readers.matlab import Address, read_arrays
from eegaffect_models.datasets.checks import naming
from eegaffect_models.datasets.folder import Folder
from eegaffect_models.datasets.labels import labelled
from eegaffect_models.datasets.signal_files import SignalFile, array_recording
from eegaffect_models.datasets.trials import Dataset, Trial

# A class, and whether it is high in valence and in arousal.
Emotion = tuple[str, bool | None, bool | None]

_ORDER = """FP1 FPZ FP2 AF3 AF4 F7 F5 F3 F1 FZ F2 F4 F6 F8 FT7 FC5 FC3 FC1 FCZ FC2 FC4 FC6 FT8 T7 C5 C3 C1 CZ C2 C4 C6
T8 TP7 CP5 CP3 CP1 CPZ CP2 CP4 CP6 TP8 P7 P5 P3 P1 PZ P2 P4 P6 P8 PO7 PO5 PO3 POZ PO4 PO6 PO8 CB1 O1 OZ O2 CB2"""
_CHANNELS = _ORDER.split()
_RATE_HZ = 200.0
_THREE_EMOTIONS: dict[int, Emotion] = {
    -1: ("negative", False, None),
    0: ("neutral", None, None),
    1: ("positive", True, None),
}
_FOUR_EMOTIONS: Sequence[Emotion] = (
    ("neutral", None, None),
    ("sad", False, False),
    ("fear", False, True),
    ("happy", True, True),
)
_FOUR_BY_SESSION = {
    "1": "123020010121112322330303",
    "2": "213002023323201121030131",
    "3": "122133311210233023002010",
}


def load(folder: Folder, options: ReadingOptions) -> Dataset | None:
    files = folder.named(r"(\d+)_(\d{8})\.mat")
    if not files:
        return None
    sittings = [(file, name[1], clips) for file, name in files if (clips := _clips(file))]
    if not sittings:
        raise InputError(
            f"{folder.root} has SEED's extracted features, but no signals. Give the folder Preprocessed_EEG, or "
            "SEED-IV's eeg_raw_data."
        )
    is_four = any(max(clips) > 15 for _, _, clips in sittings) or all(
        file.parent.name in _FOUR_BY_SESSION and not _label_file(file) for file, _, _ in sittings
    )
    trials: list[Trial] = []
    visits: dict[str, int] = defaultdict(int)
    for file, subject, clips in sittings:
        visits[subject] += 1
        emotions = _four_emotions(file) if is_four else _three_emotions(file)
        if max(clips) > len(emotions):
            raise InputError(
                f"{file} has a clip {max(clips)}, but there are {len(emotions)} labels. Download it again."
            )
        signal, session = SignalFile(file, options, _unopened), file.parent.name if is_four else str(visits[subject])
        for number, variable in sorted(clips.items()):
            trial = signal.trial(f"{file.name}, clip {number}", subject, _clip, variable)
            trials.append(replace(labelled(trial, *emotions[number - 1]), session=session))
    note = "Its classes include neutral, so they are learnt as they are and not as quadrants. It has no baseline."
    return Dataset("SEED-IV" if is_four else "SEED", tuple(trials), notes=(note,))


def _clips(file: Path) -> dict[int, str]:
    """The names of the variables that hold signals, by the clip's number."""
    clips = {}

    def note_and_decline(address: Address) -> bool:
        if found := re.fullmatch(r"\w*_eeg([1-9]\d?)", str(address[0])):
            clips[int(found[1])] = found[0]
        return False

    with naming(file):
        list(read_arrays(file, note_and_decline))
    return clips


def _label_file(file: Path) -> Path | None:
    return next(filter(Path.is_file, (file.with_name("label.mat"), file.parent.with_name("label.mat"))), None)


def _three_emotions(file: Path) -> list[Emotion]:
    if (labels := _label_file(file)) is None:
        raise InputError(f"{file} looks like SEED, whose classes are in label.mat. Put that file beside it.")
    with naming(labels):
        codes = [code for _, array in read_arrays(labels, lambda at: at == ("label",)) for code in array.ravel()]
        if not codes or not set(codes) <= set(_THREE_EMOTIONS):
            raise InputError("Its variable label must hold -1, 0 and 1. Download it again.")
    return [_THREE_EMOTIONS[int(code)] for code in codes]


def _four_emotions(file: Path) -> list[Emotion]:
    if file.parent.name not in _FOUR_BY_SESSION:
        raise InputError(
            f"{file} looks like SEED-IV, whose labels depend on the session. Keep it in its folder 1, 2 or 3."
        )
    return [_FOUR_EMOTIONS[int(code)] for code in _FOUR_BY_SESSION[file.parent.name]]


def _unopened(file: Path, options: ReadingOptions) -> tuple[Path, ReadingOptions]:
    """Each clip is a variable of its own, which can be read without the others."""
    return file, options


def _clip(source: tuple[Path, ReadingOptions], variable: str) -> Recording:
    file, options = source
    arrays = [array for _, array in read_arrays(file, lambda address: address == (variable,))]
    if not arrays or arrays[0].ndim != 2 or len(arrays[0]) != len(_CHANNELS):
        raise InputError(f"{variable} is not an array of {len(_CHANNELS)} channels x samples. Download the file again.")
    return array_recording(arrays[0], _CHANNELS, _RATE_HZ, options)
