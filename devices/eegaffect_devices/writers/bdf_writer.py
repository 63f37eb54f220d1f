"""Writes BDF+ as signal arrives, so that the file is whole after every record, whenever the process ends."""

import os
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from io import FileIO
from pathlib import Path
from typing import Self

import numpy as np

from eegaffect_devices.core import files
from eegaffect_devices.core.chunk import Chunk, Marker
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.writers import bdf_encoding as bdf
from eegaffect_devices.writers.bdf_annotations import AnnotationQueue

# Widening a range copies the file. Past this size, every channel is widened at once, to hold any amplifier's swing.
_LARGE_FILE_BYTES = 32_000_000
_ANY_SWING_UV = 2.0**19
_COPY_BYTES = 250_000
_REPLACE_WAIT_S = 0.3


class BdfWriter:
    """A recording in the making. A crash loses at most the last record, of about a second.

    Each channel's range starts narrow, around its offset, and is widened when the signal leaves it. Values that are
    not finite are stored as the bottom of the range. `read_recording` gives back all that the chunks carried.

    Args:
        channels: The names of the rows of each chunk.
        rate: Samples a second.
        overwrite: Replace a file that exists.
        simulated: The signal is generated, and the file says so.
        check_contact: False records that the check for contact was off, so that scoring the file skips it too.
        start_time: When the first sample was taken. By default it follows from when the first chunk arrived.

    Example:
        >>> with BdfWriter("rest.bdf", ["F3", "F4"], 256) as writer:  # doctest: +SKIP
        ...     writer.mark("eyes open", duration_s=1)
        ...     writer.write(Chunk(np.zeros((2, 256), dtype=np.float32)))

    Raises:
        InputError: The file exists.
        OSError: From any method, if the disk is full. What was written stays readable, and the writer is closed.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        channels: Sequence[str],
        rate: float,
        *,
        overwrite: bool = False,
        simulated: bool = False,
        check_contact: bool = True,
        start_time: datetime | None = None,
    ) -> None:
        self.path, self.channels, self.rate = Path(path), tuple(channels), rate
        self.samples = 0
        self._shape = bdf.record_shape(rate)
        self._record = np.zeros((len(self.channels), self._shape[0]), dtype=np.float32)
        self._header_bytes = 256 * (len(self.channels) + 2)
        self._record_bytes = 3 * self._record.size + bdf.ANNOTATION_BYTES
        self._ranges = bdf.Ranges.around(self._record)
        self._records = self._connection_start = 0
        self.start_time = (start_time or datetime.now(UTC)).astimezone(UTC)
        self._is_start_known = start_time is not None
        self._flags = ["simulated"] * simulated + ["unchecked"] * (not check_contact)
        self._no_contact = np.zeros(self._record.shape, dtype=bool)
        self._bridged = np.zeros(self._shape[0], dtype=bool)
        self._annotations = AnnotationQueue(*self._shape)
        self._lock = threading.Lock()
        try:
            self._file = FileIO(self.path, "w+" if overwrite else "x+")
        except FileExistsError:
            raise InputError(f"{self.path} exists already. Choose another name, or remove it.") from None
        with self._writing():
            # Readers refuse a file without records, so one of padding stands in until the first is complete.
            _put(self._file, 0, self._header(self._ranges) + self._encoded(real=0))

    def write(self, chunk: Chunk, *, first_sample: int | None = None) -> None:
        """Add a chunk, with its gap, its markers and its contact quality.

        Args:
            first_sample: The chunk's place in its connection, which its markers count from. Give it if that is not
                where the last chunk ended: after a reconnect, or when joining a connection that is under way.
        """
        if chunk.samples.shape[0] != len(self.channels):
            raise InputError(f"{self.path} records {len(self.channels)} channels, not {chunk.samples.shape[0]}.")
        with self._writing():
            if first_sample is not None:
                self._connection_start = self.samples - first_sample
            if not self._is_start_known and chunk.length:
                waited_s = 0.0 if chunk.arrived is None else time.monotonic() - chunk.arrived
                self.start_time = datetime.now(UTC) - timedelta(seconds=waited_s + (chunk.length - 1) / self.rate)
                self._is_start_known = True
            if (chunk.after_gap or chunk.lost) and self.samples:
                self._annotations.add_loss(self.samples, chunk.lost, is_gap=chunk.after_gap)
            for marker in chunk.markers:
                if (sample := self._connection_start + marker.sample) >= 0:
                    self._annotations.add_marker(Marker(sample, marker.label, marker.duration))
            self._store(chunk)

    def mark(self, label: str, duration_s: float = 0.0) -> None:
        """Add a marker at the next sample. Any thread may call it."""
        with self._lock:
            self._annotations.add_marker(Marker(self.samples, label, round(duration_s * self.rate)))

    def close(self) -> None:
        """Write what is left, and wait until it is on the disk. Closing again does nothing."""
        if self._file.closed:
            return
        with self._writing():
            self._annotations.end_at(max(self.samples - 1, 0))
            real = self.samples % self._shape[0]
            while real or (self.samples and self._annotations.is_waiting):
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
                with suppress(OSError, ValueError), self._file:
                    self._file.truncate(self._end if self._records else None)
                kept = f"the recording stops here, and its first {self._records * self._shape[1]:.0f} s are saved"
                raise OSError(error.errno, f"{error.strerror}; {kept}", str(self.path)) from error

    @property
    def _end(self) -> int:
        return self._header_bytes + self._records * self._record_bytes

    def _store(self, chunk: Chunk) -> None:
        bridged, done = np.zeros(chunk.length, dtype=bool), 0
        bridged[[at for at in chunk.bridged if 0 <= at < chunk.length]] = True
        while done < chunk.length:
            filled = self.samples % self._shape[0]
            count = min(self._shape[0] - filled, chunk.length - done)
            place, part = slice(filled, filled + count), slice(done, done + count)
            self._record[:, place], self._bridged[place] = chunk.samples[:, part], bridged[part]
            if chunk.no_contact is not None:
                self._no_contact[:, place] = chunk.no_contact[:, part]
            done += count
            self.samples += count
            if filled + count == self._shape[0]:
                self._append(real=self._shape[0])

    def _append(self, real: int) -> None:
        """Write the record, of which the first `real` samples are signal."""
        self._annotations.add_flags(self._records * self._shape[0], self._bridged, self._no_contact)
        self._bridged[:], self._no_contact[:] = False, False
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
        return bdf.header(self.channels, ranges, self._shape, max(self._records, 1), self.start_time, self._flags)

    def _encoded(self, real: int) -> bytes:
        finite = np.asarray(np.isfinite(self._record).all(axis=0))
        notes = self._annotations.take(self._records, real, finite, self.start_time.microsecond / 1e6)
        return bdf.pack(self._ranges.encode(self._record)).tobytes() + notes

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
            if not self._replace_with(copy):
                # Another program keeps the file open. Until this ends, the copy is the one that a crash leaves whole.
                with copy.open("rb") as source:
                    for start in range(0, self._end, _COPY_BYTES):
                        _put(self._file, start, source.read(_COPY_BYTES))
                os.fsync(self._file.fileno())
        finally:
            files.discard(copy, wait_s=_REPLACE_WAIT_S)
        self._ranges = wider

    def _replace_with(self, copy: Path) -> bool:
        self._file.close()  # Windows cannot replace an open file.
        try:
            files.replace(copy, self.path, wait_s=_REPLACE_WAIT_S)
        except OSError:
            return False
        finally:
            self._file = files.retry(lambda: FileIO(self.path, "r+"))
        return True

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
