"""The LSL streams in sight. One resolver serves the whole process, however many sources are looking."""

import os
import re
import socket
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.sources.identity import DeviceIdentity, identify

# Every outlet needs this long to hear a first query and answer it.
FIRST_LOOK_S = 1.0
ANSWER_S = 1.0
MAX_CHANNELS = 1024
_FORGET_AFTER_S = 4.0
_SNAPSHOT_S = 0.1
# A snapshot takes several calls into liblsl for each stream.
_SNAPSHOT_S_PER_STREAM = 0.003
# pylsl makes up a missing source id from a hash that changes with every run, so it identifies nothing.
_MADE_UP_ID = re.compile(r"-?\d{16,19}")
_UNICORN_CHANNELS = 17


@cache
def load_pylsl() -> Any:
    # liblsl would only log this, and then search the whole network, which the file may be there to prevent.
    if (configuration := os.environ.get("LSLAPICFG")) and not Path(configuration).expanduser().is_file():
        raise InputError(f"LSLAPICFG names {configuration}, which is no file. Give its absolute path, or unset it.")
    is_first_use = "pylsl" not in sys.modules
    try:
        import pylsl
        import pylsl.util
    except RuntimeError as error:
        raise InputError(
            "LSL needs the liblsl library, which pylsl could not load here. Install liblsl, or run "
            "`pip install mne-lsl` and set PYLSL_LIB to the liblsl file inside that package."
        ) from error
    if is_first_use and configuration_file() is None:
        # Without a configuration, liblsl prints a line for each network interface and each connection.
        with suppress(AttributeError, NotImplementedError):
            pylsl.set_config_content("[log]\nlevel = -2\n")
    return pylsl


def configuration_file() -> Path | None:
    """The user's lsl_api.cfg, from the places where liblsl looks for one."""
    homes = [os.environ.get(name) for name in ("HOME", "USERPROFILE")]
    homes += [os.environ.get("HOMEDRIVE", "") + os.environ.get("HOMEPATH", ""), "/etc"]
    places = [Path(named).expanduser()] if (named := os.environ.get("LSLAPICFG")) else []
    places += [Path("lsl_api.cfg"), *(Path(home, "lsl_api", "lsl_api.cfg") for home in homes if home)]
    return next((place for place in places if os.access(place, os.F_OK)), None)


@dataclass(frozen=True)
class StreamDescription:
    """An outlet that answered lately. `uid` is new each time that a sender starts."""

    name: str
    type: str
    source_id: str
    host: str
    uid: str
    channels: int
    rate: float
    is_numeric: bool
    is_local: bool
    created_at: float
    handle: Any = field(repr=False, compare=False)
    _refused_at: list[float] = field(default_factory=list, repr=False, compare=False)

    @cached_property
    def identity(self) -> DeviceIdentity:
        return identify(self.name, self.type, self.source_id, self.host)

    @property
    def sender(self) -> str:
        """What stays the same when the sender restarts."""
        return self.identity.key

    @property
    def is_unicorn(self) -> bool:
        """The Unicorn's combined stream: eight EEG channels and nine others, without labels."""
        return self.type == "Data" and self.channels == _UNICORN_CHANNELS and self.rate == 250

    @cached_property
    def is_eeg(self) -> bool:
        return self.is_numeric and (self.type.strip().casefold() == "eeg" or self.is_unicorn)

    def inlet(self, buffered: int = 1) -> Any:
        """It subscribes only when asked to. Recovery is off: it would hide a loss, and may move to a look-alike."""
        return load_pylsl().StreamInlet(self.handle, max_buflen=buffered, recover=False)

    @property
    def has_refused(self) -> bool:
        """The outlet refused a connection, and has not been listed for long enough since then to be back."""
        if not self._refused_at:
            return False
        return time.monotonic() - self._refused_at[0] < _FORGET_AFTER_S + 1 or not _directory.lists(self.uid)

    def answers(self) -> bool | None:
        """Whether the outlet still exists; None if it neither answers nor refuses, as when it is frozen."""
        errors = load_pylsl().util
        # liblsl logs an error for each refused connection.
        if self.has_refused:
            return False
        try:
            # A new outlet can have taken over the port.
            answer = bool(self.inlet().info(ANSWER_S).uid() == self.uid)
        except errors.LostError:
            answer = False
        except errors.TimeoutError:
            return None
        self._refused_at[:] = [] if answer else [time.monotonic()]
        return answer


def described_channels(description: Any) -> list[tuple[str, str]]:
    """Each channel's label and unit."""
    described: list[tuple[str, str]] = []
    channel = description.desc().child("channels").child("channel")
    while not channel.empty() and len(described) <= MAX_CHANNELS:
        described.append((channel.child_value("label") or channel.child_value("name"), channel.child_value("unit")))
        channel = channel.next_sibling("channel")
    return described


class _Directory:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._resolver: Any = None
        self._started = self._refreshed = 0.0
        self._streams: dict[str, StreamDescription] = {}

    def look(self, wait_s: float = FIRST_LOOK_S) -> list[StreamDescription]:
        """Waits only until the resolver has run for `wait_s`. An outlet stays listed for some seconds after its end."""
        with self._lock:
            if self._resolver is None:
                self._resolver = load_pylsl().ContinuousResolver(forget_after=_FORGET_AFTER_S)
                self._started = time.monotonic()
        if (early := self._started + wait_s - time.monotonic()) > 0:
            time.sleep(early)
        with self._lock:
            if time.monotonic() - self._refreshed > _SNAPSHOT_S + _SNAPSHOT_S_PER_STREAM * len(self._streams):
                found = {handle.uid(): handle for handle in self._resolver.results()}
                self._streams = {uid: self._streams.get(uid) or _describe(found[uid]) for uid in sorted(found)}
                self._refreshed = time.monotonic()
            return list(self._streams.values())

    def lists(self, uid: str) -> bool:
        return uid in self._streams


def _describe(handle: Any) -> StreamDescription:
    return StreamDescription(
        name=handle.name(),
        type=handle.type(),
        source_id="" if _MADE_UP_ID.fullmatch(handle.source_id()) else handle.source_id(),
        host=handle.hostname(),
        uid=handle.uid(),
        channels=handle.channel_count(),
        rate=handle.nominal_srate(),
        is_numeric=handle.channel_format() != load_pylsl().cf_string,
        is_local=handle.hostname() == socket.gethostname(),
        created_at=handle.created_at(),
        handle=handle,
    )


_directory = _Directory()
streams_in_sight = _directory.look
