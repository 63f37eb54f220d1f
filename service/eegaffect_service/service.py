"""A running service: its parts, joined up. Routes reach all of them through this."""

import socket
import threading
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.folders import data_folder
from eegaffect_models.inference.model import Model
from eegaffect_service.calibration.registry import Calibrations
from eegaffect_service.cluster.address import Address, broker_address
from eegaffect_service.config.settings import HeadsetSettings, Settings
from eegaffect_service.erasure.eraser import Erased, Eraser, expiry_pause_s
from eegaffect_service.feed.free_memory import release_free_memory
from eegaffect_service.feed.hub import Hub
from eegaffect_service.feed.journal import Journal, Sink
from eegaffect_service.headsets.device_names import DeviceNames
from eegaffect_service.headsets.model_catalog import ModelCatalog
from eegaffect_service.headsets.pipeline import RoomContext
from eegaffect_service.headsets.room import HeadsetPlan, Room
from eegaffect_service.headsets.room_changes import RoomChanges
from eegaffect_service.headsets.saved_room import SavedRoom
from eegaffect_service.headsets.stream_watcher import StreamWatcher
from eegaffect_service.headsets.worker_pool import process_pool
from eegaffect_service.messages.message import Message
from eegaffect_service.outputs import open_outputs
from eegaffect_service.outputs.metrics import Metrics
from eegaffect_service.sessions.timeline import SessionTimeline
from eegaffect_service.storage.folder import DataFolder
from eegaffect_service.storage.store import Store
from eegaffect_service.wearers.handovers import Handovers
from eegaffect_service.wearers.registry import Wearers

if TYPE_CHECKING:
    from eegaffect_service.cluster.link import Link

_WAIT_FOR_BROKER_S = 30.0
_RELEASE_MEMORY_EVERY_S = 30.0


