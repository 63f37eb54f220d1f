"""A client of the feed that reconnects, and resumes where it left off."""

import json
import logging
import ssl
import time
from collections.abc import Iterable, Iterator
from typing import Any
from urllib.parse import urlencode, urlsplit

from websockets.exceptions import InvalidStatus, WebSocketException
from websockets.sync.client import ClientConnection, connect

from eegaffect_devices.core.errors import InputError

_SCHEMES = {"http": "ws", "https": "wss", "ws": "ws", "wss": "wss"}
_FIRST_RETRY_S, _SLOWEST_RETRY_S = 0.1, 5.0
log = logging.getLogger(__name__)


class Client:
    """Each reading comes once and in order, through lost connections, restarts of the server and slow reading.

    Args:
        url: The server's address.
        headsets: Only these, if any are named.
        after: The id of the last reading seen earlier; 0 for all that are stored; None to start with the next.
        give_up_s: Raise ConnectionError once the server has been out of reach for this long. None tries for ever.
        tls: For a certificate that the system does not trust.

    Attributes:
        after: The id of the last reading handed over. Keep it, to resume in another run.
    """

    def __init__(
        self,
        url: str = "http://127.0.0.1:8000",
        *,
        token: str | None = None,
        headsets: Iterable[str] = (),
        after: int | None = None,
        give_up_s: float | None = None,
        tls: ssl.SSLContext | None = None,
    ) -> None:
        parts = urlsplit(url)
        if parts.scheme not in _SCHEMES or not parts.netloc:
            raise InputError(f"{url!r} is not a server's address. Write it as in http://127.0.0.1:8000.")
        self.after = after
        self._feed = (
            f"{_SCHEMES[parts.scheme]}://{parts.netloc}{parts.path.rstrip('/').removesuffix('/v1/feed')}/v1/feed"
        )
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        self._headsets = [headsets] if isinstance(headsets, str) else list(headsets)
        self._give_up_s = give_up_s
        self._tls = tls
        self._is_local = parts.hostname in ("127.0.0.1", "::1", "localhost")

    def readings(self) -> Iterator[dict[str, Any]]:
        """Readings only. Those that the server no longer has are logged as a warning."""
        for message in self.messages(["reading"]):
            if message["type"] == "reading":
                yield message
            elif message["type"] == "gap":
                log.warning("Readings after %(after)s are missing (%(reason)s).", message)

    def messages(self, types: Iterable[str] = ()) -> Iterator[dict[str, Any]]:
        """Messages of these types, or of the default ones; with a `hello` per connection, and `gap` for real losses."""
        chosen = [("types", ",".join(types)), *(("headset", name) for name in self._headsets)]
        retry_s, heard = _FIRST_RETRY_S, time.monotonic()
        while True:
            try:
                with self._connect(chosen) as connection:
                    for message in self._follow(connection):
                        yield message
                        retry_s, heard = _FIRST_RETRY_S, time.monotonic()
            except (OSError, WebSocketException) as error:
                _raise_if_lasting(error)
                if retry_s == _FIRST_RETRY_S:
                    heard = time.monotonic()
                    log.warning("No connection to %s (%s). Trying again.", self._feed, error)
                if self._give_up_s is not None and time.monotonic() - heard >= self._give_up_s:
                    raise ConnectionError(f"No connection to {self._feed}: {error}") from error
            time.sleep(retry_s)
            retry_s = min(retry_s * 2, _SLOWEST_RETRY_S)

    def _connect(self, chosen: list[tuple[str, str]]) -> ClientConnection:
        query = urlencode(chosen if self.after is None else [*chosen, ("after", self.after)])
        return connect(
            f"{self._feed}?{query}",
            additional_headers=self._headers,
            ssl=self._tls,
            proxy=None if self._is_local else True,
            compression=None,
            max_size=2**24,
            close_timeout=0.5,
        )

    def _follow(self, connection: ClientConnection) -> Iterator[dict[str, Any]]:
        while True:
            message = json.loads(connection.recv())
            if message["type"] == "reading":
                self.after = message["id"]
            elif message["type"] == "hello" and self.after is None:
                self.after = message["last_id"]
            elif message["type"] == "gap" and message["reason"] == "slow":
                return  # The store has them: connect again, and ask.
            elif message["type"] == "gap" and message["reason"] == "unknown_id":
                self.after = message["until"]
            yield message


def _raise_if_lasting(error: Exception) -> None:
    """Trying again mends neither a refusal nor a bad certificate."""
    if isinstance(error, ssl.SSLCertVerificationError):
        raise InputError(f"The server's certificate is not trusted: {error.verify_message}. Pass tls=.") from error
    if isinstance(error, InvalidStatus) and error.response.status_code < 500:
        answer = bytes(error.response.body or b"").decode(errors="replace")[:300]
        raise InputError(f"The server refused the connection ({error.response.status_code}): {answer}") from error
