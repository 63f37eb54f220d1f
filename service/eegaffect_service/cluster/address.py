"""Where the broker is and how to get in, checked before anything starts. No message from here holds a secret."""

import re
import ssl
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from eegaffect_devices.core.errors import InputError
from eegaffect_service.config.settings import Settings

_DEFAULT_PORT = 4222
_MAX_CREDS_BYTES = 65_536
_BLOCK = re.compile(r"BEGIN (NATS USER JWT|USER NKEY SEED)-+\s+([\w.=-]+)")


class Refused(InputError):
    """Trying again will not mend this, so at start-up it ends the server."""


@dataclass(frozen=True)
class Address:
    """`url` is fit to show, and `options` are those of nats-py's `connect`."""

    url: str
    options: dict[str, Any] = field(repr=False)


def broker_address(settings: Settings) -> Address | None:
    if settings.nats is None:
        if settings.nats_creds or settings.nats_ca or settings.nats_cert or settings.nats_key:
            raise InputError("The broker's credentials and certificates need a broker. Give --nats URL too.")
        return None
    url, options = _parse(settings.nats)
    if not find_spec("nats") or (settings.nats_creds and not find_spec("nkeys")):
        raise InputError('--nats needs the extra of that name. In eegaffect\'s folder, run: pip install ".[nats]"')
    if url.startswith("tls:") or settings.nats_ca or settings.nats_cert or settings.nats_key:
        options["tls"] = _tls(settings)
    if settings.nats_creds:
        options["user_credentials"] = _credentials(settings.nats_creds)
    return Address(url, {"servers": url, **options})


def explain(error: BaseException, *, encrypted: bool) -> Exception:
    """Why a connection could not be made."""
    text = str(error).removeprefix("nats: ").strip("' ") or type(error).__name__
    if isinstance(error, ssl.SSLCertVerificationError):
        return Refused(f"The broker's certificate is not trusted: {error.verify_message}. Give --nats-ca.")
    if "secure connection" in text.lower():
        return Refused("TLS was asked for, and the broker does not offer it. Give the broker a certificate.")
    if re.search("authoriz|authentication (expired|revoked)", text, re.IGNORECASE):
        return Refused("The broker refused these credentials. Check the user and password, the token or --nats-creds.")
    # A broker's TLS alert races with its hanging up, so this cannot be told from a broker that is stopping.
    if isinstance(error, ssl.SSLError) or (encrypted and isinstance(error, ConnectionResetError | BrokenPipeError)):
        return ConnectionError(f"TLS failed ({text}). If it wants a certificate, give --nats-cert and --nats-key")
    return ConnectionError("no answer" if isinstance(error, TimeoutError) else text)


def _parse(text: str) -> tuple[str, dict[str, Any]]:
    try:
        parts = urlsplit(text.strip() if "://" in text else f"nats://{text.strip()}")
        host, port = parts.hostname, parts.port or _DEFAULT_PORT
        sound = parts.scheme in ("nats", "tls") and not (parts.path.strip("/") or parts.query or parts.fragment)
    except ValueError:
        host, sound = None, False
    if not (sound and host and re.fullmatch(r"[\w.:%-]+", host)):
        raise InputError(
            "--nats takes one address, as nats://HOST:4222 or tls://HOST:4222, with USER:PASSWORD@ or TOKEN@ before "
            "the host if the broker asks for it. Percent-encode any / ? # or @ in those."
        )
    url = f"{parts.scheme}://{f'[{host}]' if ':' in host else host}:{port}"
    if parts.password is not None:
        return url, {"user": unquote(parts.username or ""), "password": unquote(parts.password)}
    return url, {"token": unquote(parts.username)} if parts.username else {}


def _tls(settings: Settings) -> ssl.SSLContext:
    if settings.nats_key and not settings.nats_cert:
        raise InputError("--nats-key needs its certificate. Give --nats-cert too.")
    try:
        context = ssl.create_default_context(cafile=settings.nats_ca)
    except OSError as error:
        raise InputError(f"Cannot use {settings.nats_ca}: {error.strerror}. --nats-ca takes a PEM file.") from error
    try:
        if settings.nats_cert:
            context.load_cert_chain(settings.nats_cert, settings.nats_key, password="")
    except OSError as error:
        raise InputError(
            f"Cannot use the certificate {settings.nats_cert}: {error.strerror}. "
            "--nats-cert and --nats-key take a matching pair of PEM files, without a passphrase."
        ) from error
    return context


def _credentials(path: Path) -> object:
    """Written afresh for nats-py, whose reader takes only the exact bytes that NATS's own tools write."""
    import nkeys
    from nats.aio.client import RawCredentials

    with path.open("rb") as file:
        content = file.read(_MAX_CREDS_BYTES)
    text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8", errors="replace")
    blocks = dict(_BLOCK.findall(text))
    try:
        jwt, seed = blocks["NATS USER JWT"], blocks["USER NKEY SEED"]
        nkeys.from_seed(bytearray(seed.encode())).sign(b"")
    except Exception:
        raise InputError(f"{path} holds no NATS user's JWT and seed. --nats-creds takes a .creds file.") from None
    parts = (("NATS USER JWT", jwt), ("USER NKEY SEED", seed))
    return RawCredentials(
        "".join(f"-----BEGIN {name}-----\n{value}\n------END {name}------\n" for name, value in parts)
    )
