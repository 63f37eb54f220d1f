"""A real NATS server on loopback, and servers of a room that run inside the test's own process."""

import asyncio
import re
import shutil
import subprocess
import sysconfig
from pathlib import Path

import nats
import orjson

from eegaffect_service.cluster import wire
from eegaffect_service.config.settings import load_settings
from eegaffect_service.messages.message import Message, timestamp
from eegaffect_service.service import Service
from eegaffect_service.storage.queries import Selection, read_page
from support.server import wait_for

NATS_SERVER = shutil.which("nats-server", path=sysconfig.get_path("scripts")) or "nats-server"


class Broker:
    """Use it in a `with`. It has no monitoring port and joins no cluster. `config` is in NATS's own format."""

    def __init__(self, folder, config="", jetstream=True):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        (self.folder / "nats.conf").write_text(config or "debug: false")
        self.store = self.folder / "store"
        self._flags = ["--jetstream", "--store_dir", self.store] if jetstream else []
        self.port = -1
        self.start()

    def start(self):
        """Also starts it again, on the same port."""
        log = self.folder / "log"
        with log.open("w") as file:
            place = ["--addr", "127.0.0.1", "--port", str(self.port), "--config", self.folder / "nats.conf"]
            self.process = subprocess.Popen([NATS_SERVER, *place, *self._flags], stderr=file)
        wait_for(lambda: "Server is ready" in log.read_text() or self.process.poll() is not None, log.read_text)
        assert self.process.poll() is None, log.read_text()
        self.port = int(re.search(r"client connections on 127.0.0.1:(\d+)", log.read_text())[1])
        self.url = f"nats://127.0.0.1:{self.port}"

    def kill(self):
        self.process.kill()
        self.process.wait()

    def use(self, job):
        """The result of `await job(client)`, with a client of nats-py's."""

        async def connected():
            client = await nats.connect(self.url, allow_reconnect=False, connect_timeout=30)
            try:
                return await job(client)
            finally:
                await client.close()

        return asyncio.run(connected())

    def subjects(self, stream=wire.LOG_STREAM):
        """How many messages a stream holds under each subject."""
        found = self.use(lambda client: client.jetstream(timeout=30).stream_info(stream, ">"))
        return found.state.subjects or {}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()


def reading(headset, step):
    """A reading of the usual size, told from its headset's others by `window.start_s`."""
    chances = {"HVHA": 0.5812, "HVLA": 0.1304, "LVHA": 0.2203, "LVLA": 0.0681}
    fields = {"time": timestamp(), "window": {"start_s": step, "end_s": step + 9}, "label": "HVHA", "emotion": "happy"}
    fields |= {"valence": 0.4232, "arousal": 0.603, "probabilities": chances, "withheld": None}
    return Message(
        "reading", headset, fields | {"quality": {"F3": "good", "C4": "good"}, "bridged": 0, "model": "3f9c1a"}
    )


class Member(Service):
    """A service without its web server, to which a test hands readings itself."""

    def __init__(self, folder, url, *sources, **settings):
        super().__init__(load_settings(None, list(sources), {"data_dir": folder, "nats": url, **settings}))
        try:
            self.start()
        except BaseException:
            self.close()
            raise

    def make(self, headset, steps):
        for step in steps:
            self.journal.publish(reading(headset, step))
        self.journal.call(lambda: None)

    def readings(self, *headsets):
        return [orjson.loads(json) for _, json in read_page(self.store.path, Selection(headsets), 10**9)]

    def steps(self, headset):
        return [each["window"]["start_s"] for each in self.readings(headset)]

    def wait_for_steps(self, headset, steps):
        wait_for(lambda: self.steps(headset) == list(steps), lambda: f"{steps} of {headset}: {self.steps(headset)}")

    def wait_for_link(self, up=True):
        wait_for(lambda: (self.link.problem is None) == up, "the link to change")

    def close(self):
        if not self._closing.is_set():
            super().close()


def holds(folder, text):
    """The files that have this text in them."""
    return [path for path in folder.rglob("*") if path.is_file() and text.encode() in path.read_bytes()]
