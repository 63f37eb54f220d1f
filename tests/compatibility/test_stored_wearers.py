"""Version 1 of room.json, and of a wearer's record, baselines and recording, on simulated signal."""

import json
import shutil
import time

from eegaffect_devices import read_recording
from eegaffect_service.headsets.baselines import Baselines
from eegaffect_service.storage.recordings import find_recordings
from support.environment import REPOSITORY
from support.local_room import LocalRoom

FIXTURE = REPOSITORY / "tests" / "fixtures" / "wearers-v1"
(HOME,) = FIXTURE.glob("wearers/*")


def test_the_room_and_its_wearer_come_back(tmp_path):
    shutil.copytree(FIXTURE, tmp_path / "data")
    with LocalRoom(tmp_path / "data", "given=sim:1", "unwanted=sim:3") as room:
        given, added = room.headsets().values()
        assert (given["label"], given["source"]) == ("Window", "sim:1?channel_map=F3:F4,F4:F3")
        assert (added["headset"], bool(added["model"]), added["recording"]) == ("added", True, True)
        assert "otter" in (added["wearer"], added["previous_wearer"])
        assert room.get("/v1/wearers/otter")["consent_note"] == "Form 12"
        assert list(room.service.saved.devices.values()) == ["Muse-1A2B"]


def test_the_baselines_and_the_recording_open(monkeypatch):
    stored = {path.stem: json.loads(path.read_bytes()) for path in HOME.glob("baselines/*")}
    monkeypatch.setattr(time, "time", lambda: max(each["taken"] for each in stored.values()))
    assert len(stored) == 2
    for key, content in stored.items():
        assert {name: row.tolist() for name, row in Baselines(HOME).find(key).items()} == content["rows"]
    (recording,) = find_recordings(FIXTURE)
    assert (recording.wearer, tuple(recording.channels)) == ("otter", read_recording(recording.path).channels)
