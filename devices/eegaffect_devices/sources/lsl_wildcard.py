"""Gives each stream that `lsl:*` finds one source and one name, through restarts of its sender."""

import threading
from dataclasses import dataclass, replace

from eegaffect_devices.sources.identity import with_ending
from eegaffect_devices.sources.lsl_directory import StreamDescription
from eegaffect_devices.sources.spec import OPTIONS_START, SourceSpec


def named_spec(stream: StreamDescription, headset: str, options: dict[str, str]) -> SourceSpec:
    """A source for streams of this one's name, whatever characters that holds."""
    if stream.name == "*" or OPTIONS_START.search(stream.name) or not stream.name.isprintable():
        return SourceSpec(headset, "lsl", "", {"name": stream.name} | options)
    return SourceSpec(headset, "lsl", stream.name, options)


@dataclass
class _Assignment:
    """A source, and the outlet that it last stood for."""

    spec: SourceSpec
    stream: StreamDescription


class _StreamNames:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._assignments: list[_Assignment] = []
        self._ended: set[str] = set()

    def assign(self, streams: list[StreamDescription]) -> list[tuple[StreamDescription, SourceSpec]]:
        """The source of each of these streams that has not ended."""
        with self._lock:
            self._ended &= {stream.uid for stream in streams}
            known = self._ended | {each.stream.uid for each in self._assignments}
            unknown = [stream for stream in streams if stream.uid not in known]
            self._ended |= {stream.uid for stream in unknown if stream.answers() is False}
            present = [stream for stream in streams if stream.uid not in self._ended]
            for stream in unknown:
                if stream.uid not in self._ended:
                    self._add(stream, present)
            in_sight = {stream.uid for stream in present}
            return [(each.stream, each.spec) for each in self._assignments if each.stream.uid in in_sight]

    def _add(self, stream: StreamDescription, present: list[StreamDescription]) -> None:
        earlier = [each for each in self._assignments if each.stream.sender == stream.sender]
        if len(vacant := [each for each in earlier if _has_ended(each.stream)]) == 1:
            self._ended.add(vacant[0].stream.uid)
            vacant[0].stream = stream
            if "uid" in (spec := vacant[0].spec).options:
                vacant[0].spec = replace(spec, options={**spec.options, "uid": stream.uid})
            return
        others = [other for other in present if other.name == stream.name and other.uid != stream.uid]
        options = {"source_id": stream.source_id} | ({} if stream.identity.is_hardware else {"host": stream.host})
        has_twin = bool(earlier) or any(other.sender == stream.sender for other in others)
        names = [] if has_twin else [n for n in stream.identity.names if not any(n in o.identity.names for o in others)]
        names += [with_ending(stream.name, stream.uid[:4]), with_ending(stream.name, stream.uid)]
        taken = {each.spec.headset for each in self._assignments}
        name = next(name for name in names if name not in taken)
        spec = named_spec(stream, name, options | {"uid": stream.uid} if has_twin else options)
        self._assignments.append(_Assignment(replace(spec, device=None if has_twin else stream.identity), stream))


def _has_ended(stream: StreamDescription) -> bool:
    """A machine that was switched off cannot refuse a connection, but a frozen program on this one is still there."""
    answer = stream.answers()
    return answer is False or (answer is None and not stream.is_local)


stream_names = _StreamNames()
