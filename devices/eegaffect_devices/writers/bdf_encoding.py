"""The bytes of a BDF+ file: its header, 24-bit samples and annotations."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from eegaffect_devices.core.chunk import Samples

# Version 1 named no version, held local time, and noted neither the length of a loss nor contact.
VERSION = 2
RECORD_COUNT_AT = 236
ANNOTATION_BYTES = 600
_LONGEST_LABEL_BYTES = 256
_FULL_SCALE = 2**23
# The lowest code is kept for values that are not finite.
_NOT_FINITE = -_FULL_SCALE
_USUAL_REACH_UV = 2048
# The ends of a range have to fit in eight characters.
_WIDEST_REACH_UV = 2**22
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")

Codes = NDArray[np.int32]


@dataclass(frozen=True)
class Ranges:
    """Each channel's centre in whole microvolts and its reach either way, a power of two; both shaped (channels, 1).

    A step is then a power of two as well, so single-precision values with a large offset are stored exactly.
    """

    centre: NDArray[np.float64]
    reach: NDArray[np.float64]

    @classmethod
    def around(cls, samples: Samples) -> "Ranges":
        finite = np.where(np.isfinite(samples), samples, 0).astype(np.float64)
        centre = np.clip(np.rint(np.median(finite, axis=1, keepdims=True)), -_WIDEST_REACH_UV, _WIDEST_REACH_UV)
        peak = np.abs(finite).max(axis=1, keepdims=True)
        # A stream in volts that did not say so would otherwise be rounded away.
        usual = cls(centre, np.where((peak > 0) & (peak < 0.5), 2.0, _USUAL_REACH_UV))
        return usual.widened_for(samples) or usual

    def widened_for(self, samples: Samples, at_least: float = 0.0) -> "Ranges | None":
        """None if the samples fit, or no range could hold more of them."""
        peak = np.abs(samples - self.centre).max(axis=1, keepdims=True, initial=0.0, where=np.isfinite(samples))
        too_narrow = (peak >= self.reach - 1) & (self.reach < _WIDEST_REACH_UV)
        if not too_narrow.any():
            return None
        roomy = 2 ** np.ceil(np.log2(np.clip(2 * peak, _USUAL_REACH_UV, _WIDEST_REACH_UV)))
        return Ranges(
            self.centre, np.maximum(np.where(too_narrow, np.maximum(roomy, 2 * self.reach), self.reach), at_least)
        )

    @property
    def top_code(self) -> NDArray[np.float64]:
        """That of the last whole microvolt."""
        return _FULL_SCALE - _FULL_SCALE / self.reach

    def encode(self, samples: Samples) -> Codes:
        codes = np.clip(np.rint((samples - self.centre) * (_FULL_SCALE / self.reach)), _NOT_FINITE + 1, self.top_code)
        return np.where(np.isfinite(samples), codes, _NOT_FINITE).astype(np.int32)

    def recode(self, codes: Codes, old: "Ranges") -> Codes:
        """Codes shaped (..., channels, samples), from a narrower range."""
        return np.where(codes == _NOT_FINITE, codes, np.rint(codes * (old.reach / self.reach))).astype(np.int32)


def pack(codes: Codes) -> NDArray[np.uint8]:
    """Three bytes for each code, along a new last axis."""
    return np.ascontiguousarray(codes, dtype="<i4")[..., None].view(np.uint8)[..., :3]


def unpack(triples: NDArray[np.uint8]) -> Codes:
    padded = np.zeros((*triples.shape[:-1], 4), dtype=np.uint8)
    padded[..., 1:] = triples
    return np.asarray(padded.view("<i4")[..., 0] >> 8, dtype=np.int32)


def record_shape(rate: float) -> tuple[int, float]:
    """Samples and seconds in a record of about a second, whose ratio is the rate as nearly as the header can say."""
    shapes = [(count, round(count / rate, 6)) for count in range(max(round(rate / 2), 1), round(rate * 1.5) + 1)]
    return min(shapes, key=lambda shape: (round(abs(shape[0] / shape[1] - rate), 11), abs(shape[1] - 1)))


def header(
    channels: Sequence[str],
    ranges: Ranges,
    shape: tuple[int, float],
    records: int,
    start: datetime,
    flags: Sequence[str],
) -> bytes:
    """`start` is in UTC. The version and the `flags` go where EDF+ has the code of the investigation."""
    code = "_".join((f"v{VERSION}", "UTC", *flags))
    count, (samples, seconds) = len(channels), shape
    centre, reach = ranges.centre[:, 0], ranges.reach[:, 0]
    general = (
        ("X X X X", 80),
        (f"Startdate {start.day:02}-{_MONTHS[start.month - 1]}-{start.year} {code} X eegaffect", 80),
        (f"{start:%d.%m.%y%H.%M.%S}", 16),
        (256 * (count + 2), 8),
        ("BDF+C", 44),
        (records, 8),
        (_decimal(seconds), 8),
        (count + 1, 4),
    )
    # A field's value for each channel, its value for the annotations, and its width.
    by_signal = (
        (channels, "BDF Annotations", 16),
        ([""] * count, "", 80),
        (["uV"] * count, "", 8),
        ([int(low) for low in centre - reach], -1, 8),
        ([int(high) for high in centre + reach - 1], 1, 8),
        ([-_FULL_SCALE] * count, -_FULL_SCALE, 8),
        ([int(code) for code in ranges.top_code[:, 0]], _FULL_SCALE - 1, 8),
        ([""] * count, "", 80),
        ([samples] * count, ANNOTATION_BYTES // 3, 8),
        ([""] * count, "", 32),
    )
    fields = [field(value, width) for value, width in general]
    fields += [field(value, width) for values, last, width in by_signal for value in (*values, last)]
    return b"\xffBIOSEMI" + b"".join(fields)


def field(value: object, width: int) -> bytes:
    return str(value).encode("ascii", errors="replace")[:width].ljust(width)


def annotation(onset_s: float, label: str, duration_s: float = 0.0) -> bytes:
    """One time-stamped annotation list. With an empty label it gives a record's start."""
    text = "".join(character if character.isprintable() else " " for character in label[:_LONGEST_LABEL_BYTES])
    text = text.encode()[:_LONGEST_LABEL_BYTES].decode(errors="ignore")
    duration = f"\x15{_decimal(duration_s)}" if duration_s else ""
    return f"+{_decimal(onset_s)}{duration}\x14{text}\x14\0".encode()


def _decimal(seconds: float) -> str:
    return f"{seconds:.6f}".rstrip("0").rstrip(".")
