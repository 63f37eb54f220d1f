"""One client of the feed, and the bound on what may wait for it."""

import asyncio
from dataclasses import dataclass

from eegaffect_service.config.limits import MAX_CLIENT_BACKLOG_BYTES
from eegaffect_service.messages.message import Message, to_json

DEFAULT_TYPES = frozenset({"status", "reading", "signal"})
ALL_TYPES = DEFAULT_TYPES | {"trace", "event", "session"}
_DRAINED_BYTES = 65_536


def frame(json: bytes) -> bytes:
    """A server's frames are unmasked and, here, uncompressed, so every client can be sent the same bytes."""
    if (size := len(json)) < 126:
        return b"\x81%c%b" % (size, json)
    if size < 65_536:
        return b"\x81\x7e%b%b" % (size.to_bytes(2), json)
    return b"\x81\x7f%b%b" % (size.to_bytes(8), json)


def gap_frame(reason: str, after: int, until: int, missed: int | None) -> bytes:
    return frame(to_json({"type": "gap", "reason": reason, "after": after, "until": until, "missed": missed}))


@dataclass(frozen=True, slots=True)
class Interest:
    """Which messages a client asked for. No headsets means all."""

    types: frozenset[str] = DEFAULT_TYPES
    headsets: frozenset[str] = frozenset()

    def includes(self, message: Message) -> bool:
        if message.type not in self.types:
            return False
        return (message.headset in self.headsets or not message.headset) if self.headsets else not message.repeated


class Subscriber:
    """Writes straight to the connection, whose buffer is the client's only queue.

    Attributes:
        position: The id up to which this client has had every reading, or a gap in its place.
        slow: Messages are being dropped, until the client has read its backlog.
    """

    def __init__(self, transport: asyncio.WriteTransport, interest: Interest, position: int) -> None:
        self.interest = interest
        self.position = position
        self.slow = False
        self.missed = 0
        self._transport = transport

    @property
    def is_drained(self) -> bool:
        return self._transport.get_write_buffer_size() <= _DRAINED_BYTES

    @property
    def is_full(self) -> bool:
        return self._transport.get_write_buffer_size() > MAX_CLIENT_BACKLOG_BYTES

    def write(self, frames: bytes) -> None:
        if not self._transport.is_closing():
            self._transport.write(frames)

    def write_gap(self, reason: str, until: int, missed: int | None) -> None:
        self.write(gap_frame(reason, self.position, until, missed))

    def drop_if_stuck(self) -> None:
        """A closing connection waits for its backlog to be read, which a frozen client never does."""
        if self._transport.is_closing() and self._transport.get_write_buffer_size():
            self._transport.abort()
