"""A message on its way to the feed."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any, Literal, TypeAlias

import orjson

SCHEMA_VERSION = 1
# Counting from here works for any year, which `datetime.fromtimestamp` does not on Windows.
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_READING_HEAD = b'{"type":"reading",'

MessageType: TypeAlias = Literal["status", "reading", "signal", "trace", "event", "session"]


@dataclass(slots=True)
class Message:
    """One message of the feed.

    Attributes:
        headset: Empty for a message about the whole room.
        fields: The JSON object, less its type, id and headset.
        arrived: `time.monotonic()` when the last sample of a reading's window arrived.
        lsl_time: That sample's time on this machine's LSL clock, where the source knows it.
        id: A reading's number, which the journal gives it.
        replayed: It is history from the broker, and so not for outputs, which stand for the present.
        json: Set once, by `serialise`, for the store and for every client.
        remote: Another server made it.
        repeated: It is a marker that another headset has reported already, and is only for this headset's clients.
    """

    type: MessageType
    headset: str
    fields: dict[str, Any]
    arrived: float | None = None
    lsl_time: float | None = None
    id: int = 0
    replayed: bool = False
    json: bytes = b""
    remote: bool = False
    repeated: bool = False

    def serialise(self) -> None:
        self.json = to_json({"type": self.type, "headset": self.headset or None, **self.fields})

    def number(self, reading_id: int, *, local: bool = False) -> None:
        """Give a serialised reading its id. `local` says that the room's other servers may know it by another."""
        self.id = reading_id
        mark = b'"local_id":true,' if local else b""
        self.json = b'%b"id":%d,%b%b' % (_READING_HEAD, reading_id, mark, self.json[len(_READING_HEAD) :])


Publish: TypeAlias = Callable[[Message], None]


def to_json(value: object) -> bytes:
    """NaN and infinity become null."""
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY)


def timestamp(moment: datetime | None = None) -> str:
    """UTC to the millisecond, in a form that sorts as text."""
    return (moment.astimezone(UTC) if moment else datetime.now(UTC)).isoformat("T", "milliseconds")[:-6] + "Z"


def timestamp_of(unix_s: float) -> str:
    """`timestamp` for seconds since 1970."""
    return timestamp(_EPOCH + timedelta(seconds=unix_s))


def unix_seconds(text: str) -> float:
    """The reverse of `timestamp_of`."""
    return datetime.fromisoformat(text).timestamp()
