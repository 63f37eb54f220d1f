"""A connection to NATS, and the few things that are asked of JetStream through it."""

import asyncio
import secrets
from base64 import b64decode
from collections.abc import AsyncIterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any, TypeAlias

import orjson
from nats.aio.client import Client
from nats.aio.msg import Msg
from nats.errors import NoRespondersError

from eegaffect_service.cluster import wire
from eegaffect_service.cluster.address import Address, Refused, explain
from eegaffect_service.headsets.remote_headsets import FORGET_AFTER_S
from eegaffect_service.messages.message import timestamp, to_json

# A subject, a body, and the value of the header that keeps it from being stored twice.
Outgoing: TypeAlias = tuple[str, bytes, str | None]

_NANOSECONDS = 10**9
_ANSWER_S = 10.0
_PULL_S = 1.0
_PULL_AT_ONCE = 500
_NO_SUCH_STREAM, _STREAM_EXISTS, _NO_SUCH_MESSAGE, _NOT_FOR_THIS_ACCOUNT = 10059, 10058, 10037, 10039


class BrokerError(Exception):
    def __init__(self, text: str, code: int = 0) -> None:
        super().__init__(text)
        self.code = code


@dataclass(frozen=True)
class Batch:
    """The next messages of the log.

    Attributes:
        level_at: If they end it, a time on the loop's clock at which the log held no more.
    """

    records: list[wire.Record]
    level_at: float | None


class Broker:
    """Lasts for one connection: the link makes a new one after any failure, so that nothing is half remembered."""

    def __init__(self) -> None:
        self.client = Client()
        self._lost = asyncio.Event()
        self._error: Exception | None = None
        self._receipts: asyncio.Queue[Msg] = asyncio.Queue()
        self._sending = asyncio.Lock()

    async def connect(self, address: Address, name: str) -> None:
        try:
            await self.client.connect(
                name=f"eegaffect {name}",
                allow_reconnect=False,
                max_reconnect_attempts=1,
                reconnect_time_wait=0,
                connect_timeout=5,
                no_echo=True,
                error_cb=self._on_error,
                closed_cb=self._on_closed,
                **address.options,
            )
        except Exception as error:
            raise explain(self._error or error, encrypted="tls" in address.options) from None
        self._receipt_inbox = await self._inbox(self._receipts)

    async def watch(self) -> None:
        """Raises once the connection is of no more use."""
        await self._lost.wait()
        raise BrokerError(str(self._error) if _is_denial(self._error) else "the connection was closed")

    async def close(self) -> None:
        with suppress(Exception):
            await asyncio.wait_for(self.client.close(), 1)

    async def open_log(self) -> tuple[str, int]:
        """Create the streams where they are missing. Returns the log's identity and its last sequence number."""
        rosters = {"storage": "memory", "max_msgs_per_subject": 1, "max_age": int(FORGET_AFTER_S) * _NANOSECONDS}
        await self._stream(wire.ROSTER_STREAM, subjects=[f"{wire.ROSTER}*"], **rosters)
        return await self._open_on_disk(wire.LOG_STREAM, wire.LOG)

    async def open_sessions(self) -> tuple[str, int]:
        """As `open_log`, for the stream of sessions, events and measures."""
        return await self._open_on_disk(wire.SESSION_STREAM, wire.SESSIONS)

    async def send(self, messages: Sequence[Outgoing]) -> None:
        """Append to the log, in order, and wait until all is stored."""
        async with self._sending:
            for subject, body, message_id in messages:
                headers = {wire.MESSAGE_ID_HEADER: message_id} if message_id else None
                await self.client.publish(subject, body, self._receipt_inbox, headers)
            async with asyncio.timeout(_ANSWER_S):
                for _ in messages:
                    _answer((await self._receipts.get()).data)

    async def read(self, after: int, stream: str = wire.LOG_STREAM) -> AsyncIterator[Batch]:
        """A stream from there on, for ever. A batch comes at least once a second, if only an empty one."""
        consumer = await self._consumer(stream, deliver_policy="by_start_sequence", opt_start_seq=after + 1)
        pull = f"$JS.API.CONSUMER.MSG.NEXT.{stream}.{consumer['name']}"
        arrivals: asyncio.Queue[Msg] = asyncio.Queue()
        inbox, delivered = await self._inbox(arrivals), 0
        wish: dict[str, object] = {"no_wait": True}
        while True:
            asked_at, due = asyncio.get_running_loop().time(), _PULL_AT_ONCE
            await self.client.publish(pull, to_json({"batch": due, **wish}), inbox)
            while due:
                records, level = [], False
                for message in await _all_of(arrivals):
                    if not message.reply:
                        _check_end_of_pull(message)
                        due, level = 0, True
                        break
                    sequence, number, pending = _numbers_of(message)
                    if number != (delivered := delivered + 1):
                        raise BrokerError("a message was dropped on the way")
                    message_id = (message.headers or {}).get(wire.MESSAGE_ID_HEADER, "")
                    records.append(wire.Record(sequence, message.subject, message.data, message_id))
                    due, level = due - 1, not pending
                if level:
                    wish = {"expires": int(_PULL_S * _NANOSECONDS)}
                yield Batch(records, asked_at if level else None)

    async def last_rosters(self) -> list[tuple[str, bytes, float]]:
        """Each node's last report: its subject, its body, and its age by the broker's own clock."""
        state = await self._ask(f"STREAM.INFO.{wire.ROSTER_STREAM}", subjects_filter=f"{wire.ROSTER}*")
        now = datetime.fromisoformat(state.get("ts") or state["state"]["last_ts"])
        found = []
        for subject in state["state"].get("subjects") or ():
            with suppress(_Missing):
                stored = (await self._ask(f"STREAM.MSG.GET.{wire.ROSTER_STREAM}", last_by_subj=subject))["message"]
                age_s = max((now - datetime.fromisoformat(stored["time"])).total_seconds(), 0)
                found.append((subject, b64decode(stored.get("data", "")), age_s))
        return found

    async def drop_roster(self, subject: str) -> None:
        await self._ask(f"STREAM.PURGE.{wire.ROSTER_STREAM}", filter=subject)

    async def purge(self, subjects: str, before: int, stream: str = wire.LOG_STREAM) -> int:
        """Delete the messages below this sequence number whose subject matches, and count them."""
        # To the broker, 0 means all of them, and to some versions so does 1.
        if before <= 1:
            return 0
        return int((await self._ask(f"STREAM.PURGE.{stream}", 120, filter=subjects, seq=before)).get("purged", 0))

    async def first_since(self, moment: datetime, stream: str = wire.LOG_STREAM) -> int:
        """The sequence number of the first message that the broker stored since then, or of its next one."""
        consumer = await self._consumer(stream, deliver_policy="by_start_time", opt_start_time=timestamp(moment))
        await self._ask(f"CONSUMER.DELETE.{stream}.{consumer['name']}")
        return int(consumer["delivered"]["stream_seq"]) + 1

    async def _open_on_disk(self, name: str, prefix: str) -> tuple[str, int]:
        found = await self._stream(
            name, subjects=[f"{prefix}>"], storage="file", description=f"log {secrets.token_hex(8)}"
        )
        return found["config"].get("description", "log"), found["state"]["last_seq"]

    async def _consumer(self, stream: str, **start: object) -> dict[str, Any]:
        config = {"ack_policy": "none", "mem_storage": True, "inactive_threshold": 30 * _NANOSECONDS, **start}
        return await self._ask(f"CONSUMER.CREATE.{stream}", stream_name=stream, config=config)

    async def _stream(self, name: str, /, **config: object) -> dict[str, Any]:
        """One that exists stays as it is, since its operator may have given it replicas."""
        with suppress(_Missing):
            return await self._ask(f"STREAM.INFO.{name}")
        try:
            return await self._ask(f"STREAM.CREATE.{name}", name=name, **config)
        except BrokerError as error:
            if error.code != _STREAM_EXISTS:
                raise
        return await self._ask(f"STREAM.INFO.{name}")

    async def _ask(self, what: str, timeout: float = _ANSWER_S, /, **request: object) -> dict[str, Any]:
        try:
            reply = await self.client.request(f"$JS.API.{what}", to_json(request) if request else b"", timeout)
        except NoRespondersError:
            raise _no_jetstream() from None
        return _answer(reply.data)

    async def _inbox(self, queue: asyncio.Queue[Msg]) -> str:
        inbox = self.client.new_inbox()
        await self.client.subscribe(inbox, cb=queue.put)
        return inbox

    async def _on_error(self, error: Exception) -> None:
        self._error = error
        if _is_denial(error):
            self._lost.set()

    async def _on_closed(self) -> None:
        self._lost.set()


