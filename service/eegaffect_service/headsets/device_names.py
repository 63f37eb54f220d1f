"""Gives each device that `lsl:*` finds one name for good, and never one that has somebody else's data under it."""

from collections.abc import Callable, Collection, Iterator
from itertools import count

from eegaffect_devices.sources.identity import DeviceIdentity, with_ending
from eegaffect_service.headsets.room import Room
from eegaffect_service.headsets.saved_room import SavedRoom
from eegaffect_service.storage.folder import DataFolder

_SHORTEST_ID = 4


class DeviceNames:
    """`names_with_readings` gives every headset's name in the database. It is asked once, since it can be slow."""

    def __init__(
        self, saved: SavedRoom, room: Room, folder: DataFolder, names_with_readings: Callable[[], Collection[str]]
    ) -> None:
        self._saved, self._room, self._folder = saved, room, folder
        self._names_with_readings = names_with_readings
        self._with_readings: Collection[str] | None = None

    def known(self, key: str | None) -> str | None:
        return self._saved.devices.get(key or "")

    def claim(self, device: DeviceIdentity, source_id: str) -> str:
        """The device's name, which is chosen and stored the first time."""
        with self._room.lock:
            if name := self.known(device.key):
                return name
            taken = {*self._saved.devices.values(), *(headset.name for headset in self._room.headsets)}
            name = next(n for n in _candidates(device) if n not in taken and self._is_free(n, device, source_id))
            self.bind(device.key, name)
            return name

    def bind(self, key: str, name: str) -> None:
        with self._saved.changing():
            self._saved.devices[key] = name

    def notice(self, name: str, stream: str) -> str | None:
        """What to say of files that lie under the bare name of this device's stream, where nobody would look."""
        if name == stream or stream in self._saved.devices.values() or self._room.find(stream):
            return None
        if not self._folder.of_headset(stream).exists():
            return None
        return (
            f"Older files are stored under the name {stream!r}, which several headsets may have shared, so they were "
            f"not given to this one. If they are its own, remove it and add it again with the name {stream!r}."
        )

    def _is_free(self, name: str, device: DeviceIdentity, source_id: str) -> bool:
        if (remote := self._room.remote.find(name)) and remote.get("device"):
            return bool(remote["device"] == (source_id or device.label))
        if device.is_hardware and _holds_id(name, source_id):
            return True
        if self._with_readings is None:
            self._with_readings = self._names_with_readings()
        used = name in self._with_readings or name in self._room.names_so_far
        return not (used or self._folder.of_headset(name).exists())


def _candidates(device: DeviceIdentity) -> Iterator[str]:
    yield from device.names
    yield from (with_ending(device.names[-1], str(number)) for number in count(2))


def _holds_id(name: str, source_id: str) -> bool:
    """Whatever was stored under a name like Muse-1A2B came from the headset whose address ends so."""
    ending = "".join(filter(str.isalnum, source_id))[-_SHORTEST_ID:].casefold()
    return len(ending) == _SHORTEST_ID and ending in "".join(filter(str.isalnum, name)).casefold()
