"""Makes `lsl:*` a headset per stream, as streams come and go."""

import logging
import threading
import time
from dataclasses import replace

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.sources.base import SourceUnavailable
from eegaffect_devices.sources.discovery import expand_wildcard
from eegaffect_devices.sources.lsl_selection import SELECTORS
from eegaffect_devices.sources.spec import SourceSpec
from eegaffect_service.headsets.device_names import DeviceNames
from eegaffect_service.headsets.room import HeadsetPlan, Room
from eegaffect_service.headsets.room_changes import RoomChanges
from eegaffect_service.storage.store import StorageError

_LOOK_EVERY_S = 0.5
# Time to change a battery. Until then the headset shows as stalled, and keeps its baseline.
FORGET_AFTER_S = 300.0
log = logging.getLogger(__name__)


class StreamWatcher:
    def __init__(self, pattern: HeadsetPlan, room: Room, changes: RoomChanges, names: DeviceNames) -> None:
        self._pattern, self._room, self._changes, self._names = pattern, room, changes, names
        # A headset that the operator removes stays in here, so that it is not added again while its stream lasts.
        self._last_seen: dict[str, float] = {}
        self._complaints: set[str] = set()

    def run(self, stopping: threading.Event) -> None:
        while not stopping.is_set():
            try:
                self.update(expand_wildcard(self._pattern.spec), time.monotonic())
            except (InputError, SourceUnavailable, StorageError, RuntimeError) as error:
                self._complain(error)
            stopping.wait(_LOOK_EVERY_S)

    def update(self, in_sight: list[SourceSpec], now: float) -> None:
        for spec in in_sight:
            try:
                self._follow(spec, now)
            except InputError as error:
                self._complain(error)
        for name in [name for name, seen in self._last_seen.items() if now - seen > FORGET_AFTER_S]:
            if (headset := self._room.find(name)) and not headset.spec.named:
                if headset.state()[0] not in ("connecting", "stalled"):
                    continue
                self._room.remove(name)
            del self._last_seen[name]

    def _follow(self, found: SourceSpec, now: float) -> None:
        name = self._names.known(found.device.key) if found.device else found.headset
        if name in self._last_seen:
            self._repin(name, found)
        elif any(stands_for(each.spec, found) for each in self._room.headsets if each.name not in self._last_seen):
            return
        else:
            name = (
                self._names.claim(found.device, found.options.get("source_id", "")) if found.device else found.headset
            )
            notice = self._names.notice(name, found.what)
            spec = replace(found, headset=name, named=False)
            if self._changes.restore(replace(self._pattern, spec=spec, display_name=None, notice=notice)) is None:
                log.info("%s is in sight, but was removed earlier. Add it again to use it.", name)
        self._last_seen[name] = now

    def _repin(self, name: str, found: SourceSpec) -> None:
        """A look-alike's outlet has a new id when its sender restarts, and a headset can move to another computer."""
        if (headset := self._room.find(name)) and not headset.spec.named:
            held = headset.spec.options
            if moved := {k: text for k in SELECTORS if (text := found.options.get(k)) and held.get(k, text) != text}:
                self._room.reconnect_with(replace(headset.spec, options={**held, **moved}))

    def _complain(self, error: Exception) -> None:
        if str(error) not in self._complaints and len(self._complaints) < 100:
            self._complaints.add(str(error))
            log.warning("lsl:*: %s", error)


def stands_for(held: SourceSpec, found: SourceSpec) -> bool:
    """Whether a source that the operator gave stands for the stream that was found."""
    pins = held.options.keys() & found.options.keys() & {*SELECTORS, "name"}
    return (held.kind, held.what) == (found.kind, found.what) and all(held.options[k] == found.options[k] for k in pins)