class _Missing(BrokerError):
    pass


def _answer(body: bytes) -> dict[str, Any]:
    if not body:
        raise BrokerError("its log is gone")
    answer: dict[str, Any] = orjson.loads(body)
    if error := answer.get("error"):
        code = error.get("err_code", 0)
        if code == _NOT_FOR_THIS_ACCOUNT:
            raise _no_jetstream()
        raise (_Missing if code in (_NO_SUCH_STREAM, _NO_SUCH_MESSAGE) else BrokerError)(error["description"], code)
    return answer


def _is_denial(error: Exception | None) -> bool:
    return "permissions violation" in str(error).lower()


def _no_jetstream() -> Refused:
    return Refused("The broker has no JetStream for this account. Start nats-server with --jetstream.")


async def _all_of(queue: asyncio.Queue[Msg]) -> list[Msg]:
    async with asyncio.timeout(_ANSWER_S):
        first = await queue.get()
    return [first, *(queue.get_nowait() for _ in range(queue.qsize()))]


def _check_end_of_pull(message: Msg) -> None:
    headers = message.headers or {}
    if headers.get("Status") not in ("404", "408"):
        raise BrokerError(headers.get("Description", "its log is gone"))


def _numbers_of(message: Msg) -> tuple[int, int, int]:
    """Its place in the log and among those delivered, and how many follow it."""
    found = message.metadata
    return found.sequence.stream, found.sequence.consumer, found.num_pending
