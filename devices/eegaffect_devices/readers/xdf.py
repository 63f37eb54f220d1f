"""XDF, as LabRecorder saves it. pyxdf decodes the chunks, and each goes to disk at once so that memory stays small."""

import logging
import math
import re
from array import array
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from eegaffect_devices.channels.labels import canonical_name
from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.core.chunk import Samples
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import listed, shown
from eegaffect_devices.core.recording import Recording
from eegaffect_devices.readers.events import Events, TriggerLine, code_label, code_onsets, is_trigger
from eegaffect_devices.readers.foreign_errors import blaming_the_file
from eegaffect_devices.readers.limits import MAX_COLUMNS
from eegaffect_devices.readers.losses import find_losses
from eegaffect_devices.readers.rates import settle_rate
from eegaffect_devices.readers.selection import NOT_EEG, select_eeg
from eegaffect_devices.readers.side_channels import scan_side_channels
from eegaffect_devices.readers.spool import Spool
from eegaffect_devices.readers.timing import Clock, Values
from eegaffect_devices.readers.xdf_chunks import is_intact

_OTHER_CLOCK_S = 60.0
_MUSE, _MUSE_HZ, _MUSE_PACKET = {"TP9", "AF7", "AF8", "TP10"}, 256.0, 12
_MARKER_TYPE = re.compile("marker|event|trig|stim", re.IGNORECASE)
_NO_VALUES = np.empty((0, 0))
_EEG_TYPES = ("eeg", "exg")
_OTHER_CHANNEL_TYPES = ("eog", "ecg", "emg", "stim", "marker", "trigger", "aux", "misc", "ref")

# Its complaints about damage would otherwise reach the terminal with tracebacks; the reader words its own.
logging.getLogger("pyxdf").addHandler(logging.NullHandler())


class _Stream:
    """One stream that could be the EEG."""

    def __init__(self, info: dict[str, Any], width: int) -> None:
        self.name, self.host = _field(info, "name"), _field(info, "hostname")
        self.is_typed_eeg = _field(info, "type").lower() in _EEG_TYPES
        self.declared_rate = float(_field(info, "nominal_srate"))
        self.described = _described(info, width)
        self.values = Spool(np.float32, width)
        self.clock = Clock(unit_s=1.0)
        self.chunk_starts = array("q")

    def labels(self) -> list[str]:
        return [
            NOT_EEG if _field(channel, "type").lower() in _OTHER_CHANNEL_TYPES else _field(channel, "label")
            for channel in self.described
        ]

    def add(self, values: Any, stamps: Values) -> None:
        self.chunk_starts.append(self.values.rows)
        self.values.append(values)
        self.clock.add(stamps)

    def sample_at(self, time: float, chunk_times: Values) -> int | None:
        """The sample nearest to a time on the recorder's clock, on which the chunks began at `chunk_times`."""
        chunk = max(int(np.searchsorted(chunk_times, time, side="right")) - 1, 0)
        start = self.chunk_starts[chunk]
        stop = self.chunk_starts[chunk + 1] + 1 if chunk + 1 < len(self.chunk_starts) else self.values.rows
        stamps = self.clock.between(start, stop)
        distances = np.abs(stamps - stamps[0] + chunk_times[chunk] - time)
        within = max(0.1, 1 / self.declared_rate) if self.declared_rate > 0 else 0.1
        return start + int(distances.argmin()) if distances.min() <= within else None


class _Collector:
    """pyxdf's chunk callback. It leaves pyxdf the markers, and one stamp of each other chunk to synchronise."""

    def __init__(self, wanted: str | None) -> None:
        self.streams: dict[int, _Stream | None] = {}
        self.failure: OSError | None = None
        self._wanted = wanted

    def __call__(self, values: Any, stamps: Values, header: Any, number: int) -> tuple[Any, Values, Any]:
        if _holds_markers(header["info"]):
            return values, stamps, header
        if number not in self.streams:
            self.streams[number] = self._candidate(header["info"], values.shape[1], number)
        if (stream := self.streams[number]) and len(stamps):
            try:
                stream.add(values, stamps)
            except OSError as error:  # pyxdf would take a full disk for damage, and carry on.
                self.failure = error
        return _NO_VALUES, stamps[:1].copy(), header

    def _candidate(self, info: dict[str, Any], width: int, number: int) -> _Stream | None:
        if not 0 < width <= MAX_COLUMNS:
            return None
        stream = _Stream(info, width)
        if self._wanted:
            names = (stream.name, f"{stream.name}@{stream.host}")
            return (
                stream
                if self._wanted in (*names, str(number), *(f"{name}#{number}" for name in ("", *names)))
                else None
            )
        return stream if stream.is_typed_eeg or any(map(canonical_name, stream.labels())) else None


