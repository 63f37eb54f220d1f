"""Readings as OSC messages over UDP, for Max, Pure Data, TouchDesigner and the like."""

import re
import socket
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from eegaffect_devices.core.errors import InputError
from eegaffect_service.messages.message import Message

_FIELDS = {"reading": ("label", "valence", "arousal", "withheld"), "status": ("state",)}


class OscSender:
    def __init__(self, target: str) -> None:
        host, _, port = target.rpartition(":")
        if not (host and port.isdecimal() and 0 < int(port) < 65536):
            raise InputError(f"{target!r} is no target for OSC. Write HOST:PORT, as in 127.0.0.1:9000.")
        try:
            from pythonosc.udp_client import SimpleUDPClient
        except ImportError as error:
            raise InputError('OSC needs python-osc. Run: pip install "eegaffect[osc]"') from error
        self._client = SimpleUDPClient(_resolved(host.strip("[]")), int(port))

    def send(self, batch: Sequence[Message]) -> None:
        for message in batch:
            for field, value in _values(message):
                with suppress(OSError):  # Nobody is listening, or the network is down. UDP does not promise delivery.
                    self._client.send_message(f"/eegaffect/{_address_part(message.headset)}/{field}", value)


def _values(message: Message) -> Iterator[tuple[str, Any]]:
    """What follows the headset's name in each address, and the value to send there."""
    for field in _FIELDS.get(message.type, ()):
        if (value := message.fields[field]) is not None:
            yield field, value
    if message.type == "reading" and (probabilities := message.fields["probabilities"]):
        parts = [_address_part(name) for name in probabilities]
        for number, (part, value) in enumerate(zip(parts, probabilities.values(), strict=True), 1):
            # Classes in another script may all come out as underscores.
            yield f"probabilities/{part}{number if parts.count(part) > 1 else ''}", float(value)


def _address_part(name: str) -> str:
    """OSC addresses are ASCII, and give most punctuation a meaning."""
    return re.sub(r"[^A-Za-z0-9_.-]", "_", name)


def _resolved(host: str) -> str:
    """Looked up once, and not for every message. Most OSC receivers listen on IPv4 only."""
    try:
        return host if ":" in host else socket.gethostbyname(host)
    except (OSError, UnicodeError) as error:
        raise InputError(f"The OSC host {host!r} was not found. Check its name, or give its address.") from error
