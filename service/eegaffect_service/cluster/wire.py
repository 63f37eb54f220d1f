"""The subjects and messages on the broker. They are stored there, so a change that breaks a reader needs a `v2`."""

import hashlib
import re
from dataclasses import dataclass
from typing import Annotated, Any, NotRequired

import orjson
from pydantic import AfterValidator, TypeAdapter
from typing_extensions import TypedDict

from eegaffect_service.messages.message import Message, unix_seconds
from eegaffect_service.storage.folder import wearer_digest
from eegaffect_service.storage.sessions import Session
from eegaffect_service.storage.tracks import OwnerKind

LOG_STREAM = "EEGAFFECT_V1_LOG"
# Readings take an id each. Whatever else is in the log is a notice, which takes none and is never deleted.
LOG = "eegaffect.v1.log."
READING = LOG + "reading."
ERASURE = LOG + "erasure"
WEARER_ERASURE = LOG + "wearer_erasure"
SKIP = LOG + "skip"

SESSION_STREAM = "EEGAFFECT_V1_SESSIONS"
SESSIONS = "eegaffect.v1.sessions."
SESSION = SESSIONS + "session"
SESSION_DATA = SESSIONS + "data."
SESSION_ERASURE = SESSIONS + "erasure"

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


def _check_time(text: str) -> str:
    if not re.fullmatch(r"[12]\d{3}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z", text) or unix_seconds(text) < 0:
        raise ValueError("not a time")
    return text


_Time = Annotated[str, AfterValidator(_check_time)]


class _Window(TypedDict):
    start_s: float
    end_s: float


class _Reading(TypedDict):
    """What storing, summing up and exporting a reading rely on."""

    headset: str
    time: _Time
    window: _Window
    label: str | None
    emotion: str | None
    valence: float | None
    arousal: float | None
    probabilities: dict[str, float] | None
    withheld: str | None
    quality: dict[str, str]
    model: str
    wearer: NotRequired[str | None]
    session: NotRequired[str | None]
    condition: NotRequired[str | None]
    signal_time: NotRequired[_Time | None]


class _Session(TypedDict):
    session: str
    name: str
    started: _Time
    ended: _Time | None


class _Event(TypedDict):
    event: str
    label: str
    time: _Time
    unix_s: float
    duration_s: float | None
    headset: str | None
    wearer: str | None
    session: str | None
    source: str


class _Measures(TypedDict):
    headset: str
    wearer: str | None
    session: str
    condition: str | None
    signal_time: _Time
    window_s: float
    measures: dict[str, float | None] | None
    measures_vs_baseline: dict[str, float | None] | None


_READING, _SESSION = TypeAdapter(_Reading), TypeAdapter(_Session)
_SESSION_DATA: TypeAdapter[_Event | _Measures] = TypeAdapter(_Event | _Measures)


def reading_subject(headset: str, wearer: str | None) -> str:
    return READING + _digests(headset, wearer)


def session_data_subject(headset: str, wearer: str | None) -> str:
    return SESSION_DATA + _digests(headset, wearer)


def readings_of(kind: OwnerKind, digest: str) -> str:
    """The subjects of one owner's readings."""
    return READING + (f"*.{digest}" if kind == "wearer" else digest)


def session_data_of(kind: OwnerKind, digest: str) -> str:
    """The subjects of one owner's events and measures."""
    return SESSION_DATA + readings_of(kind, digest).removeprefix(READING)


def unique_number(*parts: object) -> int:
    """For the header of a message that has no number in the outbox. It is the same each time that it is sent."""
    return 1 + int.from_bytes(hashlib.sha256(repr(parts).encode()).digest()[:7])


def unpack_reading(body: bytes) -> Message:
    """The body is a reading as the feed sends it, less its id. Raises ValueError for anything else."""
    fields: dict[str, Any] = orjson.loads(body)
    _READING.validate_python(fields, strict=True)
    for reserved in ("type", "id", "local_id"):
        fields.pop(reserved, None)
    reading = Message("reading", fields.pop("headset"), fields)
    try:
        reading.serialise()
    except TypeError as error:
        raise ValueError("nested too deeply") from error
    return reading


def unpack_session(body: bytes) -> Session:
    """Raises ValueError for anything else."""
    return Session(**_SESSION.validate_json(body, strict=True))


def unpack_session_data(body: bytes) -> Message:
    """An event as the feed sends it, or a stored row of measures. Raises ValueError for anything else."""
    fields: dict[str, Any] = dict(_SESSION_DATA.validate_python(orjson.loads(body), strict=True))
    headset = fields.pop("headset") or ""
    return Message("event" if "event" in fields else "signal", headset, fields, json=body, remote=True)


def unpack_erasure(record: Record) -> tuple[OwnerKind, str] | None:
    """Whose data a notice erases, with the digest of their name. None if it cannot be read."""
    kinds: dict[str, OwnerKind] = {"wearer": "wearer", "headset": "headset"}
    if record.subject == ERASURE:
        # This notice is from before there were wearers, and its field names a headset.
        kinds = {"wearer": "headset"}
    for key, kind in kinds.items():
        if isinstance(digest := notice_field(record.body, key), str) and re.fullmatch("[0-9a-f]{32}", digest):
            return kind, digest
    return None


def wearers_in_roster(body: bytes) -> set[str]:
    """The digests of the wearers that a node's report lists."""
    try:
        return {wearer_digest(wearer["name"]) for wearer in orjson.loads(body)["wearers"]}
    except (ValueError, LookupError, TypeError, AttributeError):
        return set()


def notice_field(body: bytes, key: str) -> object:
    """None for a notice that cannot be read, which every server then ignores alike."""
    try:
        return orjson.loads(body)[key]
    except (ValueError, LookupError, TypeError):
        return None


def _digests(headset: str, wearer: str | None) -> str:
    return wearer_digest(headset) + ("" if wearer is None else f".{wearer_digest(wearer)}")