class Service:
    """Creating one checks every setting, and touches no device before `start`.

    Args:
        default_folder: Stands in for a `data_dir` that the settings leave out.

    Attributes:
        link: To the broker, if there is one.
    """

    def __init__(self, settings: Settings, default_folder: Path | None = None) -> None:
        self.settings = settings
        self.catalog = ModelCatalog()
        model = self.catalog.load(settings.model) if settings.model else None
        self._plans = [_plan(entry, settings, model, self._load_model) for entry in settings.headsets]
        _check_together(self._plans, settings.max_headsets)
        address = broker_address(settings)
        outputs = [partial(_send_present, output) for output in open_outputs(settings)]
        default_folder = default_folder or data_folder()
        named = settings.data_dir
        self.folder = DataFolder(named) if named else DataFolder.shared(default_folder, settings.port)
        self.catalog.home = self.folder.path
        self.saved = SavedRoom(self.folder.path)
        self.store = Store(self.folder.database)
        self.metrics = Metrics()
        self.hub = Hub(self.store.last_id, self.metrics.observe_latency)
        self.journal = Journal(self.store, [self.hub.deliver, *outputs])
        self.timeline = SessionTimeline(self.store, self.journal)
        context = RoomContext(
            self.journal.publish,
            self._is_traced,
            self.warnings,
            settings.hop,
            settings.baseline_s,
            self.timeline,
            self.catalog.for_channels,
        )
        node = f"{socket.gethostname()}:{settings.port}" if address else None
        self.room = Room(self.folder, context, settings.max_headsets, node)
        self.timeline.on_event.append(self.room.mark)
        self.changes = RoomChanges(self.room, self.saved, self.catalog, model, record=settings.record)
        self.device_names = DeviceNames(self.saved, self.room, self.folder, self._headsets_with_readings)
        self.wearers = Wearers(self.folder)
        self.handovers = Handovers(self.wearers, self.room, self.changes, self.saved, self.catalog, self.folder)
        self.metrics.watch(self.room, self.hub, self.store)
        self.calibrations = Calibrations(self.folder)
        self._closing = threading.Event()
        parts = (self.store, self.journal, self.hub, self.room, self.folder, self.calibrations)
        self._eraser = Eraser(*parts, self._erase_files, self._closing, self._erase_wearer_files, self.wearers.names)
        self.link = self._link_to(address) if address else None

    def plan(self, entry: HeadsetSettings, find_model: Callable[[str], Model]) -> HeadsetPlan:
        """Fill in what the entry leaves to the room."""
        return _plan(entry, self.settings, self.changes.default_model, find_model)

    def models(self) -> list[dict[str, Any]]:
        """Those loaded here, and those that the room's other machines use."""
        own = {summary["id"]: summary for summary in self.catalog.summaries()}
        return list((own | self.room.remote.models()).values())

    def warnings(self) -> list[str]:
        problems = (self.store.problem, self.saved.problem, self.link.problem if self.link else None)
        return [problem for problem in problems if problem]

    def start(self) -> None:
        if self.settings.reset_room:
            self.saved.forget()
        named = [plan for plan in self._plans if not plan.spec.is_wildcard]
        if self.link:
            names = [plan.spec.headset for plan in named]
            self.link.start([*names, *(entry.name for entry in self.saved.headsets if entry.name)])
            for name in names:
                self.room.check_unclaimed(name)
        self.changes.start(named)
        for pattern in (plan for plan in self._plans if plan.spec.is_wildcard):
            watcher = StreamWatcher(pattern, self.room, self.changes, self.device_names)
            threading.Thread(target=watcher.run, args=[self._closing], daemon=True).start()
        threading.Thread(target=self._run_maintenance, name="housekeeping", daemon=True).start()

    def close(self) -> None:
        self._closing.set()
        self.hub.attach(None)
        self.calibrations.close()
        self.room.close()
        process_pool.close()
        if self.link:
            self.link.close()
        self.journal.close()
        self.store.close()
        self.folder.close()

    def erase(self, name: str) -> dict[str, Any]:
        """Delete what the headset stored with no wearer, here and in the room. Returns the API's answer."""
        return {"headset": name} | self._answer(self._eraser.erase(name, in_a_room=self.link is not None))

    def erase_wearer(self, name: str) -> dict[str, Any]:
        """Delete all that is stored of a wearer, here and in the room. Returns the API's answer."""
        return {"wearer": name} | self._answer(self._eraser.erase_wearer(name, in_a_room=self.link is not None))

    def has_traces_of(self, wearer: str) -> bool:
        return self.folder.of_wearer(wearer).exists() or self._eraser.has_rows_of(wearer)

    def _answer(self, erased: Erased) -> dict[str, Any]:
        counts = {"readings": erased.readings, "files": erased.files}
        return counts | {"pending": not self._has_reached_broker(erased.parcel)} if erased.parcel else counts

    def _load_model(self, path: str) -> Model:
        return self.catalog.load(Path(path))

    def _link_to(self, address: Address) -> "Link":
        # These import the extra.
        from eegaffect_service.cluster.link import Link
        from eegaffect_service.cluster.replication import Home

        home = Home(self.store, self.journal, self.hub, self._eraser, self.timeline)
        link = Link(address, home, self.room, self.catalog, self.settings.retention_days)
        self.metrics.register(link)
        return link

    def _has_reached_broker(self, parcel: int) -> bool:
        deadline = time.monotonic() + _WAIT_FOR_BROKER_S
        while self.journal.call(partial(self.store.outbox.find, parcel)):
            if not self.link or self.link.problem or time.monotonic() > deadline:
                return False
            self.link.wake()
            if self._closing.wait(0.02):
                return False
        return True

    def _erase_files(self, name: str) -> int:
        folder = self.folder.of_headset(name)
        with self.room.lock:
            self.calibrations.forget(folder)
            self.handovers.withdraw_models(folder)
            if (headset := self.room.find(name)) is None or headset.pipeline.wearing.wearer:
                return self.folder.erase(name)
            if headset.pipeline.recorder.wanted:
                self.changes.set_recording(headset, wanted=False)
            with headset.paused() as pipeline:
                pipeline.retake_baseline()
                return self.folder.erase(name)

    def _erase_wearer_files(self, name: str) -> int:
        folder = self.folder.of_wearer(name)
        with self.room.lock:
            self.handovers.release(name)
            self.calibrations.forget(folder)
            self.handovers.withdraw_models(folder)
            return self.wearers.erase(name)

    def _headsets_with_readings(self) -> set[str]:
        return {owner.name for owner in self.journal.call(self.store.owners) if owner.kind == "headset"}

    def _is_traced(self, name: str) -> bool:
        return name in self.hub.traced

    def _run_maintenance(self) -> None:
        expire_at, release_at, warnings = 0.0, 0.0, None
        while not self._closing.is_set():
            if warnings != (warnings := self.warnings()):
                for headset in self.room.headsets:
                    headset.announce()
            self.handovers.maintain()
            process_pool.end_idle()
            self.timeline.maintain(self.models, self.room.describe)
            if (days := self.settings.retention_days) and time.monotonic() >= expire_at:
                self._eraser.expire(days)
                expire_at = time.monotonic() + expiry_pause_s(days)
            if time.monotonic() >= release_at:
                release_free_memory()
                release_at = time.monotonic() + _RELEASE_MEMORY_EVERY_S
            self._closing.wait(0.5)


def _plan(
    entry: HeadsetSettings, settings: Settings, default: Model | None, find_model: Callable[[str], Model]
) -> HeadsetPlan:
    model = find_model(entry.model) if entry.model else None if "model" in entry.model_fields_set else default
    record = settings.record if entry.record is None else entry.record
    return HeadsetPlan(entry.spec(), model, record, entry.display_name)


def _send_present(output: Sink, batch: Sequence[Message]) -> None:
    output([message for message in batch if not message.replayed])


def _check_together(plans: list[HeadsetPlan], max_headsets: int) -> None:
    names = [plan.spec.headset for plan in plans if not plan.spec.is_wildcard]
    if len(plans) - len(names) > 1:
        raise InputError("lsl:* is given more than once. Keep one.")
    if len(names) > max_headsets:
        raise InputError(f"There are {len(names)} headsets, and this room holds {max_headsets}. Raise max_headsets.")
    # Beside other headsets, an absent file is waited for like any source. Alone, it is probably mistyped.
    if plans and all(plan.spec.kind == "file" and not Path(plan.spec.what).exists() for plan in plans):
        raise InputError(f"There is no file {plans[0].spec.what!r} to replay. Check its path.")
    for name in set(names):
        if names.count(name) > 1:
            raise InputError(f"Two headsets are named {name!r}. Give each its own name, as in desk-2=KIND:WHAT.")
