"""Decides which of the LSL marker streams in sight belong to a headset."""

from dataclasses import dataclass
from typing import NamedTuple

from eegaffect_devices.core.quoting import listed, shown
from eegaffect_devices.sources.lsl_directory import StreamDescription, streams_in_sight
from eegaffect_devices.sources.lsl_marker_streams import MarkerReader, marker_streams

ANY = "*"
# The service's own labels go out as markers too, and are no events.
LABEL_STREAM = "eegaffect"
_MAX_STREAMS = 32


class MarkerChoice(NamedTuple):
    readers: tuple[MarkerReader, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class MarkerWish:
    """What a headset asks for.

    Attributes:
        names: Stream names with commas between them; `ANY`; or None, which is `ANY` without a warning if there is none.
        host: The computer that the EEG comes from.
        are_stimuli: An ERP model reads every marker as a stimulus, so `ANY` then takes one stream or none.
    """

    names: str | None
    host: str
    are_stimuli: bool

    def choose(self) -> MarkerChoice:
        in_sight = streams_in_sight(0.0)
        others = [stream for stream in in_sight if not stream.is_eeg]
        if self.names in (None, ANY):
            return self._any(others, {stream.host for stream in in_sight if stream.is_eeg})
        names = [self.names] if any(s.name == self.names for s in others) else str(self.names).split(",")
        choices = [self._named(name.strip() if len(names) > 1 else name, others) for name in dict.fromkeys(names)]
        readers = tuple(dict.fromkeys(reader for choice in choices for reader in choice.readers))
        return MarkerChoice(readers, tuple(warning for choice in choices for warning in choice.warnings))

    def _named(self, name: str, streams: list[StreamDescription]) -> MarkerChoice:
        named = [stream for stream in streams if stream.name == name]
        readers = self._on_own_host(named) or _running(named)
        if len(readers) == 1:
            return MarkerChoice(readers, ())
        if readers:
            return MarkerChoice((), (f"{len(readers)} marker streams are named '{shown(name)}'. Rename all but one.",))
        return MarkerChoice((), (f"The marker stream '{shown(name)}' is not in sight. It is read as soon as it is.",))

    def _any(self, streams: list[StreamDescription], eeg_hosts: set[str]) -> MarkerChoice:
        """A stream on another wearer's computer is theirs, unless the room has no other."""
        typed = [s for s in streams if s.type.strip().casefold() in ("markers", "marker") and s.name != LABEL_STREAM]
        readers = self._on_own_host(typed)
        if not self.are_stimuli:
            readers += _running([s for s in typed if s.host != self.host and s.host not in eeg_hosts])
        rivals = readers or _running(typed)
        if len(rivals) == 1 or (readers and not self.are_stimuli):
            return MarkerChoice(rivals, ())
        if rivals:
            names = listed(sorted({reader.stream.name for reader in rivals}))
            warning = f"Several marker streams are in sight ({names}), and none is read. Name one with markers=NAME."
            return MarkerChoice((), (warning,))
        is_missed = self.names is not None or self.are_stimuli
        return MarkerChoice((), ("No marker stream is in sight. One is read as soon as it is.",) if is_missed else ())

    def _on_own_host(self, streams: list[StreamDescription]) -> tuple[MarkerReader, ...]:
        return _running([stream for stream in streams if stream.host == self.host])


def _running(streams: list[StreamDescription]) -> tuple[MarkerReader, ...]:
    """A stream stays listed for some seconds after its end."""
    readers = [marker_streams.reader(stream) for stream in streams[:_MAX_STREAMS] if not stream.has_refused]
    return tuple(reader for reader in readers if reader.ended is None)
