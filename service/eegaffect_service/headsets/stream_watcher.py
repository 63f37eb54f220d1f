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
from eegaffect_service.headsets.room import HeadsetPlan, Room

_LOOK_EVERY_S = 0.5
# Time to change a battery. Until then the headset shows as stalled, and keeps its model and baseline.
FORGET_AFTER_S = 300.0
log = logging.getLogger(__name__)


class StreamWatcher:
    def __init__(self, pattern: HeadsetPlan, room: Room) -> None:
        self._pattern = pattern
        self._room = room
        # A headset that the operator removes stays in here, so that it is not added again while its stream lasts.
        self._last_seen: dict[str, float] = {}
        self._complaints: set[str] = set()

    def run(self, stopping: threading.Event) -> None:
        while not stopping.is_set():
            try:
                self.update(expand_wildcard(self._pattern.spec), time.monotonic())
            except (InputError, SourceUnavailable, RuntimeError) as error:
                self._complain(error)
            stopping.wait(_LOOK_EVERY_S)

    def update(self, in_sight: list[SourceSpec], now: float) -> None:
        for spec in in_sight:
            try:
                self._seat(spec, now)
            except InputError as error:
                self._complain(error)
        for name in [name for name, seen in self._last_seen.items() if now - seen > FORGET_AFTER_S]:
            if headset := self._room.find(name):
                if headset.state()[0] not in ("connecting", "stalled"):
                    continue
                self._room.remove(name)
            del self._last_seen[name]

    def _seat(self, spec: SourceSpec, now: float) -> None:
        if spec.headset in self._last_seen:
            self._repin(spec)
        elif any(_names(each.spec, spec) for each in self._room.headsets if each.name not in self._last_seen):
            return
        else:
            self._room.add(replace(self._pattern, spec=spec))
        self._last_seen[spec.headset] = now

    def _repin(self, spec: SourceSpec) -> None:
        """Look-alikes are told apart by their outlet's id, which changes when a sender restarts."""
        headset, uid = self._room.find(spec.headset), spec.options.get("uid")
        if headset and uid and headset.spec.options.get("uid", uid) != uid:
            self._room.reconnect_with(replace(headset.spec, options={**headset.spec.options, "uid": uid}))

    def _complain(self, error: Exception) -> None:
        if str(error) not in self._complaints and len(self._complaints) < 100:
            self._complaints.add(str(error))
            log.warning("lsl:*: %s", error)


def _names(held: SourceSpec, found: SourceSpec) -> bool:
    """Whether a source that the operator gave stands for the stream that was found."""
    pins = held.options.keys() & found.options.keys() & {*SELECTORS, "name"}
    return (held.kind, held.what) == (found.kind, found.what) and all(held.options[k] == found.options[k] for k in pins)
