"""Opens the file behind a trial only when it is needed, and once for all the trials that are cut from it."""

import hashlib
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from eegaffect_devices.channels.identification import identify_channels
from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.recording import Recording
from eegaffect_devices.readers import read_recording
from eegaffect_devices.readers.formats import files_of
from eegaffect_models.datasets.trials import Trial

Content = TypeVar("Content")
Version = tuple[Path, int, int]

# Two, because workers that take trials in order are in two files at once when they reach the end of one.
_FILES_KEPT_OPEN = 2


def _as_recording(path: Path, options: ReadingOptions) -> Recording:
    return read_recording(path, **vars(options))


@dataclass(frozen=True)
class SignalFile(Generic[Content]):
    """A file, and the function that decodes it."""

    path: Path
    options: ReadingOptions
    decode: Callable[[Path, ReadingOptions], Content]

    def trial(self, name: str, subject: str, cut: Callable[..., Recording], *where: object) -> Trial:
        """A trial without labels, whose signal is `cut(content, *where)`. The repr of `where` must say all of it."""
        return Trial(name, subject, partial(self._load, cut, where), partial(self._fingerprint, cut, where))

    def content(self) -> Content:
        with _SLOTS_LOCK:
            slot = _slot(self, _versions(self.path))
        with slot.lock:
            if not slot.held:
                slot.held.append(self.decode(self.path, self.options))
        content: Content = slot.held[0]
        return content

    def _load(self, cut: Callable[..., Recording], where: tuple[object, ...]) -> Recording:
        return cut(self.content(), *where)

    def _fingerprint(self, cut: Callable[..., Recording], where: tuple[object, ...]) -> str:
        digests = [_digest(version) for version in _versions(self.path)]
        steps = [(step.__module__, step.__name__) for step in (self.decode, cut)]
        return hashlib.sha256(repr((digests, steps, where, self.options)).encode()).hexdigest()


def recording_file(path: Path, options: ReadingOptions) -> SignalFile[Recording]:
    return SignalFile(path, options, _as_recording)


@dataclass(frozen=True)
class HeldSignal:
    """Stands in for a `SignalFile` where the recording is open already. Its features are never cached on disk."""

    recording: Recording

    def trial(self, name: str, subject: str, cut: Callable[..., Recording], *where: object) -> Trial:
        return Trial(name, subject, partial(cut, self.recording, *where))

    def content(self) -> Recording:
        return self.recording


Signal: TypeAlias = SignalFile[Recording] | HeldSignal


@dataclass
class _Slot:
    lock: threading.Lock = field(default_factory=threading.Lock)
    held: list[Any] = field(default_factory=list)


_SLOTS_LOCK = threading.Lock()


@lru_cache(maxsize=_FILES_KEPT_OPEN)
def _slot(file: SignalFile[Any], versions: tuple[Version, ...]) -> _Slot:
    return _Slot()


def _versions(path: Path) -> tuple[Version, ...]:
    try:
        return tuple((part, (status := part.stat()).st_size, status.st_mtime_ns) for part in files_of(path))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path and its permissions.") from error


@lru_cache(maxsize=4096)
def _digest(version: Version) -> str:
    with version[0].open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def span(recording: Recording, start_s: float = 0.0, duration_s: float | None = None) -> Recording:
    """A stretch of a recording, counted in seconds of signal."""
    start = round(start_s * recording.rate)
    if start >= recording.samples:
        raise InputError(f"start_s is {start_s:g} s, but the recording lasts {recording.duration_s:g} s. Correct it.")
    piece = recording.crop(
        start, recording.samples if duration_s is None else start + round(duration_s * recording.rate)
    )
    if duration_s is not None and duration_s > piece.duration_s + 1:
        warning = f"duration_s is {duration_s:g} s, but the recording ends after {piece.duration_s:g} s of it."
        return replace(piece, warnings=(*piece.warnings, warning))
    return piece


def array_recording(signal: ArrayLike, labels: Sequence[str], rate: float, options: ReadingOptions) -> Recording:
    """A data set's array, shaped (channels, samples), under the user's reading options."""
    plan = identify_channels(labels, options)
    with np.errstate(over="ignore", invalid="ignore"):
        microvolts = (np.asarray(signal)[list(plan.indices)] * options.scale()).astype(np.float32)
    recording = Recording.from_array(microvolts, plan.names, options.rate or rate)
    return replace(recording, check_contact=options.contact_check)
