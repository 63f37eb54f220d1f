"""`file:PATH` plays a recording as if it were live."""

import random
import threading
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from weakref import WeakValueDictionary

from eegaffect_devices.channels.reading_options import OPTION_NAMES, ReadingOptions
from eegaffect_devices.core.chunk import Chunk, Samples
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.recording import Recording
from eegaffect_devices.readers import read_recording
from eegaffect_devices.sources.base import StreamInfo
from eegaffect_devices.sources.options import SourceOptions
from eegaffect_devices.sources.paced import PACING, PacedSource
from eegaffect_devices.sources.spec import SourceSpec

_BLOCK_VALUES = 32_768
_shared: WeakValueDictionary[tuple[object, ...], Recording] = WeakValueDictionary()
_opening = threading.Lock()


class ReplaySource(PacedSource):
    """A recording, played once or in a loop."""

    def __init__(self, spec: SourceSpec) -> None:
        options = SourceOptions(spec, (*OPTION_NAMES, *PACING, "loop"))
        super().__init__(options)
        if not spec.what:
            raise InputError("A file: source needs a path, as in file:session.edf.")
        self._path = Path(spec.what)
        self._reading = options.reading()
        self._loop = options.flag("loop")

    def _signal(self) -> tuple[StreamInfo, Iterator[Chunk]]:
        recording = _open_shared(self._path, self._reading)
        if not recording.samples:
            raise InputError(f"{self._path} holds no samples. Choose another recording.")
        info = StreamInfo(
            recording.channels, recording.rate, recording.simulated, recording.warnings, recording.check_contact
        )
        return info, self._laps(recording)

    def _laps(self, recording: Recording) -> Iterator[Chunk]:
        # Replays that start together would otherwise all decode their next block in the same instant.
        size = max(round(random.uniform(0.25, 1) * _BLOCK_VALUES / len(recording.channels)), 1)
        played = 0
        while self._loop or not played:
            for index, block in enumerate(recording.chunks(size)):
                markers = tuple(replace(marker, sample=played + marker.sample) for marker in block.markers)
                yield replace(block, after_gap=block.after_gap or (played > 0 and index == 0), markers=markers)
            played += recording.samples


def _open_shared(path: Path, reading: ReadingOptions) -> Recording:
    """One Recording for all the sources that replay this version of the file in this way."""
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path and its permissions.") from error
    key = (path.resolve(), status.st_mtime_ns, status.st_size, repr(reading))
    with _opening:
        if (recording := _shared.get(key)) is None:
            recording = _shared[key] = _one_reader_at_a_time(read_recording(path, **vars(reading)))
    return recording


def _one_reader_at_a_time(recording: Recording) -> Recording:
    lock = threading.Lock()

    def fetch(start: int, stop: int) -> Samples:
        with lock:
            return recording.fetch(start, stop)

    return replace(recording, fetch=fetch)
