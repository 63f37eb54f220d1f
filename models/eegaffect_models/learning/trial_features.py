"""One trial's features, cached on disk by the trial's content and the recipe."""

import os
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from hashlib import blake2b, sha256
from pathlib import Path

import numpy as np

import eegaffect_devices
from eegaffect_devices.core.chunk import Samples
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.folders import cache_folder
from eegaffect_devices.core.recording import Recording
from eegaffect_devices.core.ring_buffer import Window
from eegaffect_models.core.arrays import Array
from eegaffect_models.core.atomic import replacing
from eegaffect_models.datasets.trials import Trial
from eegaffect_models.inference.baseline import baseline_windows
from eegaffect_models.inference.window_features import FeaturePipeline, Rows
from eegaffect_models.learning.epoch_responses import responses
from eegaffect_models.preprocessing.windows import WindowCutter
from eegaffect_models.recipes.recipe import Recipe

MAX_CACHE_BYTES = 4 * 2**30
_LANDMARK_REACH = 128
_TEXTS = ("withheld", "warnings", "kinds", "stimuli")


@dataclass(frozen=True)
class TrialFeatures:
    """A matrix of the good windows per extractor.

    Attributes:
        landmarks: A digest per good window, which the same signal is likely to give in any other trial.
        withheld: The reason for each window that was left out.
        kinds: For an ERP recipe, the kind of stimulus of each row.
        stimuli: For an ERP recipe, the kind of every stimulus, whether it gave a row or not.
    """

    matrices: Rows
    landmarks: Array
    withheld: tuple[str, ...]
    warnings: tuple[str, ...]
    kinds: tuple[str, ...] = ()
    stimuli: tuple[str, ...] = ()


def features_of(trial: Trial, path: FeaturePipeline, recipe: Recipe) -> TrialFeatures:
    try:
        if trial.fingerprint is None:
            return _extract(trial, path, recipe)
        key = repr((_code_version(), trial.fingerprint(), trial.is_baseline, path.channels, sorted(path.extractors)))
        entry = _folder() / f"{sha256(key.encode()).hexdigest()}.npz"
        with suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return _recall(entry, path)
        features = _extract(trial, path, recipe)
    except InputError as error:
        raise error if trial.name in str(error) else InputError(f"{trial.name}: {error}") from None
    # A cache that cannot be written only costs time.
    with suppress(OSError), replacing(entry, durable=False) as file:
        texts = {name: np.array(getattr(features, name), dtype=str) for name in _TEXTS}
        np.savez(file, allow_pickle=False, landmarks=features.landmarks, **texts, **features.matrices)
    return features


def trim_cache() -> None:
    """Drop the entries that have gone unused the longest, down to the limit."""
    with suppress(OSError):
        entries = sorted(((entry.stat(), entry) for entry in _folder().iterdir()), key=lambda pair: -pair[0].st_mtime)
        kept = 0
        for status, entry in entries:
            kept += status.st_size
            if kept > MAX_CACHE_BYTES:
                entry.unlink()


def _extract(trial: Trial, path: FeaturePipeline, recipe: Recipe) -> TrialFeatures:
    recording = trial.load()
    if recipe.kind == "erp":
        return _extract_epochs(recording, path, recipe)
    windows = baseline_windows if trial.is_baseline else _training_windows
    rows, landmarks, withheld = [], [], []
    for window in windows(recording, path.channels, recipe.window_s):
        extracted = path.extract(window.samples, recording.rate)
        if extracted.withheld is None:
            rows.append(extracted.rows)
            landmarks.append(_landmark(window.samples))
        else:
            withheld.append(extracted.withheld)
    return TrialFeatures(path.stack(rows), np.array(landmarks, dtype=np.uint64), tuple(withheld), recording.warnings)


def _extract_epochs(recording: Recording, path: FeaturePipeline, recipe: Recipe) -> TrialFeatures:
    rows, landmarks, withheld, kinds, stimuli = [], [], [], [], []
    for cut, reason, features in responses(recording, path, recipe):
        stimuli.append(cut.kind)
        if reason is not None:
            withheld.append(reason)
        elif features is not None and cut.samples is not None:
            rows.append(features)
            landmarks.append(_landmark(cut.samples))
            kinds.append(cut.kind)
    texts = (tuple(withheld), recording.warnings, tuple(kinds), tuple(stimuli))
    return TrialFeatures(path.stack(rows), np.array(landmarks, dtype=np.uint64), *texts)


def _training_windows(recording: Recording, channels: tuple[str, ...], window_s: float) -> Iterator[Window]:
    cutter = WindowCutter(recording.channels, channels, recording.rate, window_s, window_s)
    for chunk in recording.chunks():
        yield from cutter.push(chunk)


def _landmark(samples: Samples) -> int:
    """A digest of the ups and downs around the window's highest point.

    The place depends on the signal and not on where the window starts, and directions survive a change of unit or
    offset, so shifted and re-saved copies are found too.
    """
    channel = samples[np.argmax(np.isfinite(samples).all(axis=1) & (np.ptp(samples, axis=1) > 0))]
    reach = min(_LANDMARK_REACH, len(channel) // 4)
    peak = reach + int(channel[reach:-reach].argmax())
    rising = np.diff(channel[peak - reach : peak + reach]) > 0
    # Under strong mains hum the ups and downs are the hum's in any trial. It is the same on both sides of a peak.
    lopsided = channel[peak + 1 : peak + reach : 4] > channel[peak - 1 : peak - reach : -4]
    return int.from_bytes(blake2b(rising.tobytes() + lopsided.tobytes(), digest_size=8).digest())


def _recall(entry: Path, path: FeaturePipeline) -> TrialFeatures:
    with entry.open("rb") as file, np.load(file, allow_pickle=False) as stored:
        matrices = {key: stored[key] for key in path.extractors}
        texts = {name: tuple(stored[name].tolist()) for name in _TEXTS}
        features = TrialFeatures(matrices, stored["landmarks"], **texts)
    with suppress(OSError):
        os.utime(entry)
    return features


def _folder() -> Path:
    return cache_folder() / "features"


@cache
def _code_version() -> str:
    """Changes with any of the code between a file and its features, so that an upgrade never meets stale ones."""
    digest = sha256()
    for package in (Path(eegaffect_devices.__file__).parent, Path(__file__).parents[1]):
        for source in sorted(package.rglob("*.py")):
            digest.update(source.read_bytes())
    return digest.hexdigest()
