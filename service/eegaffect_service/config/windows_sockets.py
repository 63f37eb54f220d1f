"""Serving on Windows, whose default event loop closes the listening socket if a client resets while being accepted.

The selector loop does not do that (python/cpython#93821), but fails once it has 512 sockets, so this one stays below.
"""

import socket
from typing import Any
from weakref import WeakSet

MAX_CONNECTIONS = 480


class BoundedListener(socket.socket):
    """Takes over a listening socket, and hangs up on new clients while `most` are connected."""

    def __init__(self, listener: socket.socket, most: int = MAX_CONNECTIONS) -> None:
        super().__init__(listener.family, listener.type, listener.proto, listener.detach())
        self._most = most
        self._accepted: WeakSet[socket.socket] = WeakSet()

    def accept(self) -> tuple[socket.socket, Any]:
        connection, address = super().accept()
        if sum(each.fileno() != -1 for each in self._accepted) >= self._most:
            connection.close()
            # asyncio passes over this error, and goes on listening.
            raise ConnectionAbortedError
        self._accepted.add(connection)
        return connection, address
