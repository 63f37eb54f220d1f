"""Runs the examples in docs/api.md, docs/service.md and docs/wearers.md."""

import io
import json
import re
import shlex
import shutil
import subprocess
import sys
import zipfile
from inspect import signature
from typing import get_args

import pytest

from eegaffect_service.commands.serve import serve
from eegaffect_service.config.settings import Settings
from eegaffect_service.messages.schemas import FEED_MESSAGES
from support.environment import REPOSITORY
from support.server import Server, simulated_model

TOKEN = "a+b/c=?"


def page(name):
    return (REPOSITORY / "docs" / name).read_text(encoding="utf-8")


def examples(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("room")
    shutil.copy(simulated_model(), folder / "class.eegmodel")
    (room,) = examples("service.md", "toml")
    # Its OSC goes to a port that this test does not hold, and its first window takes nine seconds.
    room = re.sub(r"osc_out.*", "", room).replace('"sim:1"', '"sim:1?head_start=9"').replace('FC6"\n', 'FC6&speed=9"\n')
    (folder / "room.toml").write_text(room, encoding="utf-8")
    with Server("--config", folder / "room.toml", token=TOKEN) as running:
        running.folder = folder
        yield running


def test_the_rooms_file(server):
    for name in ("desk-1", "desk-2", "visitor"):
        server.wait_for_state(name, "streaming")
    assert [(bool(each["model"]), each["recording"]) for each in server.headsets().values()] == [
        (True, False),
        (True, True),
        (False, False),
    ]
    assert list(server.folder.glob("data/headsets/desk-2-*/recordings/*.bdf"))


def test_the_command(server, monkeypatch, tmp_path):
    monkeypatch.chdir(server.folder)
    with Server(*shlex.split(examples("service.md", "sh")[0])[2:], data_dir=tmp_path) as other:
        assert [bool(each["model"]) for each in other.headsets().values()] == [True, True]


def test_the_python_client(server):
    script = examples("api.md", "python")[0].replace('"http://127.0.0.1:8000"', f"{server.url!r}, token={TOKEN!r}")
    with subprocess.Popen([sys.executable, "-u", "-c", script], stdout=subprocess.PIPE, text=True) as client:
        line = client.stdout.readline()
        client.kill()
    assert re.match(r"desk-\d (.V.A|bad signal)", line)


def test_the_browser_client(server):
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs Chromium")
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=chromium).new_page()
        tab.goto(f"{server.url}/healthz")
        script = f"([url, token]) => new Promise(done => {{ {examples('api.md', 'js')[0]} follow(url, token, done) }})"
        assert tab.evaluate(script, [server.url.replace("http", "ws"), TOKEN])["headset"].startswith("desk-")


def test_the_json_examples(server):
    request, *messages = map(json.loads, examples("api.md", "json"))
    assert server.http.post("/v1/headsets", json=request).status_code == 201
    server.wait_for_state(request["name"], "baseline")
    server.http.delete(f"/v1/headsets/{request['name']}")
    shapes = {shape.__name__.lower(): shape for shape in FEED_MESSAGES}
    for message in messages:
        assert not shapes[message["type"]].model_validate(message).model_extra


def test_the_wearers_example(server):
    (script,) = examples("wearers.md", "python")
    names = {"room": server.http}
    exec(re.sub(r"room = .*", "", script), names)
    assert "wearer.json" in zipfile.ZipFile(io.BytesIO(names["everything"])).namelist()
    assert server.get("/v1/wearers") == []


def test_every_key_of_the_rooms_file_is_named_after_its_flag():
    flags = {get_args(each.annotation)[1].default for each in signature(serve).parameters.values()}
    keys = {flag.split("/")[0][2:].replace("-", "_") + "s" * flag.startswith("--allow") for flag in flags}
    assert keys - {"source", "config"} == Settings.model_fields.keys() - {"version", "headsets"}
