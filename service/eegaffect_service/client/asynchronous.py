"""The client for programs that use asyncio."""

import asyncio
from collections.abc import AsyncGenerator, Iterable, Mapping
from contextlib import aclosing
from typing import Any

from websockets.asyncio.client import connect
from websockets.exceptions import WebSocketException

from eegaffect_service.client.base import BaseClient, Json, Retries, event_body, headset_path, is_reading, session_path


class AsyncClient(BaseClient):
    """`Client`, with the same arguments and methods, for asyncio. Nothing in it blocks the event loop.

    Example:
        >>> client = AsyncClient("http://127.0.0.1:8000")
        >>> await client.post_event("rest")
        >>> async for reading in client.readings():
        ...     print(reading["label"])
    """

    async def readings(self) -> AsyncGenerator[Json, None]:
        """Each reading, once and in order."""
        async with aclosing(self.messages(["reading"])) as messages:
            async for message in messages:
                if is_reading(message):
                    yield message

    async def messages(self, types: Iterable[str] = ()) -> AsyncGenerator[Json, None]:
        """Messages of these types, or of the default ones."""
        chosen, retries = [types] if isinstance(types, str) else list(types), Retries(self._feed, self._give_up_s)
        while True:
            try:
                async with connect(**self._feed_arguments(chosen)) as connection:
                    while message := self._received(await connection.recv()):
                        yield message
                        retries.succeeded()
            except (OSError, WebSocketException) as error:
                retries.failed(error)
            await asyncio.sleep(retries.next_pause_s())

    async def post_event(
        self, label: str | int, *, headset: str | None = None, duration_s: float | None = None
    ) -> Json:
        """Say what happens now, as `Client.post_event` does."""
        return dict(await self.request("POST", "/v1/events", event_body(label, headset, duration_s)))

    async def set_wearer(self, headset: str, wearer: str | None) -> Json:
        """Say who has this headset on."""
        return dict(await self.request("PATCH", headset_path(headset), {"wearer": wearer}))

    async def start_session(self, name: str) -> str:
        """Start a session, and return its id."""
        return str((await self.request("POST", "/v1/sessions", {"name": name}))["session"])

    async def end_session(self, session: str = "last") -> Json:
        """End the session with this id or name."""
        return dict(await self.request("POST", session_path(session, "end"), {}))

    async def summary(self, session: str = "last") -> Json:
        """A session's results by wearer and by condition."""
        return dict(await self.request("GET", session_path(session, "summary")))

    async def request(self, method: str, path: str, body: Mapping[str, Any] | None = None) -> Any:
        """Call any JSON route, as `Client.request` does."""
        return await asyncio.to_thread(self._request, method, path, body)
