"""A real `eegaffect serve` in a process of its own, and a real client of its feed."""

import json
import os
import re
import subprocess
import threading
import time
from contextlib import suppress
from functools import cache
from urllib.parse import quote, urlencode

import httpx
import psutil
from websockets.sync.client import connect

from support.command_line import EEGAFFECT

DEADLINE_S = 90


def wait_for(condition, what="a condition", timeout=DEADLINE_S):
    """The first true value of `condition()`. `what` may be a function, for a message that is made at the end."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what() if callable(what) else what}"
        time.sleep(0.05)
    return value


@cache
def simulated_model(recipe="emd-svm-plain", channels=("F3", "C4")):
    """The path of a small model of simulated people, trained once per process."""
    from eegaffect_devices.core.folders import cache_folder
    from eegaffect_models.datasets.simulated import simulated_dataset
    from eegaffect_models.model_file.archive import save_model
    from eegaffect_models.training import train

    people = simulated_dataset(range(100, 104), trials_per_quadrant=1, channels=channels, baseline=True)
    path = cache_folder() / f"{recipe}-{'-'.join(channels)}.eegmodel"
    path.parent.mkdir(parents=True, exist_ok=True)
    save_model(
        train(people, recipe=recipe, channels=list(channels), stars=3, iterations=2, jobs=1, held_out=False), path
    )
    return path


def self_signed(folder):
    """The paths of a new key, and of its certificate for 127.0.0.1."""
    key, certificate = folder / "key.pem", folder / "certificate.pem"
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost"
    files = ("-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate)
    subprocess.run([*request.split(), *files], check=True, capture_output=True)
    return key, certificate


def headset_path(name, rest=""):
    return f"/v1/headsets/{quote(name, safe='')}{rest}"


class Server:
    """Starts at once, on a free port, and is ready when this returns. Use it in a `with`.

    Args:
        arguments: Those of the command, less `--port`.
        data_dir: Left out, the server has the default folder, which `isolate` has put in a scratch folder.
        token: Given to the server, and sent by `http` and `feed`.
        tls: An SSL context for `http` and `feed`.

    Attributes:
        http: An httpx client of this server.
        log: What the server has written to standard error so far.
    """

    def __init__(self, *arguments, data_dir=None, token=None, command="serve", port=0, environment=None, tls=None):
        self._command = [*EEGAFFECT, command, *map(str, arguments)]
        self._command += ["--data-dir", str(data_dir)] if data_dir else []
        self._command += ["--token", token] if token else []
        self._environment = os.environ | (environment or {})
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        self._tls = tls
        self.port = port
        self.start()

    def start(self):
        """Also starts it again, on the same port, after `stop` or `kill`."""
        self.log = ""
        command = [*self._command, "--port", str(self.port)]
        self.process = subprocess.Popen(command, stderr=subprocess.PIPE, encoding="utf-8", env=self._environment)
        self._listening = threading.Thread(target=self._keep_log, daemon=True)
        self._listening.start()
        try:
            wait_for(lambda: "Serving on" in self.log or not self._listening.is_alive(), lambda: self.log, 200)
            address = re.search(r"Serving on (\S+:(\d+))", self.log)
            assert address, self.log
        except BaseException:
            self.kill()
            raise
        self.url, self.port = address[1], int(address[2])
        verify = self._tls or False
        self.http = httpx.Client(base_url=self.url, headers=self._headers, timeout=60, trust_env=False, verify=verify)

    def stop(self):
        """As an operator does. Returns the exit code."""
        children = self.children()
        self.process.terminate()
        try:
            return self.process.wait(30)
        finally:
            self.kill()
            for child in children:
                with suppress(psutil.Error):
                    child.kill()

    def kill(self):
        self.process.kill()
        self.process.wait()
        self._listening.join(5)

    def children(self):
        try:
            return psutil.Process(self.process.pid).children(recursive=True) if self.process.poll() is None else []
        except psutil.Error:
            return []

    def get(self, path, **query):
        return self.http.get(path, params=query or None).raise_for_status().json()

    def add(self, source, **more):
        """Add a headset, and return its name."""
        answer = self.http.post("/v1/headsets", json={"source": source, **more})
        assert answer.status_code == 201, answer.text
        return answer.json()["headset"]

    def headsets(self):
        return {each["headset"]: each for each in self.get("/v1/headsets")}

    def wait_for_state(self, name, *states):
        def reached():
            headset = self.headsets().get(name)
            return headset if headset and headset["state"] in states else None

        return wait_for(reached, lambda: f"{name} to be {states}: {self.headsets().get(name)}\n{self.log}")

    def readings(self, **query):
        """Every stored reading, page after page."""
        page = self.http.get("/v1/readings", params=query).raise_for_status()
        found = page.json()
        while "next" in page.links:
            page = self.http.get(page.links["next"]["url"]).raise_for_status()
            found += page.json()
        return found

    def metric(self, sample):
        """The value of one line of /metrics, named as it is there."""
        return float(re.search(rf"^{re.escape(sample)} (\S+)$", self.http.get("/metrics").text, re.MULTILINE)[1])

    def feed_url(self, **query):
        return f"ws{self.url.removeprefix('http')}/v1/feed?{urlencode(query, doseq=True)}"

    def feed(self, options=None, **query):
        """`options` are those of `websockets.sync.client.connect`."""
        usual = {"additional_headers": self._headers, "ssl": self._tls, "proxy": None, "open_timeout": DEADLINE_S}
        return Feed(connect(self.feed_url(**query), close_timeout=0.2, max_size=None, **usual | (options or {})))

    def _keep_log(self):
        with self.process.stderr as lines:
            for line in lines:
                self.log += line

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.http.close()
        self.stop()


class Feed:
    """One connection. `seen` holds every message that has been read, but for `hello`."""

    def __init__(self, connection):
        self.connection = connection.__enter__()
        self.seen = []
        self.hello = self.next()
        self.seen.clear()

    def next(self, timeout=DEADLINE_S):
        self.seen.append(json.loads(self.connection.recv(timeout), parse_constant=_not_json))
        return self.seen[-1]

    def until(self, test=None, **fields):
        """Read up to the next message that has these fields and passes `test`."""
        deadline = time.monotonic() + DEADLINE_S
        while True:
            message = self.next()
            if fields.items() <= message.items() and (test is None or test(message)):
                return message
            assert time.monotonic() < deadline, f"No message with {fields}; the last were {self.seen[-3:]}"

    def readings(self, count, **fields):
        return [self.until(type="reading", **fields) for _ in range(count)]

    def of_type(self, kind, **fields):
        return [message for message in self.seen if (fields | {"type": kind}).items() <= message.items()]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.connection.close()


def _not_json(constant):
    raise AssertionError(f"The feed sent {constant}, which is not JSON.")
