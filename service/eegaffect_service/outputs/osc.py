"""Readings as OSC messages over UDP, for Max, Pure Data, TouchDesigner and the like."""

import re
import socket
from collections.abc import Sequence
from contextlib import suppress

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
            for field in _FIELDS.get(message.type, ()):
                if (value := message.fields[field]) is not None:
                    # OSC addresses are ASCII, and give most punctuation a meaning.
                    address = f"/eegaffect/{re.sub(r'[^A-Za-z0-9_.-]', '_', message.headset)}/{field}"
                    with suppress(OSError):  # Nobody is listening, or the network is down: UDP promises no more.
                        self._client.send_message(address, value)


def _resolved(host: str) -> str:
    """Looked up once, and not for every message. Most OSC receivers listen on IPv4 only."""
    try:
        return host if ":" in host else socket.gethostbyname(host)
    except (OSError, UnicodeError) as error:
        raise InputError(f"The OSC host {host!r} was not found. Check its name, or give its address.") from error
