"""Runs a service under uvicorn, until Ctrl-C or SIGTERM."""

import asyncio
import gc
import logging
import os
import platform
import socket
import sys
from collections.abc import Callable
from types import FrameType

import uvicorn
from threadpoolctl import threadpool_limits

from eegaffect_devices.core.quoting import shown
from eegaffect_service.api.app import build_app
from eegaffect_service.api.feed import SharedFrames
from eegaffect_service.config.limits import MAX_REQUEST_BYTES
from eegaffect_service.config.listener import address_of, is_loopback
from eegaffect_service.config.windows_sockets import BoundedListener
from eegaffect_service.service import Service

log = logging.getLogger(__name__)


def run(service: Service, listener: socket.socket, on_ready: Callable[[], object] | None = None) -> None:
    # Headsets already fill the cores, a thread each. The variable is for libraries that a later model loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    threadpool_limits(1)
    # With the default of 5 ms, one busy thread would hold a finished reading back for that long at every hand-over.
    sys.setswitchinterval(0.001)
    try:
        server = _Server(service, on_ready)
        if platform.system() == "Windows":
            with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
                runner.run(server.serve([BoundedListener(listener)]))
        else:
            server.run([listener])
    finally:
        service.close()


class _Server(uvicorn.Server):
    def __init__(self, service: Service, on_ready: Callable[[], object] | None) -> None:
        config = uvicorn.Config(
            build_app(service),
            ws=SharedFrames,
            ws_per_message_deflate=False,
            ws_max_size=MAX_REQUEST_BYTES,
            # A frozen tab that wakes within this time finds a gap, and not a closed connection.
            ws_ping_timeout=300,
            lifespan="off",
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_graceful_shutdown=2,
            ssl_certfile=service.settings.tls_cert,
            ssl_keyfile=service.settings.tls_key,
        )
        super().__init__(config)
        self._service = service
        self._on_ready = on_ready

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        self._service.hub.attach(asyncio.get_running_loop())
        await asyncio.to_thread(self._service.start)
        await super().startup(sockets)
        # Keeps the collector from walking every imported module while readings wait.
        gc.freeze()
        self._greet()
        if self._on_ready:
            self._on_ready()

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """Unlike uvicorn's own, this does not raise the signal again afterwards, which would cut the closing short."""
        self.force_exit, self.should_exit = self.should_exit, True

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        log.info("Stopping.")
        self._service.room.stop()
        await super().shutdown(sockets)

    def _greet(self) -> None:
        settings = self._service.settings
        if not self._service.catalog.summaries() and (settings.headsets or not settings.nats):
            log.info("No model is loaded, so no emotion is inferred: the feed holds signal quality and band power.")
            log.info("For labels with no training, choose the starter in the dashboard, or add --model starter.")
        if not is_loopback(settings.host) and not settings.tls_cert:
            log.warning("Tokens and readings cross the network unencrypted. Give --tls-cert and --tls-key.")
        log.info("Data is kept in %s", self._service.folder.path)
        log.info("Serving on %s (Ctrl-C stops)", address_of(settings))


class _PlainText(logging.Formatter):
    """Names come from streams and requests, and must not forge a line or steer the terminal."""

    def formatMessage(self, record: logging.LogRecord) -> str:
        return shown(super().formatMessage(record), 2000)


def log_to_standard_error() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_PlainText("%(asctime)s %(levelname)s %(message)s", "%H:%M:%S"))
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    logging.getLogger("eegaffect_service").setLevel(logging.INFO)
