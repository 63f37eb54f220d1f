"""What a restart keeps of the changes that were made through the API, and of the names of devices."""

import errno
import json
import shutil
from dataclasses import replace

import pytest

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.sources.identity import identify
from eegaffect_devices.sources.spec import parse_source
from eegaffect_service.headsets.room import HeadsetPlan
from eegaffect_service.headsets.stream_watcher import StreamWatcher
from support.environment import REPOSITORY
from support.local_room import LocalRoom
from support.open_files import refusing
from support.server import headset_path, simulated_model, wait_for

GIVEN = ("a=sim:1?channels=AF3,FC6", "b=sim:2")


def settled(room):
    keys = ("source", "model", "recording", "display_name", "wearer")
    return {name: [status[key] for key in keys] for name, status in room.headsets().items()}


def test_every_change_is_on_disk_when_it_is_answered(tmp_path):
    model = simulated_model()
    with LocalRoom(tmp_path / "data", *GIVEN, allow_dirs=[model.parent]) as room:
        room.add_wearers("ann", "bob")
        room.change("a", channel_map={"F3": "AF3", "C4": "FC6"}, model=str(model), display_name="=Désk", wearer="ann")
        room.http.put(headset_path("a", "/recording"))
        room.http.delete(headset_path("b"))
        room.add("sim:3", name="c/d", wearer="bob", display_name="Door", record=True)
        room.add("sim:4", name="gone")
        room.http.delete(headset_path("gone"))
        before = settled(room)
        # What a kill would leave, and in another place.
        shutil.copytree(tmp_path / "data", tmp_path / "moved", ignore=shutil.ignore_patterns(".*", "*.sqlite*"))
    assert (list(before), all(before["a"])) == (["a", "c/d"], True)
    with LocalRoom(tmp_path / "moved", *GIVEN) as room:
        assert settled(room) == before
    with LocalRoom(tmp_path / "moved", *GIVEN, reset_room=True) as room:
        assert {name: any(fields[1:]) for name, fields in settled(room).items()} == {"a": False, "b": False}
        assert len(room.get("/v1/wearers")) == 2


def test_a_later_change_of_the_flags_wins_over_the_same_setting_and_no_other(tmp_path):
    with LocalRoom(tmp_path, *GIVEN) as room:
        room.add_wearers("ann")
        room.change("a", model="starter", display_name="Window", wearer="ann", channel_names=["F3", "C4"])
        room.http.delete(headset_path("b"))
        room.add("c=sim:3")
    with LocalRoom(tmp_path, "a=sim:1?channels=AF3,FC6&speed=2", "b=sim:9", model=simulated_model()) as room:
        a, b, c = room.headsets().values()
        assert a["model"] == b["model"] == c["model"] == room.get("/v1/models")[0]["id"]
        assert (a["display_name"], a["wearer"], "channel_names=F3,C4" in a["source"]) == ("Window", "ann", True)
    with LocalRoom(tmp_path, "a=sim:5") as room:
        a = room.headsets()["a"]
        assert (a["source"], a["wearer"], a["previous_wearer"]) == ("sim:5", None, "ann")


def test_a_headset_that_took_a_removed_ones_name_keeps_it(tmp_path):
    with LocalRoom(tmp_path, "a=sim:1") as room:
        room.http.delete(headset_path("a"))
        room.add("a=sim:2")
    with LocalRoom(tmp_path, "a=sim:1") as room:
        assert room.headsets()["a"]["source"] == "sim:2"


def test_a_model_that_has_gone_is_named_and_stops_nothing(tmp_path):
    model = shutil.copy(simulated_model(), tmp_path / "mine.eegmodel")
    with LocalRoom(tmp_path / "data", "a=sim:1", allow_dirs=[tmp_path]) as room:
        room.change("a", model=str(model))
    model.unlink()
    with LocalRoom(tmp_path / "data", "a=sim:1") as room:
        status = room.wait_for_state("a", "streaming")
        assert (status["model"], "cannot be loaded" in status["warnings"][0]) == (None, True)


def test_a_change_outlasts_a_file_in_use_and_a_full_disk(tmp_path):
    with LocalRoom(tmp_path, "a=sim:1") as room:
        with refusing("replace", times=3) as refused:
            assert not room.change("a", display_name="One")["warnings"]
        assert len(refused) == 3
        with refusing("replace", error=OSError(errno.ENOSPC, "No space left on device")):
            assert "a restart would lose them" in room.change("a", display_name="Two")["warnings"][0]
        wait_for(lambda: room.get("/healthz")["status"] == "ok")
    with LocalRoom(tmp_path, "a=sim:1") as room:
        assert room.headsets()["a"]["label"] == "Two"


@pytest.mark.parametrize("content", [b"", b"[1]", b'{"version": 1, "headsets": 3}', b"\xff"])
def test_a_damaged_file_is_put_aside_and_a_later_one_is_refused(tmp_path, content):
    (tmp_path / "room.json").write_bytes(content)
    with LocalRoom(tmp_path, "a=sim:1") as room:
        assert (list(room.headsets()), (tmp_path / "room.damaged").read_bytes()) == (["a"], content)
    (tmp_path / "room.json").write_text(json.dumps({"version": 2}))
    with pytest.raises(InputError, match="newer eegaffect"):
        LocalRoom(tmp_path)


def found(stream, source_id):
    device = identify(stream, "EEG", source_id, "pc")
    return replace(parse_source(f"lsl:{stream}?source_id={source_id}"), headset=device.names[0], device=device)


def names_after_seeing(room, *streams):
    service, pattern = room.service, HeadsetPlan(parse_source("lsl:*"), None, record=False)
    watcher = StreamWatcher(pattern, service.room, service.changes, service.device_names)
    for count in range(len(streams)):
        watcher.update(list(streams[: count + 1]), 0)
    return {status["device"]: name for name, status in room.headsets().items()}


def test_namesakes_keep_their_names_in_any_order_and_a_removed_one_stays_out(tmp_path):
    streams = [found("Amplifier", source_id) for source_id in ("one", "two", "three")]
    with LocalRoom(tmp_path) as room:
        names = names_after_seeing(room, *streams)
        assert names == {"one": "Amplifier", "two": "Amplifier-two", "three": "Amplifier-three"}
        room.http.delete(headset_path(names.pop("three")))
    with LocalRoom(tmp_path) as room:
        assert names_after_seeing(room, *streams[::-1]) == names


@pytest.mark.parametrize(("stream", "source_id"), [("Muse", "Muse00:55:DA:B0:1A:2B"), ("visitor", "one")])
def test_what_the_first_release_stored_under_a_shared_name_is_given_to_nobody(tmp_path, stream, source_id):
    shutil.copytree(REPOSITORY / "tests/fixtures/room-v1/data", tmp_path / "data")
    with LocalRoom(tmp_path / "data") as room:
        stored = room.readings(headset=stream)
        name = names_after_seeing(room, found(stream, source_id))[source_id]
        assert name != stream
        assert room.http.get(headset_path(name, "/calibration")).status_code == 404
        assert any("Older files" in each for each in room.headsets()[name]["warnings"]) == (stream == "Muse")
        room.add_wearers(stream)
        room.change(name, wearer=stream)
        assert room.http.delete(f"/v1/wearers/{stream}").json()["readings"] == 0
        assert room.readings(headset=stream) == stored != []
        assert room.get(headset_path("Muse", "/calibration"))["state"] == "trained"
