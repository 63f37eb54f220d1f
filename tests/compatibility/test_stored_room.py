"""A room's file and its data folder, as the first release wrote them, on simulated signal."""

import io
import json
import shutil
import zipfile
from pathlib import Path

import pytest

from eegaffect_devices import read_recording
from eegaffect_models import load_dataset
from support.environment import REPOSITORY
from support.server import Server, headset_path, wait_for

FIXTURE = REPOSITORY / "tests" / "fixtures" / "room-v1"
EXPECTED = json.loads((FIXTURE / "expected.json").read_bytes())
(HOME,) = FIXTURE.glob("data/headsets/Muse-*")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    for name in ("room-v1", "models-v1"):
        shutil.copytree(FIXTURE.parent / name, folder / name)
    with Server("--config", folder / "room-v1" / "room.toml") as running:
        yield running


def holds(now, released):
    """Later releases may add fields."""
    if isinstance(released, dict):
        return all(key in now and holds(now[key], value) for key, value in released.items())
    return now == released


def test_the_rooms_file_gives_the_same_room(server):
    room = {name: server.wait_for_state(name, "streaming") for name in ("Muse", "desk 2", "visitor")}
    assert list(server.headsets()) == list(room)
    assert [each["channels"] for each in room.values()] == [["AF7", "AF8"], ["F3", "F4"], ["F3", "F4"]]
    assert room["desk 2"]["model"] == room["visitor"]["model"] == EXPECTED["readings"][0]["model"]
    assert server.http.get("/v1/models", headers={"Origin": "http://localhost:3000"}).status_code == 200


def test_every_reading_is_there_and_belongs_to_no_wearer(server):
    stored = server.readings()[: len(EXPECTED["readings"])]
    assert all(holds(now, released) for now, released in zip(stored, EXPECTED["readings"], strict=True))
    assert not any(reading.get("wearer") for reading in stored)


def test_every_file_is_handed_over_unchanged(server):
    archive = zipfile.ZipFile(io.BytesIO(server.http.get(headset_path("Muse", "/files")).content))
    released = {path.relative_to(HOME).as_posix(): path.read_bytes() for path in HOME.rglob("*.*")}
    assert {name: archive.read(name) for name in archive.namelist()} == released
    (recording,) = HOME.glob("recordings/*.bdf")
    assert read_recording(recording).channels == ("AF7", "AF8")


def test_the_calibration_opens_and_its_model_gives_labels(server):
    calibration = server.get(headset_path("Muse", "/calibration"))
    assert holds(calibration, {key: EXPECTED["calibration"][key] for key in ("state", "trials_done", "plan", "model")})
    assert len(load_dataset(Path(calibration["folder"])).trials) >= calibration["trials_done"]
    newest = server.readings()[-1]["id"]
    server.wait_for_state("Muse", "streaming")
    assert server.http.post(headset_path("Muse", "/calibration/switch")).json()["in_use"]
    labels = wait_for(lambda: {each["label"] for each in server.readings(headset="Muse", after=newest)} - {None})
    assert labels <= {"calm", "arithmetic"}
