"""The WebSocket feed."""

import asyncio
import time
from importlib.metadata import version
from typing import Any

from fastapi import APIRouter, WebSocket
from fastapi.responses import JSONResponse
from starlette.datastructures import QueryParams
from uvicorn.protocols.websockets.websockets_sansio_impl import WebSocketsSansIOProtocol

from eegaffect_devices.core.errors import InputError
from eegaffect_service.api.access import SUBPROTOCOL
from eegaffect_service.api.parameters import TheService
from eegaffect_service.feed.resume import follow
from eegaffect_service.feed.subscriber import ALL_TYPES, DEFAULT_TYPES, Interest, Subscriber, frame
from eegaffect_service.messages.message import SCHEMA_VERSION, to_json
from eegaffect_service.service import Service

VERSION = version("eegaffect")
_TRANSPORT = "eegaffect.transport"
router = APIRouter()


class SharedFrames(WebSocketsSansIOProtocol):
    """Hands the route its connection. Through ASGI, each message would wake a task and be framed once per client."""

    async def run_asgi(self) -> None:
        self.scope["extensions"][_TRANSPORT] = {"transport": self.transport}
        await super().run_asgi()


@router.websocket("/v1/feed")
async def feed(socket: WebSocket, service: TheService) -> None:
    hub = service.hub
    try:
        interest, after = _interest(socket.query_params), _after(socket.query_params)
    except InputError as error:
        return await socket.send_denial_response(JSONResponse({"detail": str(error)}, 400))
    if hub.clients >= (most := service.settings.max_clients):
        detail = f"This server takes up to {most} feed clients. Raise max_clients."
        return await socket.send_denial_response(JSONResponse({"detail": detail}, 503))
    hub.clients += 1
    try:
        await socket.accept(SUBPROTOCOL if SUBPROTOCOL in socket["subprotocols"] else None)
        transport = socket["extensions"][_TRANSPORT]["transport"]
        await _serve(socket, service, Subscriber(transport, interest, hub.last_id if after is None else after))
    finally:
        hub.clients -= 1
    return None


async def _serve(socket: WebSocket, service: Service, subscriber: Subscriber) -> None:
    subscriber.write(frame(to_json(_hello(service, subscriber.interest.headsets, socket["role"]))))
    tasks = [asyncio.create_task(job) for job in (follow(subscriber, service.hub, service.store), _until_gone(socket))]
    try:
        finished, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finished.pop().result()
    finally:
        for task in tasks:
            task.cancel()
        subscriber.drop_if_stuck()


def _hello(service: Service, wanted: frozenset[str], role: str) -> dict[str, Any]:
    running, now = service.timeline.running, time.time()
    return {
        "type": "hello",
        "schema_version": SCHEMA_VERSION,
        "version": VERSION,
        "role": role,
        "last_id": service.hub.last_id,
        "hop": service.settings.hop,
        "models": service.models(),
        "headsets": [each for each in service.room.describe() if not wanted or each["headset"] in wanted],
        "session": running._asdict() if running else None,
        "condition": service.timeline.condition("", now, now),
    }


async def _until_gone(socket: WebSocket) -> None:
    """The feed goes one way, so what a client sends is ignored."""
    while (await socket.receive())["type"] != "websocket.disconnect":
        pass


def _interest(query: QueryParams) -> Interest:
    types = frozenset(",".join(query.getlist("types")).split(",")) - {""} or DEFAULT_TYPES
    headsets = frozenset(query.getlist("headset")) - {""}
    if not types <= ALL_TYPES | {"hello", "gap"}:
        raise InputError(f"types takes any of {', '.join(sorted(ALL_TYPES))}, with commas between them.")
    if "trace" in types and not headsets:
        raise InputError("Traces are sent for named headsets only. Add headset=NAME.")
    return Interest(types, headsets)


def _after(query: QueryParams) -> int | None:
    if (text := query.get("after")) is None:
        return None
    if not (text.isascii() and text.isdecimal() and len(text) <= 18):
        raise InputError("after takes the id of the last reading that you saw, or 0 for all that are stored.")
    return int(text)
