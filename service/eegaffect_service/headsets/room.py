"""The headsets of one server, which come, change and go while the others run."""

import logging
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.sources import create_source
from eegaffect_devices.sources.spec import SourceSpec
from eegaffect_models.inference.model import Model
from eegaffect_service.headsets.headset import Headset, release
from eegaffect_service.headsets.pipeline import Pipeline, RoomContext
from eegaffect_service.headsets.raw_recorder import RawRecorder
from eegaffect_service.headsets.remote_headsets import RemoteHeadsets
from eegaffect_service.messages.message import Message, Publish
from eegaffect_service.storage.folder import DataFolder

log = logging.getLogger(__name__)


class NotFound(InputError):
    """The request names a headset or a wearer that the room does not have."""


class Conflict(InputError):
    """The request is sound, but not in the room's present state."""


@dataclass(frozen=True)
class HeadsetPlan:
    """How to set up a headset, or with `lsl:*`, each of many. `notice` is a warning for its status."""

    spec: SourceSpec
    model: Model | None
    record: bool
    display_name: str | None = None
    notice: str | None = None

    def __post_init__(self) -> None:
        create_source(self.spec)
        if self.spec.headset in (".", ".."):
            raise InputError(f"{self.spec.headset!r} cannot name a headset, since a URL cannot hold it. Use a word.")


