"""How the server listens on Windows, tried here on whatever system runs the tests."""

import socket
import struct
import sys
from contextlib import ExitStack, suppress

from support import server as servers
from support.server import Server, wait_for

AS_ON_WINDOWS = """
import sys, types
from eegaffect_service import cli, server
from eegaffect_service.config.windows_sockets import BoundedListener
server.platform = types.SimpleNamespace(system=lambda: "Windows")
server.BoundedListener = lambda listener: BoundedListener(listener, most=5)
cli.main()
"""


def is_served(client):
    with suppress(OSError):
        client.sendall(b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n")
        return client.recv(1000).startswith(b"HTTP/1.1 200")
    return False


def test_resets_and_too_many_clients_leave_the_server_listening(tmp_path, monkeypatch):
    monkeypatch.setattr(servers, "EEGAFFECT", (sys.executable, "-c", AS_ON_WINDOWS))
    with Server("--source", "sim:1", data_dir=tmp_path) as server:

        def connect():
            return socket.create_connection(("127.0.0.1", server.port), timeout=60)

        def serves_one_more():
            with connect() as client:
                return is_served(client)

        with ExitStack() as clients:
            assert [is_served(clients.enter_context(connect())) for _ in range(7)] == [True] * 5 + [False] * 2
        for _ in range(20):
            with connect() as client:
                client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        wait_for(serves_one_more)
        with server.feed() as feed:
            feed.until(type="signal")
        assert (server.stop(), "Traceback" in server.log) == (0, False)
