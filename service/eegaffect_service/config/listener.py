"""The server's socket, and the settings that protect it, checked before anything slow starts."""

import errno
import ipaddress
import socket
import ssl

from eegaffect_devices.core.errors import InputError
from eegaffect_service.config.settings import Settings

# The system would let this grow to megabytes, and so hide for minutes that a client has stopped reading.
_SEND_BUFFER_BYTES = 131_072


def listen(settings: Settings) -> tuple[Settings, socket.socket]:
    """Open the port. The settings come back with its number, which the system chooses for port 0."""
    _check_access(settings)
    _check_tls(settings)
    host, port = settings.host, settings.port
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        plain = socket.create_server((host, port), family=family, backlog=1024)
    except (OSError, TypeError, UnicodeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise InputError(f"Port {port} is in use. Stop what uses it, or choose another with --port.") from error
        raise InputError(f"Cannot listen on {host}, port {port}: {error}. Check --host and --port.") from error
    # asyncio turns Nagle's delay off only on sockets that name their protocol.
    listener = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP, plain.detach())
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)
    return settings.model_copy(update={"port": listener.getsockname()[1]}), listener


def address_of(settings: Settings) -> str:
    """Where a browser on this machine finds the server."""
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(settings.host, settings.host)
    return f"{'https' if settings.tls_cert else 'http'}://{f'[{host}]' if ':' in host else host}:{settings.port}"


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower().removesuffix(".") == "localhost"


def _check_access(settings: Settings) -> None:
    """Refuse settings that would leave a server open, or that cannot mean what the operator meant."""
    if not settings.token and not is_loopback(settings.host):
        raise InputError(
            f"Other machines can reach {settings.host}, so a token is required. Set EEGAFFECT_TOKEN or give --token."
        )
    if settings.viewer_token and settings.token in (None, settings.viewer_token):
        raise InputError("A viewer's token needs another token for the operator. Give --token a different value.")
    for origin in settings.allow_origins:
        scheme, _, place = origin.partition("://")
        if not (scheme and place) or "/" in place or "*" in place:
            raise InputError(f"{origin!r} is not an origin. Write SCHEME://HOST[:PORT], as in http://localhost:3000.")


def _check_tls(settings: Settings) -> None:
    if settings.tls_key and not settings.tls_cert:
        raise InputError("--tls-key needs its certificate. Give --tls-cert too.")
    try:
        if settings.tls_cert:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(settings.tls_cert, settings.tls_key, password="")
    except OSError as error:
        raise InputError(
            f"Cannot use the certificate {settings.tls_cert}: {error.strerror}. "
            "--tls-cert and --tls-key take a matching pair of PEM files, without a passphrase."
        ) from error
