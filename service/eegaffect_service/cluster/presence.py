"""Tells the room this node's headsets, their signal quality and its wearers, and hears the same from the others."""

import asyncio
import logging
import math
import time
from collections import deque
from collections.abc import Callable, Collection
from typing import Any

import orjson
from nats.aio.msg import Msg
from pydantic import BaseModel

from eegaffect_service.cluster import wire
from eegaffect_service.cluster.broker import Broker
from eegaffect_service.headsets.model_catalog import ModelCatalog
from eegaffect_service.headsets.remote_headsets import REPORT_EVERY_S, SILENT_AFTER_S, Node, silence_of
from eegaffect_service.headsets.room import Room
from eegaffect_service.messages.message import Message, Publish, to_json
from eegaffect_service.messages.schemas import HeadsetInfo, ModelInfo

_GATHER_S = 0.1
# Half of what a broker takes by default.
_MAX_SIGNALS_BYTES = 500_000
log = logging.getLogger(__name__)


class _Wearer(BaseModel):
    name: str
    consented: str
    consent_note: str | None = None


class _Report(BaseModel):
    node: str
    stopped: bool
    headsets: list[HeadsetInfo]
    since: dict[str, float]
    models: list[ModelInfo]
    wearers: list[_Wearer] = []


class Presence:
    """Runs on the link's loop, but for `note`.

    Args:
        key: This node's part of the subjects.
        offer: Takes the others' signal quality to the feed.
        on_contest: Is told the name of a headset of this node that has to give way to another node's.
    """

    def __init__(
        self, key: str, room: Room, catalog: ModelCatalog, offer: Publish, on_contest: Callable[[str], None]
    ) -> None:
        self._key = key
        self._room = room
        self._remote = room.remote
        self._catalog = catalog
        self._offer = offer
        self._on_contest = on_contest
        self._signals: deque[bytes] = deque(maxlen=2000)
        self._since: dict[str, float] = {}
        self._due = 0.0
        self._complained = False

    def note(self, message: Message) -> None:
        """From any thread, with each message of this node's headsets. Traces are raw EEG, and stay here."""
        if message.type == "signal":
            self._signals.append(to_json({"headset": message.headset, **message.fields}))
        elif message.type == "status":
            self._due = 0.0

    async def arrive(self, broker: Broker, planned: Collection[str]) -> None:
        """Listen before speaking: whoever holds a name now keeps it."""
        self._since = {}
        self._signals.clear()
        await broker.client.subscribe(f"{wire.ROSTER}*", cb=self._on_roster)
        await broker.client.subscribe(f"{wire.SIGNAL}*", cb=self._on_signals)
        names, doubtful = {*planned, *(headset.name for headset in self._room.headsets)}, {}
        for subject, body, age_s in await broker.last_rosters():
            if (node := self._read(subject, body, age_s)) is None:
                continue
            if not node.silence and names & node.headsets.keys():
                # It may be a node that has just died, and whose headset has moved here. Its next report will tell.
                node.silence, doubtful[node.key] = silence_of(node.name), node.heard
            if self._remote.last_heard(node.key) is None:
                self._remote.hear(node)
        for key, heard in doubtful.items():
            while (self._remote.last_heard(key) or heard) <= heard and time.monotonic() < heard + SILENT_AFTER_S:
                await asyncio.sleep(_GATHER_S)
        await self.report(broker)

    async def run(self, broker: Broker) -> None:
        while True:
            await asyncio.sleep(_GATHER_S)
            if time.monotonic() >= self._due:
                await self.report(broker)
            while self._signals:
                await broker.client.publish(wire.SIGNAL + self._key, self._some_signals())

    async def report(self, broker: Broker, *, stopped: bool = False) -> None:
        self._due = time.monotonic() + REPORT_EVERY_S - _GATHER_S / 2
        for headset in self._room.headsets:
            self._settle(headset.name)
        headsets = self._room.describe_claims()
        self._since = {each["headset"]: self._since.get(each["headset"]) or time.time() for each in headsets}
        used = [self._catalog.find(model_id) for model_id in {each["model"] for each in headsets} if model_id]
        models = [model.summary() for model in used if model]
        report = {"node": self._room.node, "stopped": stopped, "headsets": headsets, "since": self._since}
        report |= {"models": models, "wearers": self._room.shared_wearers()}
        await broker.client.publish(wire.ROSTER + self._key, to_json(report))

    def _some_signals(self) -> bytes:
        chosen, size = [], 0
        while self._signals and size < _MAX_SIGNALS_BYTES:
            chosen.append(self._signals.popleft())
            size += len(chosen[-1])
        return b"[" + b",".join(chosen) + b"]"

    def _settle(self, name: str) -> None:
        if (rival := self._remote.holder(name)) is None:
            return
        if rival.silence:
            self._remote.forget_silent(name)
        elif (rival.since[name], rival.key) < (self._since.get(name, math.inf), self._key):
            self._on_contest(name)

    async def _on_roster(self, message: Msg) -> None:
        if node := self._read(message.subject, message.data, 0):
            self._remote.hear(node)
            for name in list(filter(self._room.find, node.headsets)):
                self._settle(name)

    async def _on_signals(self, message: Msg) -> None:
        key = message.subject.removeprefix(wire.SIGNAL)
        try:
            for fields in orjson.loads(message.data):
                holder = self._remote.holder(name := fields.pop("headset"))
                if holder and holder.key == key and not self._room.find(name):
                    self._offer(Message("signal", name, fields, remote=True))
        except (ValueError, LookupError, TypeError, AttributeError):
            self._complain(message.subject)

    def _read(self, subject: str, body: bytes, age_s: float) -> Node | None:
        if (key := subject.removeprefix(wire.ROSTER)) == self._key:
            return None
        try:
            fields: dict[str, Any] = orjson.loads(body)
            report = _Report.model_validate(fields)
            headsets = {each["headset"]: each for each in fields["headsets"]}
            since = {name: report.since[name] for name in headsets}
        except (ValueError, KeyError):
            self._complain(subject)
            return None
        wearers = [wearer.model_dump() for wearer in report.wearers]
        node = Node(key, report.node, headsets, since, fields["models"], time.monotonic() - age_s, wearers=wearers)
        if report.stopped or age_s > SILENT_AFTER_S:
            node.silence = f"The node {node.name} was stopped." if report.stopped else silence_of(node.name)
        return node

    def _complain(self, subject: str) -> None:
        if not self._complained:
            self._complained = True
            log.warning("A message on %s cannot be read. It and others like it are left out.", subject)
