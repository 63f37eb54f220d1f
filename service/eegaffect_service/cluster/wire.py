"""The subjects and messages on the broker. They are stored there, so a change that breaks a reader needs a `v2`."""

from dataclasses import dataclass
from typing import Any

import orjson
from pydantic import TypeAdapter
from typing_extensions import TypedDict

from eegaffect_service.messages.message import Message

LOG_STREAM = "EEGAFFECT_V1_LOG"
# Readings take an id each. Whatever else is in the log is a notice, which takes none and is never deleted.
LOG = "eegaffect.v1.log."
READING = LOG + "reading."
ERASURE = LOG + "erasure"
SKIP = LOG + "skip"

ROSTER_STREAM = "EEGAFFECT_V1_ROSTERS"
ROSTER = "eegaffect.v1.roster."
SIGNAL = "eegaffect.v1.signal."

# The broker drops a second message with the same value in this header, which holds ORIGIN-NUMBER.
MESSAGE_ID_HEADER = "Nats-Msg-Id"


@dataclass(frozen=True, slots=True)
class Record:
    """One message of the log."""

    sequence: int
    subject: str
    body: bytes
    message_id: str = ""

    def number_from(self, origin: str) -> int:
        """Its number in the outbox of this origin, or 0 if it came from another."""
        sender, _, number = self.message_id.partition("-")
        return int(number) if sender == origin and number.isdecimal() and len(number) < 19 else 0


class _Window(TypedDict):
    start_s: float
    end_s: float


class _Essentials(TypedDict):
    """What storing and exporting a reading rely on."""

    headset: str
    time: str
    window: _Window
    label: str | None
    emotion: str | None
    valence: float | None
    arousal: float | None
    probabilities: dict[str, float] | None
    withheld: str | None
    quality: dict[str, str]
    model: str


_ESSENTIALS = TypeAdapter(_Essentials)


def unpack_reading(body: bytes) -> Message:
    """The body is a reading as the feed sends it, less its id. Raises ValueError for anything else."""
    fields: dict[str, Any] = orjson.loads(body)
    _ESSENTIALS.validate_python(fields)
    for reserved in ("type", "id", "local_id"):
        fields.pop(reserved, None)
    reading = Message("reading", fields.pop("headset"), fields)
    try:
        reading.serialise()
    except TypeError as error:
        raise ValueError("nested too deeply") from error
    return reading


def notice_field(body: bytes, key: str) -> object:
    """None for a notice that cannot be read, which every server then ignores alike."""
    try:
        return orjson.loads(body)[key]
    except (ValueError, LookupError, TypeError):
        return None