def read(path: Path, options: ReadingOptions) -> Recording:
    collector, is_whole = _Collector(options.board), is_intact(path)
    with blaming_the_file("XDF"), path.open("rb") as file:
        loaded, _ = pyxdf.load_xdf(file, on_chunk=collector, dejitter_timestamps=False)
    if collector.failure:
        raise collector.failure
    by_number = {entry["info"]["stream_id"]: entry for entry in loaded}
    number, stream = _choose(collector, loaded)
    plan, factors = select_eeg(stream.labels(), [_field(channel, "unit") for channel in stream.described], options)
    events = Events()
    declared = stream.declared_rate if 0 < stream.declared_rate < math.inf else None
    packet = _MUSE_PACKET * (declared == _MUSE_HZ and set(map(canonical_name, stream.labels())) >= _MUSE)
    measured = find_losses(stream.clock, events, options.rate or declared, packet=packet)
    rate, doubts = settle_rate(options.rate, declared, measured)
    events.warnings += doubts
    if rate is None:
        raise InputError("Its EEG stream has no regular sampling rate. Give the rate with --rate.")
    if not is_whole:
        events.warnings.append("The file is truncated or damaged; what could be decoded is read.")
    elif "footer" not in by_number[number]:
        events.warnings.append("The file may be truncated: the recording was not closed properly.")
    _add_markers(loaded, stream, by_number[number]["time_stamps"], events)
    values, rows = stream.values, list(plan.indices)

    def fetch(start: int, stop: int) -> Samples:
        with np.errstate(over="ignore", invalid="ignore"):
            return (values.columns(start, stop)[rows] * factors[:, None]).astype(np.float32)

    def as_stored(columns: list[int], start: int, stop: int) -> Values:
        with np.errstate(invalid="ignore"):
            return values.columns(start, stop)[columns].astype(np.float64)

    recording = Recording("XDF", plan.names, rate, values.rows, fetch, warnings=plan.warnings)
    labels = [_field(channel, "label") for channel in stream.described]
    typed_otherwise = [labels[at] for at, label in enumerate(stream.labels()) if label == NOT_EEG and at not in rows]
    if sites := list(filter(canonical_name, typed_otherwise)):
        events.warnings.append(f"Left out, as the file gives them another type than EEG: {listed(sites)}.")
    triggers = {
        at: TriggerLine(label)
        for at, label in enumerate(labels)
        if at not in rows and (is_trigger(label) or is_trigger(_field(stream.described[at], "type")))
    }
    scan_side_channels(as_stored, labels, triggers, events, recording, rows)
    return events.added_to(recording, rows)


def _choose(collector: _Collector, loaded: list[Any]) -> tuple[int, _Stream]:
    found = [(number, stream) for number, stream in collector.streams.items() if stream and stream.values.rows]
    found = [(number, stream) for number, stream in found if stream.is_typed_eeg] or found
    if len(found) == 1:
        return found[0]
    if found:
        names = [stream.name for _, stream in found]
        hosts = [f"{stream.name}@{stream.host}" for _, stream in found]
        numbered = [f"{stream.name}#{number}" for number, stream in found]
        choices = next(each for each in (names, hosts, numbered) if len(set(each)) == len(each))
        raise InputError(
            f"It holds {len(found)} EEG streams: {listed(choices)}. Choose one, as in --board {shown(choices[-1])}"
            + (f" or --board {found[-1][0]}." if choices is numbered else ".")
        )
    names = [_field(entry["info"], "name") for entry in loaded]
    raise InputError(
        f"No EEG stream with samples was found among its streams ({listed(names) or 'there are none'}). "
        "If one of them is EEG, choose it with --board NAME."
    )


def _add_markers(loaded: list[Any], stream: _Stream, chunk_times: Values, events: Events) -> None:
    for entry in filter(lambda entry: _holds_markers(entry["info"]), loaded):
        name, outside = shown(_field(entry["info"], "name")), []
        markers = _markers_of(entry, events)
        for time, label in markers:
            if (sample := stream.sample_at(time, chunk_times)) is None:
                outside.append(time)
            else:
                events.mark(sample, label)
        if outside:
            away_s = min(float(np.abs(chunk_times - time).min()) for time in (outside[0], outside[-1]))
            is_apart = len(outside) == len(markers) and away_s > _OTHER_CLOCK_S
            cause = f" They lie {away_s:,.0f} s from it, so the two streams' clocks differ." * is_apart
            events.warnings.append(
                f"{len(outside)} of the {len(markers)} markers of the stream {name} fall outside the EEG, and are "
                f"left out.{cause}"
            )


def _markers_of(entry: Any, events: Events) -> list[tuple[float, str]]:
    """The time and the text of each."""
    info, rows = entry["info"], entry["time_series"]
    if not len(rows) or not len(rows[0]):
        return []
    labels = [_field(channel, "label") for channel in _described(info, len(rows[0]))]
    # EmotivPRO sends the marker's time first.
    column = next((at for at, label in enumerate(labels) if "time" not in label.lower()), 0)
    if any("time" not in label.lower() for label in labels[column + 1 :]):
        name = shown(_field(info, "name"))
        events.warnings.append(f"The markers of the stream {name} have {len(labels)} values; only one is used.")
    times = entry["time_stamps"][: len(rows)]
    if isinstance(rows[0][column], str):
        return [(time, text) for time, row in zip(times, rows, strict=False) if (text := row[column].strip())]
    codes = np.asarray(rows[: len(times), column], dtype=np.float64)
    is_sampled = float(_field(info, "nominal_srate")) > 0
    return [(times[at], code_label(code)) for at, code in (code_onsets(codes, 0.0) if is_sampled else enumerate(codes))]


def _holds_markers(info: dict[str, Any]) -> bool:
    is_narrow = float(_field(info, "nominal_srate")) == 0 or _field(info, "channel_count") == "1"
    return _field(info, "channel_format") == "string" or (is_narrow and bool(_MARKER_TYPE.search(_field(info, "type"))))


def _described(info: dict[str, Any], width: int) -> list[dict[str, Any]]:
    described = _children(_children(_children(info, "desc")[0], "channels")[0], "channel")
    return described if len(described) == width else [{}] * width


def _children(element: dict[str, Any], tag: str) -> list[dict[str, Any]]:
    """Never empty, so that a path can be followed through elements that are absent."""
    return [child if isinstance(child, dict) else {} for child in element.get(tag) or [None]]


def _field(element: dict[str, Any], tag: str) -> str:
    value = (element.get(tag) or [""])[0]
    return value.strip() if isinstance(value, str) else ""
