"""Writes BDF+ as signal arrives, so that the file is whole after every record, whenever the process ends."""

import os
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from io import FileIO
from pathlib import Path
from typing import Self

import numpy as np

from eegaffect_devices.core.chunk import Chunk, Samples
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.writers import bdf_encoding as bdf

# MNE passes over annotations that begin with BAD when it looks for events.
GAP, PADDING, NOT_FINITE = "BAD_ACQ_SKIP", "BAD_padding", "BAD_non_finite"
_MAX_WAITING_MARKERS = 100_000
# Widening a range copies the file. Past this size, every channel is widened at once, to hold any amplifier's swing.
_LARGE_FILE_BYTES = 32_000_000
_ANY_SWING_UV = 2.0**19
_COPY_BYTES = 250_000


class BdfWriter:
    """A recording in the making. A crash loses at most the last record, of about a second.

    Each channel's range starts narrow, around its offset, and is widened when the signal leaves it. Values that are
    not finite are stored as the bottom of the range.

    Raises:
        InputError: The file exists.
        OSError: From any method, if the disk is full. What was written stays readable, and the writer is closed.
    """

    def __init__(
        self, path: str | os.PathLike[str], channels: Sequence[str], rate: float, *, overwrite: bool = False
    ) -> None:
        self.path, self.channels, self.rate = Path(path), tuple(channels), rate
        self.samples = 0
        self._shape = bdf.record_shape(rate)
        self._record = np.zeros((len(self.channels), self._shape[0]), dtype=np.float32)
        self._header_bytes = 256 * (len(self.channels) + 2)
        self._record_bytes = 3 * self._record.size + bdf.ANNOTATION_BYTES
        self._ranges = bdf.Ranges.around(self._record)
        self._records = self._connection_start = 0
        self._started = datetime.now()
        self._gaps: deque[tuple[int, str]] = deque()
        self._markers: deque[tuple[int, str]] = deque(maxlen=_MAX_WAITING_MARKERS)
        self._lock = threading.Lock()
        try:
            self._file = FileIO(self.path, "w+" if overwrite else "x+")
        except FileExistsError:
            raise InputError(f"{self.path} exists already. Choose another name, or remove it.") from None
        with self._writing():
            # Readers refuse a file without records, so one of padding stands in until the first is complete.
            _put(self._file, 0, self._header(self._ranges) + self._encoded(real=0))

    def write(self, chunk: Chunk, *, first_sample: int | None = None) -> None:
        """Add a chunk, with its gap and its markers.

        Args:
            first_sample: The chunk's place in its connection, which its markers count from. Give it if that is not
                where the last chunk ended: after a reconnect, or when joining a connection that is under way.
        """
        if chunk.samples.shape[0] != len(self.channels):
            raise InputError(f"{self.path} records {len(self.channels)} channels, not {chunk.samples.shape[0]}.")
        with self._writing():
            if first_sample is not None:
                self._connection_start = self.samples - first_sample
            if chunk.after_gap and self.samples:
                self._gaps.append((self.samples, GAP))
            places = ((self._connection_start + marker.sample, marker.label) for marker in chunk.markers)
            self._markers.extend(place for place in places if place[0] >= 0)
            self._store(chunk.samples)

    def mark(self, label: str) -> None:
        """Add a marker at the next sample. Any thread may call it."""
        with self._lock:
            self._markers.append((self.samples, label))

    def close(self) -> None:
        if self._file.closed:
            return
        with self._writing():
            last = max(self.samples - 1, 0)
            self._markers = deque((min(sample, last), label) for sample, label in self._markers)
            real = self.samples % self._shape[0]
            while real or (self.samples and (self._markers or self._gaps)):
                self._record[:, real:] = np.nan_to_num(self._record[:, [real - 1]], posinf=0, neginf=0)
                self._append(real)
                real = 0
            os.fsync(self._file.fileno())
            self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        with self._lock:
            try:
                yield
            except OSError as error:
                with suppress(OSError), self._file:
                    self._file.truncate(self._end if self._records else None)
                kept = f"the recording stops here, and its first {self._records * self._shape[1]:.0f} s are saved"
                raise OSError(error.errno, f"{error.strerror}; {kept}", str(self.path)) from error

    @property
    def _end(self) -> int:
        return self._header_bytes + self._records * self._record_bytes

    def _store(self, samples: Samples) -> None:
        while samples.shape[1]:
            filled = self.samples % self._shape[0]
            count = min(self._shape[0] - filled, samples.shape[1])
            self._record[:, filled : filled + count], samples = samples[:, :count], samples[:, count:]
            self.samples += count
            if filled + count == self._shape[0]:
                self._append(real=self._shape[0])

    def _append(self, real: int) -> None:
        """Write the record, of which the first `real` samples are signal."""
        if not self._records:
            self._ranges = bdf.Ranges.around(self._record)
            _put(self._file, 0, self._header(self._ranges) + self._encoded(real))
        else:
            if wider := self._ranges.widened_for(self._record, _ANY_SWING_UV * (self._end > _LARGE_FILE_BYTES)):
                self._rewrite(wider)
            _put(self._file, self._end, self._encoded(real))
        self._records += 1
        _put(self._file, bdf.RECORD_COUNT_AT, bdf.field(self._records, 8))

    def _header(self, ranges: bdf.Ranges) -> bytes:
        return bdf.header(self.channels, ranges, self._shape, max(self._records, 1), self._started)

    def _encoded(self, real: int) -> bytes:
        return bdf.pack(self._ranges.encode(self._record)).tobytes() + self._annotations(real)

    def _annotations(self, real: int) -> bytes:
        """What does not fit waits for the next record; its onset says where it belongs."""
        length, seconds = self._shape
        first, period = self._records * length, seconds / length
        text = bdf.annotation(first * period, "")
        if real < length:
            text += bdf.annotation((first + real) * period, PADDING, (length - real) * period)
        if (bad := np.flatnonzero(~np.isfinite(self._record).all(axis=0))).size:
            text += bdf.annotation((first + bad[0]) * period, NOT_FINITE, (bad[-1] + 1 - bad[0]) * period)
        for waiting in (self._gaps, self._markers):
            while waiting and waiting[0][0] < first + length:
                entry = bdf.annotation(waiting[0][0] * period, waiting[0][1])
                if len(text) + len(entry) > bdf.ANNOTATION_BYTES:
                    break
                text += entry
                waiting.popleft()
        return text.ljust(bdf.ANNOTATION_BYTES, b"\0")

    def _rewrite(self, wider: bdf.Ranges) -> None:
        """Into a copy that then takes the file's place, so that a crash leaves one or the other."""
        copy = self.path.with_name(f".{self.path.name}.{os.getpid()}.part")
        try:
            with FileIO(copy, "w") as target:
                _put(target, 0, self._header(wider))
                step = max(_COPY_BYTES // self._record_bytes, 1) * self._record_bytes
                for start in range(self._header_bytes, self._end, step):
                    self._file.seek(start)
                    _put(target, start, self._recoded(self._file.read(step), wider))
                os.fsync(target.fileno())
            # Windows cannot replace an open file.
            self._file.close()
            try:
                copy.replace(self.path)
            finally:
                self._file = FileIO(self.path, "r+")
        finally:
            copy.unlink(missing_ok=True)
        self._ranges = wider

    def _recoded(self, records: bytes, wider: bdf.Ranges) -> bytes:
        table = np.frombuffer(records, dtype=np.uint8).reshape(-1, self._record_bytes).copy()
        signal = table[:, : -bdf.ANNOTATION_BYTES]
        codes = bdf.unpack(signal.reshape(-1, *self._record.shape, 3))
        signal[:] = bdf.pack(wider.recode(codes, self._ranges)).reshape(signal.shape)
        return table.tobytes()


def _put(file: FileIO, position: int, content: bytes) -> None:
    file.seek(position)
    while content:
        content = content[file.write(content) :]
