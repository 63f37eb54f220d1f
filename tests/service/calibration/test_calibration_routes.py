"""Calibration through the API alone, against a real server."""

import io
import os
import re
import zipfile
from pathlib import Path

import psutil
import pytest

from support.environment import REPOSITORY
from support.server import Server, headset_path, wait_for
from support.wearer import QUICK, Wearer

MANUAL = (REPOSITORY / "docs" / "calibration.md").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("room")
    flags = ("--hop", 9, "--baseline-s", 3000)
    with Server(
        *flags, data_dir=folder / "data", environment={"EEGAFFECT_CACHE_DIR": str(folder / "cache")}
    ) as running:
        running.folder = folder
        yield running


@pytest.fixture(autouse=True)
def an_empty_room_afterwards(server):
    yield
    for name in server.headsets():
        server.http.delete(headset_path(name))
    assert "Traceback" not in server.log


def trainers(server):
    return [child for child in server.children() if "calibration.trainer" in " ".join(child.cmdline())]


@pytest.mark.parametrize(
    ("requested", "status", "cause"),
    [
        ({}, 422, "consent"),
        ({"consent": False}, 400, "Ask the wearer"),
        (QUICK | {"trials_per_class": 1}, 422, "trials_per_class"),
        (QUICK | {"trial_s": 5}, 400, "window of 9 s"),
        (QUICK | {"channels": ["Pz"]}, 400, "no channel Pz"),
        (QUICK | {"recipe": "mine.toml"}, 400, "not a built-in"),
        (QUICK | {"recipe": "erp-fa"}, 400, "for windows"),
        (QUICK | {"kind": "two_state", "labels": "ratings"}, 400, "Leave labels out"),
    ],
)
def test_a_bad_request_is_refused_and_stores_nothing(server, requested, status, cause):
    answer = Wearer(server, "refused", "sim:1?speed=20").ask("POST", body=requested)
    assert (answer.status_code, cause in answer.json()["detail"]) == (status, True), answer.text
    assert not list(server.folder.glob("data/headsets/refused-*"))


def test_requests_out_of_turn_are_refused_and_a_drop_out_costs_only_its_step(server):
    wearer = Wearer(server, "turns", "sim:2?speed=30")
    assert wearer.ask("GET").status_code == wearer.ask("POST", "/step").status_code == 404
    assert server.http.post("/v1/headsets/nobody/calibration", json=QUICK).status_code == 404
    folder = Path(wearer.do("POST", body=QUICK | {"trial_s": 300})["folder"])
    for method, rest in (("POST", "/rating"), ("POST", "/switch"), ("POST", "/training"), ("DELETE", "/step")):
        assert wearer.ask(method, rest).status_code == 409
    assert wearer.ask("POST", body=QUICK).status_code == 409
    wait_for(lambda: wearer.step()["step"]["kind"] == "trial")
    wearer.do("POST", "/step")
    assert wearer.ask("POST", "/step").status_code == 409
    server.http.delete(headset_path("turns"))
    after = wearer.do("GET")
    assert (after["state"], after["step"]["kind"], "dropped out" in after["detail"]) == ("ready", "trial", True)
    assert sorted(path.name for path in folder.iterdir()) == ["baseline.bdf", "calibration.json", "trials.csv"]
    assert wearer.ask("DELETE").status_code == 204
    assert not folder.exists()


def test_the_manuals_example_ends_in_a_model_and_erasing_leaves_nothing(server, capsys):
    wearer = Wearer(server, "desk-1", "sim:1?speed=70")
    (example,) = re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)
    example = example.replace("http://127.0.0.1:8000", server.url).replace("import httpx", "")
    exec(
        example.replace('"two_state"', '"two_state", "trial_s": 9, "recipe": "bandpower-linear"'),
        {"httpx": server.http},
    )
    assert "'above_chance': True" in capsys.readouterr().out
    done = wearer.do("GET")
    assert (done["in_use"], done["model"]["simulated"], done["model"]["score"]["trials"]) == (True, True, 24)
    # The room's baseline is far longer than the calibration, so labels this soon rest on the calibration's own.
    assert done["model"]["needs_baseline"]
    assert server.headsets()["desk-1"]["baseline_progress"] == 1
    with server.feed(headset="desk-1") as feed:
        assert feed.until(type="reading", withheld=None)["label"] in ("calm", "arithmetic")

    archive = zipfile.ZipFile(io.BytesIO(server.http.get(headset_path("desk-1", "/files")).content))
    stored = {path.name: path.read_bytes() for path in Path(done["folder"]).iterdir()}
    assert {Path(name).name: archive.read(name) for name in archive.namelist()} == stored
    assert len(stored) == 28

    wearer.do("POST", "/training")
    (trainer,) = wait_for(lambda: trainers(server))
    wait_for(lambda: os.name != "posix" or trainer.nice() > psutil.Process(server.process.pid).nice())
    assert server.http.delete(headset_path("desk-1", "/data")).json()["files"] == 28
    assert not trainer.is_running()
    assert server.headsets()["desk-1"]["model"] is None
    assert wearer.ask("GET").status_code == server.http.get(headset_path("desk-1", "/files")).status_code == 404
    assert not list(server.folder.glob("data/headsets/desk-1-*"))
    assert not list(server.folder.glob("cache/features/*"))
