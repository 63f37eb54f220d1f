"""Lists what could be a source. No stream's data is subscribed to, and no board is opened."""

import threading
from dataclasses import dataclass, replace

from eegaffect_devices.channels.boards import PLAYBACK, STREAMING, all_boards
from eegaffect_devices.sources.lsl_directory import FIRST_LOOK_S, StreamDescription, streams_in_sight
from eegaffect_devices.sources.lsl_selection import SELECTORS
from eegaffect_devices.sources.spec import MAX_HEADSET_LENGTH, OPTIONS_START, SourceSpec, headset_name


@dataclass(frozen=True)
class BoardEntry:
    """A board with EEG. `channel_names` is empty where BrainFlow has none; `source` may need connection options."""

    name: str
    id: int
    rate: float
    channels: int
    channel_names: tuple[str, ...]
    source: str


@dataclass(frozen=True)
class StreamEntry:
    """A stream in sight. `source` selects it and no other."""

    name: str
    type: str
    host: str
    source_id: str
    rate: float
    channels: int
    is_eeg: bool
    source: str


def list_boards() -> list[BoardEntry]:
    return [
        BoardEntry(b.name, b.id, b.rate, len(b.eeg_rows), tuple(filter(None, b.eeg_names)), f"brainflow:{b.name}")
        for b in all_boards()
        if b.eeg_rows or b.id in (PLAYBACK, STREAMING)
    ]


def list_streams(wait_s: float = FIRST_LOOK_S) -> list[StreamEntry]:
    """Waits at most `wait_s`, and not at all once this process has been looking for that long."""
    streams = sorted(streams_in_sight(wait_s), key=lambda stream: stream.sender)
    return [
        StreamEntry(s.name, s.type, s.host, s.source_id, s.rate, s.channels, s.is_eeg, _spec(s, streams).text)
        for s in streams
    ]


def _spec(stream: StreamDescription, among: list[StreamDescription]) -> SourceSpec:
    """With no more options than it takes to tell the stream from the others."""
    rivals = [s for s in among if s.name == stream.name and s.uid != stream.uid and (s.is_eeg or not stream.is_eeg)]
    options = {}
    for key in SELECTORS:
        alike = [rival for rival in rivals if getattr(rival, key) == getattr(stream, key)]
        if len(alike) < len(rivals):
            options[key], rivals = getattr(stream, key), alike
    return _named_spec(stream, headset_name(stream.name), options)


def _named_spec(stream: StreamDescription, headset: str, options: dict[str, str]) -> SourceSpec:
    if stream.name == "*" or OPTIONS_START.search(stream.name) or not stream.name.isprintable():
        return SourceSpec(headset, "lsl", "", {"name": stream.name} | options)
    return SourceSpec(headset, "lsl", stream.name, options)


@dataclass
class _Seat:
    """A headset's name, and the outlet that last held it."""

    spec: SourceSpec
    holder: StreamDescription


class _Seating:
    """Gives each wearer one headset name for the life of the process, through restarts of their sender."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._seats: list[_Seat] = []
        self._ended: set[str] = set()

    def seat(self, streams: list[StreamDescription]) -> list[tuple[StreamDescription, SourceSpec]]:
        with self._lock:
            self._ended &= {stream.uid for stream in streams}
            known = self._ended | {seat.holder.uid for seat in self._seats}
            unknown = [stream for stream in streams if stream.uid not in known]
            self._ended |= {stream.uid for stream in unknown if stream.answers() is False}
            present = [stream for stream in streams if stream.uid not in self._ended]
            for stream in unknown:
                if stream.uid not in self._ended:
                    self._admit(stream, present)
            in_sight = {stream.uid for stream in present}
            return [(seat.holder, seat.spec) for seat in self._seats if seat.holder.uid in in_sight]

    def _admit(self, stream: StreamDescription, present: list[StreamDescription]) -> None:
        seats = [seat for seat in self._seats if seat.holder.sender == stream.sender]
        vacant = [seat for seat in seats if _has_left(seat.holder)]
        if len(vacant) == 1:
            seat = vacant[0]
            self._ended.add(seat.holder.uid)
            seat.holder = stream
            if "uid" in seat.spec.options:
                seat.spec = replace(seat.spec, options={**seat.spec.options, "uid": stream.uid})
            return
        namesakes = [other for other in present if other.name == stream.name and other.uid != stream.uid]
        options = {"source_id": stream.source_id, "host": stream.host}
        if seats or any(other.sender == stream.sender for other in namesakes):
            options["uid"] = stream.uid
        self._seats.append(_Seat(_named_spec(stream, self._free_name(stream, namesakes), options), stream))

    def _free_name(self, stream: StreamDescription, namesakes: list[StreamDescription]) -> str:
        endings = [] if namesakes else [""]
        for key in ("source_id", "host"):
            if (value := getattr(stream, key)) and all(getattr(other, key) != value for other in namesakes):
                endings.append(f"-{value[-20:]}")
        endings += [f"-{stream.uid[:4]}", f"-{stream.uid}"]
        names = [headset_name(stream.name[: MAX_HEADSET_LENGTH - len(ending)] + ending) for ending in endings]
        taken = {seat.spec.headset for seat in self._seats} | {""}
        return next(name for name in names if name not in taken)


def _has_left(stream: StreamDescription) -> bool:
    """A machine that was switched off cannot refuse a connection, but a frozen program on this one is still there."""
    answer = stream.answers()
    return answer is False or (answer is None and not stream.is_local)


_seating = _Seating()


def expand_wildcard(spec: SourceSpec, wait_s: float = FIRST_LOOK_S) -> list[SourceSpec]:
    """A source for each EEG stream in sight that fits the wildcard's `type`, `source_id` and `host`, with its options.

    A sender that restarts keeps its headset name. A name given to the wildcard goes in front: `room-obci_eeg1`.
    """
    selectors = {key: spec.options[key] for key in SELECTORS if key in spec.options}
    expanded = []
    for stream, pinned in _seating.seat([stream for stream in streams_in_sight(wait_s) if stream.is_eeg]):
        if all(getattr(stream, key) == value for key, value in selectors.items()):
            headset = f"{spec.headset}-{pinned.headset}"[-MAX_HEADSET_LENGTH:] if spec.named else pinned.headset
            expanded.append(replace(pinned, headset=headset, options={**spec.options, **pinned.options}))
    return expanded
