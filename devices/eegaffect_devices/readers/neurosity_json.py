"""Raw EEG as Neurosity's SDK and console give it in JSON: epochs or single samples, in any nesting or one to a line."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.recording import Recording
from eegaffect_devices.readers.events import Events
from eegaffect_devices.readers.foreign_errors import blaming_the_file
from eegaffect_devices.readers.limits import MAX_JSON_BYTES
from eegaffect_devices.readers.losses import find_losses
from eegaffect_devices.readers.rates import settle_rate
from eegaffect_devices.readers.selection import select_eeg
from eegaffect_devices.readers.spool import Spool
from eegaffect_devices.readers.text import Dialect, unicode_encoding
from eegaffect_devices.readers.timing import Clock, Values

_DERIVED = ("psd", "powerbyband", "frequency")
_NO_EEG = (
    "It is JSON, but holds no raw EEG in the form that Neurosity's software saves. Export the signal as EDF, or as CSV "
    "with a column for each channel."
)


class _Content:
    """Takes each JSON object as it is parsed, so that the numbers are never all held as Python objects."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self.rate: float | None = None
        self.pieces: list[Values] = []
        self.starts_ms: list[float] = []
        self.markers: list[tuple[float, str]] = []
        self.marked_pieces: list[tuple[int, str]] = []

    def __call__(self, found: dict[str, Any]) -> dict[str, Any]:
        if isinstance(names := found.get("channelNames"), list):
            self.names = self.names or list(map(str, names))
        self.rate = self.rate or _number(found.get("samplingRate"))
        info = found["info"] if isinstance(found.get("info"), dict) else {}
        time = _number(found.get("timestamp")) or _number(info.get("startTime")) or _number(found.get("startTime"))
        if time and 1e9 < time < 4e9:  # Seconds, where Neurosity has milliseconds.
            time *= 1000
        data = found.get("data")
        if (
            isinstance(data, list)
            and data
            and not isinstance(data[0], dict)
            and (info or time or "channelNames" in found)
        ):
            if str(found.get("label")).lower() in _DERIVED:
                return {}
            piece = np.array(data, dtype=np.float64)
            self.pieces.append(piece.reshape(len(piece), -1))
            self.starts_ms.append(np.nan if time is None else time)
            if found.get("marker"):
                self.marked_pieces.append((len(self.pieces) - 1, str(found["marker"])))
            return {}
        is_measure = bool({"data", "probability", "metric", "psd"} & found.keys())
        if time and not is_measure and (label := found.get("label") or found.get("marker")):
            self.markers.append((time, str(label)))
        return found


def read(path: Path, options: ReadingOptions) -> Recording:
    if path.stat().st_size > MAX_JSON_BYTES:
        raise InputError(f"It is JSON above the limit of {MAX_JSON_BYTES // 2**20} MiB. Export it as CSV.")
    stored, content, events = path.read_bytes(), _Content(), Events()
    with blaming_the_file("JSON", may_be_sound=True):
        events.warnings += _parse(stored.decode(unicode_encoding(stored[: 2**16]) or "cp1252", "replace"), content)
    if not content.pieces and events.warnings:
        raise InputError(f"{events.warnings[0].partition(';')[0]}. Save it again, as UTF-8.")
    if not content.pieces or len({len(piece) for piece in content.pieces}) > 1:
        raise InputError(_NO_EEG)
    width = len(content.pieces[0])
    labels = content.names if len(content.names) == width else [""] * width
    plan, factors = select_eeg(labels, [""] * width, options)
    lengths = np.array([piece.shape[1] for piece in content.pieces])
    firsts, samples = np.cumsum(lengths) - lengths, Spool(np.float32, len(plan.indices))
    with np.errstate(over="ignore", invalid="ignore"):
        samples.append(np.hstack(content.pieces)[list(plan.indices)].T * factors)
        stated, clock = options.rate or content.rate, Clock()
        within = np.arange(samples.rows) - np.repeat(firsts, lengths)
        stamps = np.repeat(content.starts_ms, lengths) + within * (1000 / stated if stated else 0.0)
    clock.add(stamps)
    rate, doubts = settle_rate(
        options.rate, content.rate, find_losses(clock, events, stated, epoch_starts=_jumps(firsts, stamps))
    )
    if rate is None:
        raise InputError("It gives neither a sampling rate nor timestamps that give one. Give the rate with --rate.")
    events.warnings += doubts
    for piece, label in content.marked_pieces:
        events.mark(int(firsts[piece]), label)
    rising = np.fmax.accumulate(stamps)
    for time, label in content.markers:
        events.mark(int(np.searchsorted(rising, time - 500 / rate)) if time >= rising[0] - 500 / rate else -1, label)
    return events.added_to(
        Recording("Neurosity JSON", plan.names, rate, samples.rows, samples.columns, warnings=plan.warnings)
    )


def _jumps(firsts: Values, stamps: Values) -> list[int]:
    """The epochs that start half an epoch or more from where the one before ended."""
    starts = firsts.astype(int)
    late = stamps[starts[1:]] - stamps[starts[1:] - 1]
    spans = stamps[starts[1:] - 1] - stamps[starts[:-1]]
    is_jump = (spans > 0) & (np.abs(late) > 0.75 * spans)
    # Epochs that are now early and now late only jitter.
    return starts[1:][is_jump].tolist() if len(set(np.sign(late[is_jump]).tolist())) == 1 else []


def _parse(text: str, content: _Content) -> Iterator[str]:
    """Give every object to `content`, and yield a warning if the text breaks off."""
    decoder, position = json.JSONDecoder(object_hook=content), 0
    try:
        while position < len(text):
            if text[position] in " \t\r\n,\0":
                position += 1
            else:
                position = decoder.raw_decode(text, position)[1]
    except json.JSONDecodeError as error:
        yield f"The file is truncated or is no JSON from line {error.lineno} on; what comes before is read."


def _number(value: object) -> float | None:
    """None unless it is above 0."""
    number = Dialect(",").number(str(value)) if isinstance(value, int | float | str) else None
    return number if number and 0 < number < 1e20 else None
