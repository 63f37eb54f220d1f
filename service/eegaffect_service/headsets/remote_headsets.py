"""The headsets of the room's other machines, as their nodes last reported them."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from eegaffect_service.messages.message import Message, Publish, timestamp

REPORT_EVERY_S = 1.0
SILENT_AFTER_S = 2.6
FORGET_AFTER_S = 3600.0
# A change in any other field is not worth a status.
_NEWS = (
    *("state", "detail", "node", "source", "channels", "rate", "model", "recording", "warnings"),
    *("display_name", "wearer", "ask_wearer", "previous_wearer"),
)


@dataclass
class Node:
    """A node's report.

    Attributes:
        key: Stays the same through a restart.
        since: When it began to report each headset, which settles who keeps a name that two of them claim.
        heard: On this machine's monotonic clock.
        silence: Why its headsets count as stalled; empty while it is alive.
    """

    key: str
    name: str
    headsets: dict[str, dict[str, Any]]
    since: dict[str, float]
    models: list[dict[str, Any]]
    heard: float
    silence: str = ""
    wearers: list[dict[str, Any]] = field(default_factory=list)


class RemoteHeadsets:
    """Empty on a server that has no broker. Any thread may call it, and only changes take its lock.

    Args:
        publish: Is given each change.
        is_local: Whether this server has a headset of that name, which then hides any other.
    """

    def __init__(self, publish: Publish, is_local: Callable[[str], bool]) -> None:
        self._publish = publish
        self._is_local = is_local
        self._nodes: dict[str, Node] = {}
        self._claims: dict[str, set[str]] = {}
        self._shown: dict[str, tuple[Node, dict[str, Any]]] = {}
        self._announced: set[str] = set()
        self._lock = threading.RLock()

    def describe(self) -> list[dict[str, Any]]:
        shown = sorted(self._shown.copy().items())
        return [status for name, (_, status) in shown if not self._is_local(name)]

    def find(self, name: str) -> dict[str, Any] | None:
        return entry[1] if (entry := self._shown.get(name)) else None

    def holder(self, name: str) -> Node | None:
        """The living node that has had this name longest, or else the last one to fall silent."""
        return entry[0] if (entry := self._shown.get(name)) else None

    def last_heard(self, key: str) -> float | None:
        node = self._nodes.get(key)
        return node.heard if node else None

    def models(self) -> dict[str, dict[str, Any]]:
        return {model["id"]: model for node in self._nodes.copy().values() for model in node.models}

    def wearers(self) -> list[dict[str, Any]]:
        """Those of the nodes that are alive."""
        return [wearer for node in self._nodes.copy().values() if not node.silence for wearer in node.wearers]

    def handovers(self) -> dict[str, str]:
        """Each wearer of another node's headset, and when they were given it."""
        worn = (status for _, status in self._shown.copy().values() if status.get("wearer"))
        return {status["wearer"]: status.get("wearer_since") or "" for status in worn}

    def hear(self, node: Node) -> None:
        with self._lock:
            former = self._nodes.get(node.key)
            self._nodes[node.key] = node
            for name in former.headsets.keys() - node.headsets.keys() if former else ():
                self._release(name, node.key)
                self._announce(name)
            for name in node.headsets:
                self._claims.setdefault(name, set()).add(node.key)
                if not node.silence:
                    self._release_silent(name)
                self._announce(name)

    def review(self, *, connected: bool) -> None:
        """Notice the nodes that have fallen silent, and forget those that have been for long."""
        now = time.monotonic()
        with self._lock:
            for node in list(self._nodes.values()):
                if now - node.heard > FORGET_AFTER_S:
                    self.hear(Node(node.key, node.name, {}, {}, [], now))
                    del self._nodes[node.key]
                elif not node.silence and (not connected or now - node.heard > SILENT_AFTER_S):
                    node.silence = silence_of(node.name) if connected else "This server has lost the broker."
                    for name in node.headsets:
                        self._announce(name)

    def forget_silent(self, name: str) -> None:
        with self._lock:
            self._release_silent(name)
            self._announce(name)

    def forget_wearer(self, wearer: str) -> None:
        """Take an erased wearer out of the last reports, which a silent node will not replace."""
        with self._lock:
            for node in self._nodes.values():
                node.wearers = [each for each in node.wearers if each["name"] != wearer]
                for name, status in list(node.headsets.items()):
                    if stale := [key for key in ("wearer", "previous_wearer") if status.get(key) == wearer]:
                        node.headsets[name] = status | dict.fromkeys(stale)
                        self._announce(name)

    def _release_silent(self, name: str) -> None:
        for key in [key for key in self._claims.get(name, ()) if self._nodes[key].silence]:
            self._release(name, key)

    def _release(self, name: str, key: str) -> None:
        self._nodes[key].headsets.pop(name, None)
        self._claims[name].discard(key)
        if not self._claims[name]:
            del self._claims[name]

    def _choose(self, name: str) -> dict[str, Any] | None:
        nodes = [self._nodes[key] for key in self._claims.get(name, ())]
        if not nodes:
            self._shown.pop(name, None)
            return None
        node = min(nodes, key=lambda one: (True, -one.heard) if one.silence else (False, one.since[name], one.key))
        status = node.headsets[name] | {"node": node.name, "remote": True}
        if node.silence and status["state"] != "ended":
            status |= {"state": "stalled", "detail": node.silence}
        self._shown[name] = node, status
        return status

    def _announce(self, name: str) -> None:
        former = self.find(name) if name in self._announced else None
        self._announced.discard(name)
        status = self._choose(name)
        if self._is_local(name):
            return
        if status:
            self._announced.add(name)
            if former and all(former.get(key) == status.get(key) for key in _NEWS):
                return
        elif former:
            status = former | {"state": "ended", "detail": "Removed.", "recording": False, "removed": True}
        if status:
            self._publish(Message("status", name, status | {"time": timestamp()}))


def silence_of(node: str) -> str:
    return f"The node {node} is silent. Check that it runs, and that it reaches the broker."
