"""Who may do what. Every request passes through here, and whatever is not listed as public needs a role."""

import hmac
import logging
import time
from base64 import urlsafe_b64encode
from urllib.parse import urlsplit

from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from eegaffect_service.config.limits import MAX_REQUEST_BYTES
from eegaffect_service.config.listener import is_loopback
from eegaffect_service.config.settings import Settings
from eegaffect_service.messages.schemas import Role

# None of these holds data: the dashboard has to load before it can ask for a token.
PUBLIC_PATHS = frozenset({"/", "/healthz", "/docs", "/openapi.json", "/favicon.ico"})
PUBLIC_PREFIX = "/static/"
SUBPROTOCOL = "eegaffect.v1"
TOKEN_SUBPROTOCOL = "eegaffect.token."
_READING_METHODS = ("GET", "HEAD")
# A page that is refused tries again and again, so each refusal is logged once a minute, and only so many kinds.
_LOG_EVERY_S, _MOST_LOGGED = 60.0, 20
log = logging.getLogger(__name__)


class Guard:
    """ASGI middleware. It leaves the caller's role in `scope["role"]`."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._settings = settings
        self._hosts = {_split(host)[0] for host in settings.allow_hosts}
        # A page that rebinds a name to this server has no token, so a server for the network takes any name by default.
        self._any_host = not self._hosts and not is_loopback(settings.host)
        self._tokens: dict[Role, str | None] = {"operator": settings.token, "viewer": settings.viewer_token}
        self._logged: set[str] = set()
        self._logged_since = 0.0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "lifespan":
            request = HTTPConnection(scope)
            scope["role"] = self._role(request)
            if refusal := self._wrong_place(request) or _wrong_role(scope) or _wrong_size(request):
                status, detail = refusal
                if status in (401, 403):
                    self._log_refusal(request, status, detail)
                challenge = {"WWW-Authenticate": "Bearer"} if status == 401 else None
                return await JSONResponse({"detail": detail}, status, challenge)(scope, receive, send)
        return await self._app(scope, receive, send)

    def _log_refusal(self, request: HTTPConnection, status: int, detail: str) -> None:
        """Never with the token that was offered, or the URL, which may hold one."""
        headers = request.headers
        if status == 401 and (
            "authorization" in headers or TOKEN_SUBPROTOCOL in headers.get("sec-websocket-protocol", "")
        ):
            detail = "Its token is not one of this server's."
        asked = "".join(f", {key} {headers[key][:100]!r}" for key in ("host", "origin") if key in headers)
        line = f"Refused a request from {request.client.host if request.client else 'this machine'}{asked}: {detail}"
        if time.monotonic() - self._logged_since > _LOG_EVERY_S:
            self._logged, self._logged_since = set(), time.monotonic()
        if line not in self._logged and len(self._logged) < _MOST_LOGGED:
            self._logged.add(line)
            log.warning("%s", line)

    def _wrong_place(self, request: HTTPConnection) -> tuple[int, str] | None:
        host, port = _split(request.headers.get("host", ""))
        if not (self._any_host or is_loopback(host) or host in self._hosts or host == self._settings.host):
            return 403, "This server does not answer to that host name. Allow it with --allow-host."
        origin = request.headers.get("origin")
        if origin is None or origin in self._settings.allow_origins:
            return None
        page_host, page_port = _split(origin.partition("://")[2])
        if page_host and page_port == port and (page_host == host or (is_loopback(page_host) and is_loopback(host))):
            return None
        return 403, "Pages from that origin may not use this server. Allow it with --allow-origin."

    def _role(self, request: HTTPConnection) -> Role | None:
        if not self._settings.token:
            return "operator"
        scheme, _, bearer = request.headers.get("authorization", "").partition(" ")
        offers = [bearer.strip()] if scheme.lower() == "bearer" else []
        for role, token in self._tokens.items():
            if token and (_among(token, offers) or _among(_as_subprotocol(token), request.get("subprotocols", ()))):
                return role
        return None


def _wrong_role(scope: Scope) -> tuple[int, str] | None:
    reading = scope.get("method", "GET") in _READING_METHODS
    if reading and (scope["path"] in PUBLIC_PATHS or scope["path"].startswith(PUBLIC_PREFIX)):
        return None
    if scope["role"] is None:
        return 401, "This server needs a token. Send it in the header Authorization: Bearer TOKEN."
    if not reading and scope["role"] != "operator":
        return 403, "A viewer's token cannot change anything. Use the operator's."
    return None


def _wrong_size(request: HTTPConnection) -> tuple[int, str] | None:
    if "transfer-encoding" in request.headers:
        return 411, "Send the body with a Content-Length."
    length = request.headers.get("content-length", "0")
    if not length.isdecimal() or len(length) > 20 or int(length) > MAX_REQUEST_BYTES:
        return 413, f"A request's body can have up to {MAX_REQUEST_BYTES} bytes."
    return None


def _as_subprotocol(token: str) -> str:
    """Browsers cannot set a WebSocket's headers, and a token in its URL would end up in logs."""
    return TOKEN_SUBPROTOCOL + urlsafe_b64encode(token.encode()).decode().rstrip("=")


def _among(secret: str, offers: list[str]) -> bool:
    return any(hmac.compare_digest(secret.encode(), offer.encode(errors="replace")) for offer in offers)


def _split(authority: str) -> tuple[str, int | None]:
    try:
        parts = urlsplit(f"//{authority}")
        return "" if parts.username is not None else parts.hostname or "", parts.port
    except ValueError:
        return "", None
