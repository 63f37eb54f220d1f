"""Deletes what is stored: all about one wearer on request, and whatever is older than the room keeps."""

import logging
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import partial

from eegaffect_service.calibration.registry import Calibrations
from eegaffect_service.feed.hub import Hub
from eegaffect_service.feed.journal import Journal
from eegaffect_service.headsets.room import Room
from eegaffect_service.messages.message import timestamp
from eegaffect_service.storage.folder import DataFolder, wearer_digest
from eegaffect_service.storage.store import StorageError, Store

log = logging.getLogger(__name__)


def expiry_pause_s(days: float) -> float:
    return min(max(days * 8640, 0.5), 60)


@dataclass(frozen=True)
class Erased:
    """Counts on this server. `parcel` is the number in the outbox of the word to the room, or 0 without a room."""

    readings: int
    files: int
    parcel: int


@dataclass
class Eraser:
    """Its methods wait for the disk, so keep them off any event loop. A `wearer` is the digest of a headset's name.

    Attributes:
        erase_files: Stops whatever writes to a headset's folder, deletes that, and counts its files.
    """

    store: Store
    journal: Journal
    hub: Hub
    room: Room
    folder: DataFolder
    calibrations: Calibrations
    erase_files: Callable[[str], int]
    closing: threading.Event
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def erase(self, name: str, *, in_a_room: bool) -> Erased:
        def tell_the_room() -> tuple[int, int]:
            self.store.drop_unsent(name)
            # Also when the folder is served without its broker today.
            wanted = in_a_room or self.store.outbox.place.log or self.store.outbox.size
            parcel = self.store.outbox.add_erasure(wearer_digest(name)) if wanted else 0
            self.store.add([])
            return parcel, self.store.last_id

        with self._lock:
            files = self.erase_files(name)
            parcel, newest = self.journal.call(tell_the_room)
            readings = self._delete_readings(name, newest)
            self.journal.call(self.store.scrub)
        return Erased(readings, files, parcel)

    def finish(self, wearer: str) -> None:
        """This server's own erasure has come back from the broker, perhaps behind more of the wearer's readings."""
        with self._lock:
            if (name := self._name_of(wearer)) and self._delete_readings(name, self.store.last_id):
                self.journal.call(self.store.scrub)

    def obey(self, wearer: str) -> int:
        """Carry out another server's erasure. Returns what `Outbox.drop_headset` does."""
        first_dropped = 0
        with self._lock:
            if name := self._name_of(wearer):
                log.info("%s: erased, at the request of another server of the room.", name)
                self.erase_files(name)
                first_dropped, newest = self.journal.call(lambda: (self.store.drop_unsent(name), self.store.last_id))
                self._delete_readings(name, newest)
            self.folder.erase_by_digest(wearer)
            self.journal.call(self.store.scrub)
        return first_dropped

    def expire(self, days: float) -> None:
        before = datetime.now(UTC) - timedelta(days=days)
        try:
            self._delete_in_steps(partial(self.store.delete_some_before, timestamp(before)))
            in_use = {path for headset in self.room.headsets if (path := headset.pipeline.recorder.path)}
            self.folder.delete_recordings(before=before.timestamp(), keep=in_use)
            self.calibrations.expire(before.timestamp())
        except (StorageError, OSError) as error:
            log.error("Old data could not be deleted: %s", error)

    def _name_of(self, wearer: str) -> str | None:
        known = {*self.room.names_so_far, *self.journal.call(self.store.headsets)}
        known.update(headset["headset"] for headset in self.room.describe())
        return next((name for name in known if wearer_digest(name) == wearer), None)

    def _delete_readings(self, name: str, newest: int) -> int:
        self.room.remote.forget_silent(name)
        return self._delete_in_steps(partial(self.store.delete_some_of, name, newest))

    def _delete_in_steps(self, step: Callable[[], int]) -> int:
        deleted = 0
        while count := self.journal.call(step):
            deleted += count
            if self.closing.is_set():
                raise StorageError("The server was stopped before it had finished deleting. Start it and retry.")
        if deleted:
            self.journal.call(self.hub.forget_recent)
        return deleted
