"""Lists what could be a source. No stream's data is subscribed to, and no board is opened."""

from collections import Counter
from dataclasses import dataclass, replace

from eegaffect_devices.channels.boards import PLAYBACK, STREAMING, all_boards
from eegaffect_devices.sources.identity import MAX_HEADSET_LENGTH, with_ending
from eegaffect_devices.sources.lsl_directory import FIRST_LOOK_S, StreamDescription, streams_in_sight
from eegaffect_devices.sources.lsl_selection import SELECTORS
from eegaffect_devices.sources.lsl_wildcard import named_spec, stream_names
from eegaffect_devices.sources.spec import SourceSpec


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
    """A stream in sight.

    `source` selects it and no other, `label` tells it from the others in a few words, and `headset` is a name for it.
    `identity` stays the same from day to day, and is null while another stream in sight looks the same.
    """

    name: str
    type: str
    host: str
    source_id: str
    rate: float
    channels: int
    is_eeg: bool
    source: str
    label: str = ""
    headset: str = ""
    identity: str | None = None


def list_boards() -> list[BoardEntry]:
    return [
        BoardEntry(b.name, b.id, b.rate, len(b.eeg_rows), tuple(filter(None, b.eeg_names)), f"brainflow:{b.name}")
        for b in all_boards()
        if b.eeg_rows or b.id in (PLAYBACK, STREAMING)
    ]


def list_streams(wait_s: float = FIRST_LOOK_S) -> list[StreamEntry]:
    """Waits at most `wait_s`, and not at all once this process has been looking for that long."""
    streams = sorted(streams_in_sight(wait_s), key=lambda stream: (stream.name, stream.type, stream.sender))
    senders = Counter(stream.sender for stream in streams)
    names = Counter((name, stream.is_eeg) for stream in streams for name in stream.identity.names)
    labels = Counter((stream.identity.label, stream.is_eeg) for stream in streams)
    entries = []
    for s in streams:
        headset = next((n for n in s.identity.names if names[n, s.is_eeg] == 1), with_ending(s.name, s.uid[:4]))
        label = s.identity.label if labels[s.identity.label, s.is_eeg] == 1 else headset
        source = named_spec(s, headset, _selectors(s, streams)).text
        fields = (s.name, s.type, s.host, s.source_id, s.rate, s.channels, s.is_eeg, source, label, headset)
        entries.append(StreamEntry(*fields, identity=s.sender if senders[s.sender] == 1 else None))
    return entries


def _selectors(stream: StreamDescription, among: list[StreamDescription]) -> dict[str, str]:
    """The headset's own id, and no more other options than it takes to tell the stream from the others."""
    rivals = [s for s in among if s.name == stream.name and s.uid != stream.uid and (s.is_eeg or not stream.is_eeg)]
    options = {}
    for key in SELECTORS:
        alike = [rival for rival in rivals if getattr(rival, key) == getattr(stream, key)]
        if len(alike) < len(rivals) or (key == "source_id" and stream.identity.is_hardware and stream.source_id):
            options[key], rivals = getattr(stream, key), alike
    return options


def expand_wildcard(spec: SourceSpec, wait_s: float = FIRST_LOOK_S) -> list[SourceSpec]:
    """A source for each EEG stream in sight that fits the wildcard's `type`, `source_id` and `host`, with its options.

    A sender that restarts keeps its headset name. A name given to the wildcard goes in front: `room-Muse-1A2B`.
    """

    def prefixed(name: str) -> str:
        return f"{spec.headset}-{name}"[-MAX_HEADSET_LENGTH:] if spec.named else name

    selectors = {key: spec.options[key] for key in SELECTORS if key in spec.options}
    expanded = []
    for stream, found in stream_names.assign([stream for stream in streams_in_sight(wait_s) if stream.is_eeg]):
        if all(getattr(stream, key) == value for key, value in selectors.items()):
            device = found.device and replace(found.device, names=tuple(map(prefixed, found.device.names)))
            options = {**spec.options, **found.options}
            expanded.append(replace(found, headset=prefixed(found.headset), options=options, device=device))
    return expanded