class Room:
    """Methods that change the room can wait for a device, so keep them off the event loop.

    Attributes:
        node: This server's name among the room's machines; None without a broker.
        remote: The headsets of the other machines.
        names_so_far: Of every headset that has been here since the start.
        listeners: Each is given every message of this server's own headsets, on the thread that made it.
        before_start: Each is given a new headset's source and pipeline, before it has any signal.
        shared_wearers: Gives this server's wearers, for the room's other machines.
        lock: Held while the room changes. Take it before a headset's own.
    """

    def __init__(self, folder: DataFolder, context: RoomContext, max_headsets: int, node: str | None = None) -> None:
        self.node = node
        self.remote = RemoteHeadsets(context.publish, lambda name: name in self._headsets)
        self.names_so_far: set[str] = set()
        self.listeners: list[Publish] = []
        self.before_start: list[Callable[[SourceSpec, Pipeline], None]] = []
        self.shared_wearers: Callable[[], list[dict[str, Any]]] = list
        self._folder = folder
        self._publish_to_feed = context.publish
        self._context = replace(context, publish=self._publish)
        self._max_headsets = max_headsets
        self._headsets: dict[str, Headset] = {}
        self._name_conflicts: dict[str, str] = {}
        self.lock = threading.RLock()
        self._closed = False

    @property
    def headsets(self) -> list[Headset]:
        """Those of this server."""
        return list(self._headsets.values())

    def describe(self) -> list[dict[str, Any]]:
        """The whole room."""
        return [*map(self.describe_here, self.headsets), *self.remote.describe()]

    def describe_claims(self) -> list[dict[str, Any]]:
        return [self.describe_here(headset) for headset in self.headsets if headset.name not in self._name_conflicts]

    def describe_here(self, headset: Headset) -> dict[str, Any]:
        status = {"headset": headset.name, **headset.describe(), "node": self.node, "remote": False}
        return status | {"state": "error", "detail": why} if (why := self._name_conflicts.get(headset.name)) else status

    def describe_named(self, name: str) -> dict[str, Any]:
        if headset := self.find(name):
            return self.describe_here(headset)
        return self.remote.find(name) or self.describe_here(self.get(name))

    def find(self, name: str) -> Headset | None:
        return self._headsets.get(name)

    def get(self, name: str) -> Headset:
        """A headset that can be changed from here."""
        if why := self._name_conflicts.get(name):
            raise Conflict(why)
        if headset := self.find(name):
            return headset
        if holder := self.remote.holder(name):
            raise Conflict(f"The headset {name!r} belongs to the node {holder.name}. Ask that node.")
        raise NotFound(f"There is no headset {name!r}. GET /v1/headsets lists them.")

    def check_addable(self, name: str) -> None:
        if self._closed:
            raise Conflict("The server is shutting down.")
        if name in self._headsets:
            raise Conflict(f"There is a headset {name!r} already. Give each its own name, as in desk-2=KIND:WHAT.")
        self.check_unclaimed(name)
        if len(self._headsets) >= self._max_headsets:
            raise Conflict(f"This room holds up to {self._max_headsets} headsets. Raise max_headsets.")

    def add(self, plan: HeadsetPlan) -> Headset:
        name = plan.spec.headset
        with self.lock:
            self.check_addable(name)
            self.names_so_far.add(name)
            recorder = RawRecorder(self._folder.of_headset(name), wanted=plan.record, headset=name)
            pipeline = Pipeline(name, plan.model, recorder, self._context)
            pipeline.display_name, pipeline.notice = plan.display_name, plan.notice
            pipeline.is_simulator = plan.spec.kind == "sim"
            for prepare in self.before_start:
                prepare(plan.spec, pipeline)
            return self._start(plan.spec, pipeline)

    def mark(self, label: str, time: float, headset: str | None = None, duration_s: float | None = None) -> None:
        """Put an event, at its time in Unix seconds, into one headset's raw recording or into all. It never waits."""
        for each in self.headsets:
            if headset in (None, each.name):
                each.pipeline.recorder.mark(label, time, duration_s)

    def remove(self, name: str) -> None:
        with self.lock:
            headset = self.find(name) or self.get(name)
            release([headset])
            del self._headsets[name]
            self._name_conflicts.pop(name, None)
            final = {"state": "ended", "detail": "Removed.", "recording": False, "removed": True}
            self._context.publish(Message("status", name, headset.describe() | final))

    def reconnect_with(self, spec: SourceSpec) -> Headset:
        """Connect a headset afresh with other options. Its model, its recording and its clock go on."""
        create_source(spec)
        with self.lock:
            former = self.get(spec.headset)
            release([former])
            if any(spec.options.get(key) != former.spec.options.get(key) for key in ("channel_names", "channel_map")):
                # A baseline belongs to the electrodes that it was taken on.
                former.pipeline.retake_baseline()
            return self._start(spec, former.pipeline)

    def check_unclaimed(self, name: str) -> None:
        if (rival := self.remote.holder(name)) and not rival.silence:
            raise Conflict(_claimed(name, rival.name))

    def yield_name(self, name: str) -> bool:
        """Stop a headset whose name another node had first, without waiting. Returns whether that is news."""
        headset, rival = self.find(name), self.remote.holder(name)
        if not (headset and rival) or name in self._name_conflicts:
            return False
        self._name_conflicts[name] = _claimed(name, rival.name)
        headset.stop()
        log.error(self._name_conflicts[name])
        self._publish_to_feed(Message("status", name, self.describe_here(headset)))
        return True

    def stop(self) -> None:
        """Tell every headset to let go of its device, without waiting."""
        self._closed = True
        for headset in self.headsets:
            headset.stop()

    def close(self) -> None:
        with self.lock:
            self.stop()
            release(self.headsets)

    def _publish(self, message: Message) -> None:
        if message.headset in self._name_conflicts:
            return
        if message.type == "status":
            message.fields |= {"node": self.node, "remote": False}
        for listener in self.listeners:
            listener(message)
        self._publish_to_feed(message)

    def _start(self, spec: SourceSpec, pipeline: Pipeline) -> Headset:
        headset = self._headsets[spec.headset] = Headset(spec, create_source(spec), pipeline, self._context)
        headset.start()
        return headset


def _claimed(name: str, node: str) -> str:
    return f"The node {node} has a headset {name!r} already. Give each its own name, as in desk-2=KIND:WHAT."
