"""The header of an EDF or BDF file, read as leniently as real recorders require."""

import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import accumulate
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import shown
from eegaffect_devices.readers.limits import GIB, MAX_COLUMNS

Records = NDArray[np.uint8]

_BYTES_PER_ENTRY = 256
_OWN_FLAGS = re.compile(r"Startdate \d\d-\w{3}-(\d{4}) v\d+_(\w+) X eegaffect")
_SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "filter": 80,
    "samples per record": 8,
}


@dataclass(frozen=True)
class Signal:
    """One channel. Its physical value is `digital * gain + offset`, and `start` is its first byte in a record."""

    label: str
    unit: str
    gain: float
    offset: float
    per_record: int
    start: int
    sample_bytes: int

    @property
    def is_annotations(self) -> bool:
        return self.label.lower() in ("edf annotations", "bdf annotations")

    def stored(self, records: Records) -> Records:
        return records[:, self.start : self.start + self.per_record * self.sample_bytes]

    def physical(self, records: Records) -> NDArray[np.float64]:
        return self.digital(records) * self.gain + self.offset

    def digital(self, records: Records) -> NDArray[np.int32]:
        stored = self.stored(records).reshape(-1, self.sample_bytes)
        # Placed in the high bytes of an int32, the value takes its sign along when it is shifted down.
        widened = np.zeros((len(stored), 4), dtype=np.uint8)
        widened[:, 4 - self.sample_bytes :] = stored
        return np.asarray(widened.view("<i4")[:, 0] >> 8 * (4 - self.sample_bytes))


@dataclass(frozen=True)
class Header:
    """What the file says about itself.

    Attributes:
        records: The whole records that are in the file, whatever it declares.
        missing_code: The stored number that stands for NaN, in our own recordings.
        flags: What our own recordings say of themselves since their version 2: `UTC`, `simulated`, `unchecked`.
        start_time: To the second, if the file says that its time is UTC.
    """

    path: Path
    format: str
    discontinuous: bool
    record_s: float
    record_bytes: int
    records: int
    signals: tuple[Signal, ...]
    warnings: tuple[str, ...]
    missing_code: int | None
    flags: tuple[str, ...]
    start_time: datetime | None

    def read_records(self, first: int, stop: int) -> Records:
        size = (stop - first) * self.record_bytes
        with self.path.open("rb") as file:
            file.seek((len(self.signals) + 1) * _BYTES_PER_ENTRY + first * self.record_bytes)
            data = file.read(size)
        if len(data) < size:
            raise InputError(f"{self.path} became shorter while it was being read. Try again when it is complete.")
        return np.frombuffer(data, dtype=np.uint8).reshape(-1, self.record_bytes)


def read_header(path: Path) -> Header:
    with path.open("rb") as file:
        general = file.read(_BYTES_PER_ENTRY)
        count = int(_number(general[252:256], "number of signals"))
        if not 0 < count <= MAX_COLUMNS:
            raise _damaged(f"it declares {count} signals, where the limit is {MAX_COLUMNS}")
        entries = file.read(count * _BYTES_PER_ENTRY)
    if len(entries) < count * _BYTES_PER_ENTRY:
        raise _damaged("the file is truncated inside it")
    kind = "BDF" if general[0] == 0xFF else "EDF"
    signals = _signals(entries, count, 3 if kind == "BDF" else 2)
    record_bytes = sum(signal.per_record * signal.sample_bytes for signal in signals)
    record_s = _number(general[244:252], "duration of a record")
    if all(signal.is_annotations for signal in signals):
        raise InputError("It holds annotations only, and no signal. Choose the recording that goes with it.")
    if record_s < 1e-6 or not 0 < record_bytes <= GIB:
        raise _damaged(f"it declares records of {record_s:g} s and {record_bytes} bytes")
    records, spare = divmod(path.stat().st_size - len(general) - len(entries), record_bytes)
    variant = _text(general[192:197]).upper()
    own = _OWN_FLAGS.fullmatch(_text(general[88:168]))
    flags = tuple(own[2].split("_")) if own else ()
    return Header(
        path.absolute(),
        kind + "+" * (variant[1:4] == "DF+"),
        variant[1:] == "DF+D",
        record_s,
        record_bytes,
        records,
        signals,
        _length_warnings(int(_number(general[236:244].strip(b" \0") or b"-1", "length")), records, spare, record_s),
        -(2**23) if kind == "BDF" and _text(general[88:168]).endswith(" eegaffect") else None,
        flags,
        _start_time(int(own[1]), _text(general[168:184])) if own and "UTC" in flags else None,
    )


def _start_time(year: int, text: str) -> datetime | None:
    try:
        return datetime.strptime(f"{year}.{text[:5]} {text[8:]}", "%Y.%d.%m %H.%M.%S").replace(tzinfo=UTC)
    except ValueError:
        return None


def _length_warnings(declared: int, found: int, spare_bytes: int, record_s: float) -> tuple[str, ...]:
    held = f"{found * record_s:g} s"
    if declared > found:
        return (f"The file is truncated: it declares {declared * record_s:g} s, and the {held} in it are read.",)
    if declared < found or spare_bytes:
        return (f"The file was not closed properly and may be truncated. The {held} in it are read.",)
    return ()


def _signals(entries: bytes, count: int, sample_bytes: int) -> tuple[Signal, ...]:
    starts = dict(zip(_SIGNAL_FIELDS, accumulate(_SIGNAL_FIELDS.values(), initial=0), strict=False))
    signals, start = [], 0
    for at in range(count):
        fields = {name: entries[starts[name] * count + at * size :][:size] for name, size in _SIGNAL_FIELDS.items()}
        per_record = int(_number(fields["samples per record"], "samples per record"))
        if per_record < 0:
            raise _damaged(f"signal {at + 1} has {per_record} samples per record")
        gain, offset = _calibration(fields)
        signals.append(
            Signal(_text(fields["label"]), _text(fields["unit"]), gain, offset, per_record, start, sample_bytes)
        )
        start += per_record * sample_bytes
    return tuple(signals)


def _calibration(fields: dict[str, bytes]) -> tuple[float, float]:
    """NaN where the ranges are unusable, which matters only if the channel turns out to be EEG."""
    try:
        low, high, digital_low, digital_high = (_number(fields[name], name) for name in list(_SIGNAL_FIELDS)[3:7])
        gain = (high - low) / (digital_high - digital_low)
    except (InputError, ZeroDivisionError):
        return math.nan, math.nan
    return gain, low - digital_low * gain


def _text(field: bytes) -> str:
    field = field.split(b"\0")[0].strip()
    try:
        return field.decode("utf-8")
    except UnicodeDecodeError:
        return field.decode("latin-1")


def _number(field: bytes, name: str) -> float:
    try:
        number = float(_text(field).replace(",", "."))
    except ValueError:
        number = math.nan
    if not abs(number) < 1e15:
        raise _damaged(f"its {name} is '{shown(_text(field))}'")
    return number


def _damaged(reason: str) -> InputError:
    return InputError(f"The EDF or BDF header is damaged: {reason}. Copy or export the recording again.")
