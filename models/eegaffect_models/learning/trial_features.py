"""One trial's features, cached on disk by the trial's content and the recipe."""

import os
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from hashlib import blake2b, sha256
from pathlib import Path
from typing import NamedTuple

import numpy as np

import eegaffect_devices
from eegaffect_devices.core.chunk import Samples
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.folders import cache_folder
from eegaffect_devices.core.recording import Recording
from eegaffect_models.core.arrays import Array
from eegaffect_models.core.atomic import replacing
from eegaffect_models.datasets.trials import Trial
from eegaffect_models.inference.baseline import baseline_windows, windows_of
from eegaffect_models.inference.window_features import FeaturePipeline, Rows
from eegaffect_models.learning.epoch_responses import responses
from eegaffect_models.preprocessing.quality import GOOD
from eegaffect_models.recipes.recipe import Recipe

MAX_CACHE_BYTES = 4 * 2**30
_LANDMARK_REACH = 128
_TEXTS = ("withheld", "warnings", "kinds", "stimuli", "withheld_kinds")
_ARRAYS = ("landmarks", "spans", "judged", "log_power")


@dataclass(frozen=True)
class TrialFeatures:
    """A matrix of the good windows per extractor.

    Attributes:
        landmarks: A digest per good window, which the same signal is likely to give in any other trial.
        spans: The start and stop of each good window in the trial's samples, shaped (windows, 2).
        judged: For each channel, in how many windows it was judged, and in how many it was bad; shaped (2, channels).
        log_power: For a baseline, that of each good window; see `Extracted`.
        withheld: The reason for each window that was left out.
        kinds: For an ERP recipe, the kind of stimulus of each row.
        stimuli: For an ERP recipe, the kind of every stimulus, whether it gave a row or not.
        withheld_kinds: For an ERP recipe, the kind of each stimulus that was left out.
    """

    matrices: Rows
    landmarks: Array
    spans: Array
    judged: Array
    log_power: Array
    withheld: tuple[str, ...]
    warnings: tuple[str, ...]
    kinds: tuple[str, ...] = ()
    stimuli: tuple[str, ...] = ()
    withheld_kinds: tuple[str, ...] = ()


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
        np.savez(
            file,
            allow_pickle=False,
            **{name: getattr(features, name) for name in _ARRAYS},
            **texts,
            **features.matrices,
        )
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
    rows, landmarks, spans, withheld, powers = [], [], [], [], []
    kinds, stimuli, withheld_kinds = list[str](), list[str](), list[str]()
    judged = np.zeros((2, len(path.channels)), dtype=np.intp)
    for one in (_epochs if recipe.kind == "erp" else _windows)(recording, path, recipe, trial.is_baseline):
        stimuli += one.kind
        if one.states:
            judged[0] += 1
            judged[1] += np.array(one.states) != GOOD
        if one.withheld is not None:
            withheld.append(one.withheld)
            withheld_kinds += one.kind
        elif one.rows is not None and one.samples is not None:
            rows.append(one.rows)
            landmarks.append(_landmark(one.samples))
            spans.append(one.span)
            powers += [] if one.log_power is None else [one.log_power]
            kinds += one.kind
    arrays = (
        np.array(landmarks, dtype=np.uint64),
        np.array(spans, dtype=np.intp).reshape(-1, 2),
        judged,
        np.array(powers),
    )
    texts = withheld, recording.warnings, kinds, stimuli, withheld_kinds
    return TrialFeatures(path.stack(rows), *arrays, *map(tuple, texts))


class _Example(NamedTuple):
    """A window or an epoch. Only an epoch has a `kind`."""

    samples: Samples | None
    span: tuple[int, int]
    states: tuple[str, ...]
    withheld: str | None
    rows: Rows | None
    kind: tuple[str, ...] = ()
    log_power: Array | None = None


def _windows(recording: Recording, path: FeaturePipeline, recipe: Recipe, is_baseline: bool) -> Iterator[_Example]:
    length_s = recipe.window_s
    cut = (
        baseline_windows(recording, path, length_s) if is_baseline else windows_of(recording, path, length_s, length_s)
    )
    for window in cut:
        found = path.extract(
            window.samples, recording.rate, window.no_contact, check_contact=recording.needs_contact_check
        )
        yield _Example(
            window.samples,
            (window.start, window.stop),
            found.states,
            found.withheld,
            found.rows,
            (),
            found.log_power if is_baseline and not found.withheld else None,
        )


def _epochs(recording: Recording, path: FeaturePipeline, recipe: Recipe, _: bool) -> Iterator[_Example]:
    before, length = (round(seconds * recording.rate) for seconds in (recipe.epoch_settings.before_s, recipe.window_s))
    for cut, states, withheld, rows in responses(recording, path, recipe):
        start = cut.marker.sample - before
        yield _Example(cut.samples, (start, start + length), states, withheld, rows, (cut.kind,))


def _landmark(samples: Samples) -> int:
    """A digest of the ups and downs around the window's highest point.

    The place depends on the signal and not on where the window starts, and directions survive a change of unit or
    offset, so shifted and re-saved copies are found too.
    """
    known = np.where(np.isfinite(samples), samples, np.float32(np.nan))
    varies = np.fmax.reduce(known, axis=1) > np.fmin.reduce(known, axis=1)
    channel = known[np.argmax(varies * (1 + np.isfinite(known).mean(axis=1)))]
    channel = channel[np.isfinite(channel)]
    reach = min(_LANDMARK_REACH, len(channel) // 4)
    peak = reach + int(channel[reach:-reach].argmax())
    rising = np.diff(channel[peak - reach : peak + reach]) > 0
    # Under strong mains hum the ups and downs are the hum's in any trial. It is the same on both sides of a peak.
    lopsided = channel[peak + 1 : peak + reach : 4] > channel[peak - 1 : peak - reach : -4]
    return int.from_bytes(blake2b(rising.tobytes() + lopsided.tobytes(), digest_size=8).digest())


def _recall(entry: Path, path: FeaturePipeline) -> TrialFeatures:
    with entry.open("rb") as file, np.load(file, allow_pickle=False) as stored:
        matrices = {key: stored[key] for key in path.extractors}
        texts = [tuple(stored[name].tolist()) for name in _TEXTS]
        features = TrialFeatures(matrices, *(stored[name] for name in _ARRAYS), *texts)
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
