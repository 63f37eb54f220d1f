"""What both clients share: the address, the place in the feed, when to try again, and requests."""

import json
import logging
import ssl
import time
from collections.abc import Iterable, Mapping
from http.client import HTTPException
from typing import Any
from urllib.error import HTTPError
from urllib.parse import quote, urlencode, urlsplit
from urllib.request import HTTPSHandler, ProxyHandler, Request, build_opener

from websockets.exceptions import InvalidStatus

from eegaffect_devices.core.errors import InputError

Json = dict[str, Any]

_SECURE = {"http": "", "https": "s", "ws": "", "wss": "s"}
_FIRST_RETRY_S, _SLOWEST_RETRY_S = 0.1, 5.0
_REQUEST_TIMEOUT_S = 60.0
log = logging.getLogger("eegaffect_service.client")


class BaseClient:
    """See `Client` for the arguments."""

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
        if parts.scheme not in _SECURE or not parts.netloc:
            raise InputError(f"{url!r} is not a server's address. Write it as in http://127.0.0.1:8000.")
        place = f"{_SECURE[parts.scheme]}://{parts.netloc}{parts.path.rstrip('/').removesuffix('/v1/feed')}"
        self.url, self.after = f"http{place}", after
        self._feed = f"ws{place}/v1/feed"
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        self._headsets = [headsets] if isinstance(headsets, str) else list(headsets)
        self._give_up_s = give_up_s
        self._tls = tls
        self._is_local = parts.hostname in ("127.0.0.1", "::1", "localhost")

    def _feed_arguments(self, types: list[str]) -> Json:
        """For `connect` of either kind."""
        query: list[tuple[str, object]] = [("types", ",".join(types)), *(("headset", name) for name in self._headsets)]
        if self.after is not None:
            query.append(("after", self.after))
        return {
            "uri": f"{self._feed}?{urlencode(query)}",
            "additional_headers": self._headers,
            "proxy": None if self._is_local else True,
            "compression": None,
            "max_size": 2**24,
            "close_timeout": 0.5,
            **({"ssl": self._tls} if self._tls else {}),
        }

    def _received(self, text: str | bytes) -> Json | None:
        """Move the place in the feed. None means that readings were skipped: connect again, and the store has them."""
        message: Json = json.loads(text)
        if message["type"] == "reading":
            self.after = message["id"]
        elif message["type"] == "hello" and self.after is None:
            self.after = message["last_id"]
        elif message["type"] == "gap" and message["reason"] == "slow":
            return None
        elif message["type"] == "gap" and message["reason"] == "unknown_id":
            self.after = message["until"]
        return message

    def _request(self, method: str, path: str, body: Mapping[str, Any] | None = None) -> Any:
        content = None if body is None else json.dumps(body).encode()
        request = Request(
            f"{self.url}/{path.lstrip('/')}", content, {"Content-Type": "application/json"}, method=method
        )
        for name, value in self._headers.items():
            request.add_unredirected_header(name, value)
        opener = build_opener(ProxyHandler({} if self._is_local else None), *self._https_handlers())
        try:
            with opener.open(request, timeout=_REQUEST_TIMEOUT_S) as answer:
                return json.loads(answer.read() or b"null")
        except HTTPError as error:
            with error:
                kind = InputError if error.code < 500 else ConnectionError
                raise kind(f"The server refused the request ({error.code}): {_detail(error.read(2**16))}") from None
        except (OSError, HTTPException) as error:
            cause = getattr(error, "reason", error)
            _raise_if_permanent(cause)
            raise ConnectionError(f"No answer from {self.url}: {cause}. Is eegaffect serve running there?") from error

    def _https_handlers(self) -> list[HTTPSHandler]:
        return [HTTPSHandler(context=self._tls)] if self._tls else []


class Retries:
    """The pauses between attempts to reach a feed, which double until a message arrives."""

    def __init__(self, feed: str, give_up_s: float | None) -> None:
        self._feed, self._give_up_s = feed, give_up_s
        self.succeeded()

    def succeeded(self) -> None:
        self._pause_s = _FIRST_RETRY_S
        self._failing_since: float | None = None

    def failed(self, error: Exception) -> None:
        """Raises if another attempt would not help, or if the time is up."""
        _raise_if_permanent(error)
        if self._failing_since is None:
            self._failing_since = time.monotonic()
            log.warning("No connection to %s (%s). Trying again.", self._feed, error)
        if self._give_up_s is not None and time.monotonic() - self._failing_since >= self._give_up_s:
            raise ConnectionError(f"No connection to {self._feed}: {error}") from error

    def next_pause_s(self) -> float:
        pause_s, self._pause_s = self._pause_s, min(self._pause_s * 2, _SLOWEST_RETRY_S)
        return pause_s


def is_reading(message: Json) -> bool:
    """Also logs a warning for readings that the server no longer has."""
    if message["type"] == "gap":
        log.warning("Readings after %(after)s are missing (%(reason)s).", message)
    return bool(message["type"] == "reading")


def event_body(label: str | int, headset: str | None, duration_s: float | None) -> Json:
    optional = {"headset": headset, "duration_s": None if duration_s is None else float(duration_s)}
    return {"label": str(label)} | {name: value for name, value in optional.items() if value is not None}


def headset_path(headset: str) -> str:
    return f"/v1/headsets/{quote(headset, safe='')}"


def session_path(session: str, action: str) -> str:
    return f"/v1/sessions/{quote(session, safe='')}/{action}"


def _detail(body: bytes) -> str:
    try:
        return str(json.loads(body)["detail"])[:500]
    except (ValueError, KeyError, TypeError):
        return body.decode(errors="replace")[:300]


def _raise_if_permanent(error: object) -> None:
    if isinstance(error, ssl.SSLCertVerificationError):
        raise InputError(f"The server's certificate is not trusted: {error.verify_message}. Pass tls=.") from error
    if isinstance(error, InvalidStatus) and error.response.status_code < 500:
        answer = _detail(bytes(error.response.body or b""))
        raise InputError(f"The server refused the connection ({error.response.status_code}): {answer}") from error
