"""Deletes what is stored: all about one wearer or headset on request, and whatever is older than the room keeps."""

import logging
import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import partial

from eegaffect_service.calibration.registry import Calibrations
from eegaffect_service.feed.hub import Hub
from eegaffect_service.feed.journal import Journal
from eegaffect_service.headsets.room import Room
from eegaffect_service.messages.message import timestamp
from eegaffect_service.storage.deletion import Deletion
from eegaffect_service.storage.folder import DataFolder, wearer_digest
from eegaffect_service.storage.schema import write_back_log
from eegaffect_service.storage.store import StorageError, Store
from eegaffect_service.storage.tracks import Owner, OwnerKind

_WAIT_FOR_READERS_S = 10.0
log = logging.getLogger(__name__)


def expiry_pause_s(days: float) -> float:
    return min(max(days * 8640, 0.5), 60)


@dataclass(frozen=True)
class Erased:
    """Counts on this server. `parcel` is the outbox's number for the notice to the room, or 0 without a room."""

    readings: int
    files: int
    parcel: int


@dataclass
class Eraser:
    """Its methods wait for the disk, so keep them off any event loop. Other servers know a name only by its digest.

    Attributes:
        erase_files: Stops whatever writes to a headset's folder, deletes that, and counts its files.
        erase_wearer_files: The same for a wearer, of whom nothing is published once it has returned.
    """

    store: Store
    journal: Journal
    hub: Hub
    room: Room
    folder: DataFolder
    calibrations: Calibrations
    erase_files: Callable[[str], int]
    closing: threading.Event
    erase_wearer_files: Callable[[str], int] = lambda _: 0
    wearer_names: Callable[[], Iterable[str]] = list
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def __post_init__(self) -> None:
        self._deletion = Deletion(self.store)

    def erase(self, name: str, *, in_a_room: bool) -> Erased:
        """Erase what a headset stored while it had no wearer."""
        return self._erase(Owner("headset", name), in_a_room=in_a_room)

    def erase_wearer(self, name: str, *, in_a_room: bool) -> Erased:
        """Erase what was stored of a wearer, on any headset."""
        return self._erase(Owner("wearer", name), in_a_room=in_a_room)

    def has_rows_of(self, wearer: str) -> bool:
        """Whether the database names this wearer, as it does after an erasure that was cut short."""
        return Owner("wearer", wearer) in self.journal.call(self.store.owners)

    def finish(self, kind: OwnerKind, digest: str) -> None:
        """This server's own erasure has come back from the broker, perhaps behind more of the owner's readings."""
        with self._lock:
            if (owner := self._find(kind, digest)) and self._delete_readings(owner, self.store.last_id):
                self._remove_traces(owner)

    def obey(self, kind: OwnerKind, digest: str) -> int:
        """Carry out another server's erasure. Returns what `Outbox.drop` does."""
        first_dropped = 0
        with self._lock:
            if owner := self._find(kind, digest):
                log.info("A %s's data is erased, at the request of another server of the room.", kind)
                self._erase_files_of(owner)
                first_dropped, newest = self.journal.call(lambda: (self._drop_unsent(owner), self.store.last_id))
                self._delete_readings(owner, newest)
                self._delete_session_data(owner, tell_the_room=self._was_sending(owner))
                self._remove_traces(owner)
            else:
                # Retention may have taken the rows, and left copies of the name.
                self._forget_names()
            if kind == "headset":
                self.folder.erase_by_digest(digest)
        return first_dropped

    def obey_for_session_data(self, kind: OwnerKind, digest: str, *, own_notice: bool) -> None:
        """Events and measures have a stream of their own on the broker, where each erasure is repeated."""
        with self._lock:
            if (owner := self._find(kind, digest)) is None:
                return
            again = not own_notice and self._was_sending(owner)
            if self._delete_session_data(owner, tell_the_room=again, spare_own=own_notice):
                self._remove_traces(owner)

    def expire(self, days: float) -> None:
        before = datetime.now(UTC) - timedelta(days=days)
        try:
            if self._in_steps(partial(self._deletion.some_before, timestamp(before))):
                self.journal.call(self.hub.forget_recent)
            self.journal.call(partial(self._deletion.finish_before, timestamp(before)))
            in_use = {path for headset in self.room.headsets if (path := headset.pipeline.recorder.path)}
            self.folder.delete_recordings(before=before.timestamp(), keep=in_use)
            self.calibrations.expire(before.timestamp())
        except (StorageError, OSError) as error:
            log.error("Old data could not be deleted: %s", error)

    def _erase(self, owner: Owner, *, in_a_room: bool) -> Erased:
        def tell_the_room() -> tuple[int, int]:
            self._drop_unsent(owner)
            outbox = self.store.outbox
            # Also when the folder is served without its broker today.
            wanted = in_a_room or outbox.place.log or outbox.size
            parcel = outbox.add_erasure(owner.kind, wearer_digest(owner.name)) if wanted else 0
            self.store.add([])
            return parcel, self.store.last_id

        with self._lock:
            files = self._erase_files_of(owner)
            parcel, newest = self.journal.call(tell_the_room)
            readings = self._delete_readings(owner, newest)
            self._delete_session_data(owner, tell_the_room=parcel > 0)
            self._remove_traces(owner)
        return Erased(readings, files, parcel)

    def _find(self, kind: OwnerKind, digest: str) -> Owner | None:
        known = {owner.name for owner in self.journal.call(self.store.owners) if owner.kind == kind}
        if kind == "wearer":
            known.update(self.wearer_names())
        else:
            known.update(self.room.names_so_far, (headset["headset"] for headset in self.room.describe()))
        return next((Owner(kind, name) for name in known if name and wearer_digest(name) == digest), None)

    def _erase_files_of(self, owner: Owner) -> int:
        return (self.erase_wearer_files if owner.kind == "wearer" else self.erase_files)(owner.name)

    def _drop_unsent(self, owner: Owner) -> int:
        return self._deletion.drop_unsent(owner.test, owner.name)

    def _delete_readings(self, owner: Owner, newest: int) -> int:
        if owner.kind == "headset":
            self.room.remote.forget_silent(owner.name)
        if deleted := self._in_steps(partial(self._deletion.some_readings, owner, newest)):
            self.journal.call(self.hub.forget_recent)
        return deleted

    def _was_sending(self, owner: Owner) -> bool:
        """If so, the last of it may reach the broker behind another server's notice, and one more has to follow."""
        return self.journal.call(partial(self._deletion.has_shared_session_data, owner))

    def _delete_session_data(self, owner: Owner, *, tell_the_room: bool, spare_own: bool = False) -> int:
        def add_notice() -> None:
            with self.store.changing("write the erasure to"):
                self.store.session_outbox.add_notice("erasure", {owner.kind: wearer_digest(owner.name)})

        deleted = self._in_steps(partial(self._deletion.some_session_data, owner, spare_own=spare_own))
        if tell_the_room:
            self.journal.call(add_notice)
        return deleted

    def _remove_traces(self, owner: Owner) -> None:
        self._in_steps(partial(self._deletion.some_blocks, owner))
        self._forget_names()

    def _forget_names(self) -> None:
        self.journal.call(self._deletion.forget_names)
        deadline = time.monotonic() + _WAIT_FOR_READERS_S
        while not self._run_step(self._deletion.empty_log):
            if time.monotonic() > deadline or self.closing.wait(0.1):
                raise StorageError(
                    "Cannot finish deleting from the database: another program is reading it. Close that and try again."
                )

    def _run_step(self, step: Callable[[], int]) -> int:
        write_back_log(self.store.path)
        return self.journal.call(step)

    def _in_steps(self, step: Callable[[], int]) -> int:
        deleted = 0
        while count := self._run_step(step):
            deleted += count
            if self.closing.is_set():
                raise StorageError("The server was stopped before it had finished deleting. Start it and retry.")
        return deleted
