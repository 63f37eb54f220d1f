"""Both ends of the latency benchmark, in two processes that share the machine's monotonic clock."""

import gc
import selectors
import socket
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
import orjson
from websockets.client import ClientProtocol
from websockets.frames import Opcode
from websockets.uri import parse_uri

PACKET = 25


class Received(NamedTuple):
    """A reading, and when each client had it."""

    headset: str
    end_s: float
    labelled: bool
    times: list[float]


def start_sender(paths, seconds):
    """It inherits this process's LSL configuration."""
    return subprocess.Popen([sys.executable, __file__, str(seconds), *paths], stdout=subprocess.PIPE)


def pushes_of(sender):
    """Waits for the end. When each packet was pushed, by headset and the second at which the packet ends."""
    return {(headset, end_s): at for headset, end_s, at in orjson.loads(sender.stdout.read())}


def _send(paths, seconds):
    """Stream each recording through an LSL outlet, in packets of 0.1 s.

    Each headset has a random phase, as headsets have that were switched on one by one.
    """
    from eegaffect_devices import read_recording
    from support.lsl_outlet import Outlet

    recordings = [read_recording(path) for path in paths]
    rate = recordings[0].rate
    signals = [np.ascontiguousarray(each.read(0, round(seconds * rate)).T) for each in recordings]
    outlets = [Outlet(f"desk-{number}", each.channels, rate) for number, each in enumerate(recordings)]
    for outlet in outlets:
        outlet.wait_for_consumer()
    phases = time.monotonic() + 1 + np.random.default_rng(0).uniform(0, 0.5, len(outlets))
    stops = range(PACKET, len(signals[0]) + 1, PACKET)
    schedule = sorted((phase + stop / rate, at, stop) for at, phase in enumerate(phases.tolist()) for stop in stops)
    pushed = []
    for due, at, stop in schedule:
        time.sleep(max(due - time.monotonic(), 0))
        pushed.append((outlets[at].name, stop / rate, time.monotonic()))
        outlets[at].lsl.push_chunk(signals[at][stop - PACKET : stop], due)
    return pushed


def listen(url, clients, seconds, counted=None):
    """Follow the whole feed on that many connections. Bytes are timed as they are read, and decoded afterwards.

    `counted` is given the number of messages of each type.
    """
    connections = dict(_connect(url) for _ in range(clients))
    reads = []
    # A collection in this process would count as the server's latency.
    gc.disable()
    with selectors.DefaultSelector() as selector:
        for connection in connections:
            selector.register(connection, selectors.EVENT_READ)
        settled = time.monotonic() + 1
        while time.monotonic() < settled + seconds:
            reads += [(key.fileobj, key.fileobj.recv(2**18), time.monotonic()) for key, _ in selector.select(1)]
    gc.enable()
    for connection in connections:
        connection.close()
    readings, counted = {}, Counter() if counted is None else counted
    for connection, data, at in reads:
        connections[connection].receive_data(data)
        for event in connections[connection].events_received():
            if getattr(event, "opcode", None) is Opcode.TEXT and at > settled:
                message = orjson.loads(event.data)
                counted[message["type"]] += 1
                _note(readings, message, at)
    return list(readings.values())


def _connect(url):
    address = parse_uri(url)
    connection, protocol = (
        socket.create_connection((address.host, address.port)),
        ClientProtocol(address, max_size=None),
    )
    protocol.send_request(protocol.connect())
    connection.sendall(b"".join(protocol.data_to_send()))
    return connection, protocol


def _note(readings, message, at):
    if message["type"] == "reading":
        first = Received(message["headset"], message["window"]["end_s"], bool(message["label"]), [])
        readings.setdefault(message["id"], first).times.append(at)


if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
    sys.stdout.buffer.write(orjson.dumps(_send(sys.argv[2:], float(sys.argv[1]))))
