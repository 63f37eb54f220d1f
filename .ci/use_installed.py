"""Does a user's main jobs with the `eegaffect` beside this interpreter, in the current folder.

Usage: python use_installed.py FOLDER_OF_REAL_EEG
"""

import csv
import json
import re
import runpy
import subprocess
import sys
import threading
import time
import urllib.request
import warnings
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urljoin

from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

import eegaffect

EEGAFFECT = Path(sys.executable).with_name("eegaffect")
CHECKOUT = Path(__file__).resolve().parents[1]
STARTER_LABELS = {"calm", "effort"}
PATIENCE_S = 240


def run(*arguments):
    return subprocess.check_output([EEGAFFECT, *arguments], text=True)


def fetch(url):
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=60) as response:
        return response.read().decode()


@contextmanager
def serving(*arguments):
    """Gives the server's URL. Afterwards, its log must hold no traceback."""
    log = Path("server.log")
    with log.open("w") as errors, subprocess.Popen([EEGAFFECT, *arguments, "--port", "0"], stderr=errors) as server:
        try:
            deadline = time.monotonic() + PATIENCE_S
            while not (found := re.search(r"Serving on (\S+:\d+)\W", log.read_text())):
                assert server.poll() is None and time.monotonic() < deadline, "The server did not start."
                time.sleep(0.2)
            yield found[1]
        except BaseException:
            print(log.read_text(), file=sys.stderr)
            raise
        finally:
            server.terminate()
    assert "Traceback" not in log.read_text(), log.read_text()


def first_message(url, headset, kind, field):
    deadline = time.monotonic() + PATIENCE_S
    for message in eegaffect.Client(url, headsets=[headset], give_up_s=60).messages([kind, "status"]):
        if message["type"] == kind and message[field]:
            return message
        if time.monotonic() > deadline:
            break
    raise AssertionError(f"No {kind} came from {headset}. The last message: {message}")


def feed_status(url, query):
    try:
        with connect(f"{url.replace('http', 'ws', 1)}/v1/feed?{query}", proxy=None, open_timeout=60) as feed:
            return feed.response.status_code
    except InvalidStatus as refusal:
        return refusal.response.status_code


@contextmanager
def lsl_outlet(name, path):
    """Streams a recording in real time, round and round."""
    import pylsl

    recording, stopped = eegaffect.read_recording(path), threading.Event()
    samples, rate = recording.read().T, recording.rate
    info = pylsl.StreamInfo(name, "EEG", len(recording.channels), rate, "float32", name)
    info.set_channel_labels(list(recording.channels))
    outlet = pylsl.StreamOutlet(info)

    def send():
        started, sent = time.monotonic(), 0
        while not stopped.wait(0.1):
            due = int((time.monotonic() - started) * rate)
            outlet.push_chunk(samples.take(range(sent, due), axis=0, mode="wrap").tolist())
            sent = due

    sender = threading.Thread(target=send)
    sender.start()
    try:
        yield
    finally:
        stopped.set()
        sender.join()


def read_the_help(_):
    assert "--source" in run("serve", "--help")
    assert run("--version").split() == ["eegaffect", eegaffect.__version__]
    assert all(getattr(eegaffect, name) for name in eegaffect.__all__)


def serve_lsl_and_a_board(data):
    sources = ["--source", "real=lsl:real", "--source", "board=brainflow:synthetic"]
    with (
        lsl_outlet("real", data / "eegmat/s00_rest.edf"),
        serving("serve", *sources, "--model", "starter", "--baseline-s", "20") as url,
    ):
        assert first_message(url, "real", "reading", "label")["label"] in STARTER_LABELS
        assert first_message(url, "board", "signal", "band_power")
        assert feed_status(url, "after=soon") == 400
        assert "/v1/readings" in json.loads(fetch(f"{url}/openapi.json"))["paths"]
        assert "eegaffect_" in fetch(f"{url}/metrics")


def run_the_demo(_):
    with serving("demo", "--no-browser") as url:
        files = re.findall(r'(?:src|href)="([^"]+\.(?:js|css))"', fetch(url))
        assert files, "The dashboard names no script or style."
        assert all(fetch(urljoin(url, name)) for name in files)
        assert any(reading["label"] for reading in eegaffect.Client(url, give_up_s=60).readings())


def train_evaluate_and_score(data):
    flags = ["--channels", "F3,F4,O1,O2", "--jobs", "1"]
    run("train", data / "gameemo", "--out", "real.eegmodel", *flags)
    model = json.loads(run("inspect", "real.eegmodel", "--json"))
    assert (model["simulated"], model["score"]["split"]) == (False, "subject"), model
    search = ["--recipe", "emd-svm", "--stars", "2", "--iterations", "1"]
    run("evaluate", data / "gameemo", *search, *flags, "--report", "report.html")
    assert "emd-svm" in Path("report.html").read_text(encoding="utf-8")
    rows = run("score", data / "eegmat/s00_rest.edf", "--model", "real.eegmodel", "--format", "csv", "--hop", "9")
    assert any(row["label"] for row in csv.DictReader(rows.splitlines()))


def score_in_python(data):
    task, rest = (eegaffect.read(data / f"eegmat/s00_{name}.edf") for name in ("arithmetic", "rest"))
    table = eegaffect.score(task, "starter", baseline=rest)
    labels = set(table["label"].dropna())
    assert labels and labels <= STARTER_LABELS, labels
    assert len(eegaffect.summarise(table))
    eegaffect.plot(table).savefig("labels.png")


if __name__ == "__main__":
    assert not Path(eegaffect.__file__).is_relative_to(CHECKOUT), "This is the checkout, not an installation."
    runpy.run_path(CHECKOUT / "tests/support/environment.py")["isolate"](Path.cwd())
    warnings.simplefilter("ignore", eegaffect.EegaffectWarning)
    for job in (read_the_help, score_in_python, serve_lsl_and_a_board, run_the_demo, train_evaluate_and_score):
        began = time.monotonic()
        job(Path(sys.argv[1]))
        print(f"{job.__name__}: done in {time.monotonic() - began:.0f} s", flush=True)
