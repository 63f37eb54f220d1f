"""Wearers, their calibrations and the starter, through the API."""

import csv
import errno
import io
import shutil
import zipfile
from pathlib import Path
from urllib.parse import quote

import pytest

from support.environment import REPOSITORY
from support.local_room import LocalRoom
from support.open_files import refusing
from support.server import headset_path, wait_for
from support.wearer import QUICK, Wearer

TWO_STATES = QUICK | {"kind": "two_state", "trials_per_class": 3}
FAST = "channels=F3,F4,O1,O2&speed=60"


@pytest.fixture
def room(tmp_path):
    with LocalRoom(tmp_path, hop=9.0, baseline_s=9.0) as room:
        room.add_wearers("ann", "bob")
        yield room


@pytest.mark.parametrize(
    ("body", "status"),
    [
        ({"name": " ANN "}, 409),
        ({"name": "\uff41nn"}, 409),
        ({"name": ""}, 400),
        ({"name": ".."}, 400),
        ({"name": "a\nb"}, 400),
        ({"name": "x" * 65}, 400),
        ({"name": "cy", "consent": False}, 400),
        ({"name": 7}, 422),
    ],
)
def test_a_bad_wearer_is_refused_and_nothing_is_stored(room, body, status):
    assert room.http.post("/v1/wearers", json=body).status_code == status
    assert len(list(room.data.glob("wearers/*"))) == 2


def test_a_name_stays_text_and_consent_is_kept(room):
    name = '=Zoë/../"<b>%2F/files'
    added = room.http.post("/v1/wearers", json={"name": name, "consent_note": "Form 12"}).json()
    path = f"/v1/wearers/{quote(name, safe='')}"
    room.add(f"a=sim:1?{FAST}", wearer=name, model="starter", record=True)
    wait_for(lambda: room.readings(wearer=name))
    assert room.get(path) == added | {"headset": "a"}
    archive = zipfile.ZipFile(io.BytesIO(room.http.get(f"{path}/files").content))
    rows = csv.DictReader(io.StringIO(archive.read("readings.csv").decode("utf-8-sig")))
    assert {row["wearer"] for row in rows} == {f"'{name}"}
    assert b"Form 12" in archive.read("wearer.json")
    assert room.readings(headset="a")[0]["wearer"] == name
    assert not list(room.data.glob("headsets/*"))
    assert room.http.delete(path).json()["wearer"] == name
    assert room.http.delete(path).status_code == room.http.get(f"{path}/files").status_code == 404


def test_a_wearer_has_one_headset_and_a_refused_change_changes_nothing(room):
    room.add("a=sim:1", wearer="ann"), room.add("b=sim:2")
    assert room.http.patch(headset_path("a"), json={"wearer": "nobody", "model": "starter"}).status_code == 404
    assert room.http.patch(headset_path("a"), json={"wearer": "bob", "display_name": "a\nb"}).status_code == 422
    assert (room.headsets()["a"]["wearer"], room.headsets()["a"]["model"]) == ("ann", None)
    assert room.change("b", wearer="Ann")["wearer"] == "ann"
    assert [each["wearer"] for each in room.headsets().values()] == [None, "ann"]


def test_erasing_by_headset_or_by_wearer_touches_nobody_else(room):
    room.add(f"a=sim:1?{FAST}", model="starter", record=True)
    for wearer in (None, "ann", "bob"):
        room.change("a", wearer=wearer)
        wait_for(lambda wearer=wearer: [each for each in room.readings() if each["wearer"] == wearer])
    anns = room.readings(wearer="ann")
    assert room.http.delete(headset_path("a", "/data")).json()["files"] == 1
    assert room.headsets()["a"]["recording"]
    with refusing("unlink", times=3) as refused:
        assert room.http.delete("/v1/wearers/bob").status_code == 200
    assert (len(refused), room.headsets()["a"]["recording"]) == (3, False)
    assert room.readings(until=anns[-1]["time"]) + anns[-1:] == anns
    assert [path.parts[-3][:4] for path in room.data.rglob("*.bdf")] == ["ann-"]
    assert room.change("a", wearer="ann")["recording"]


def test_an_erasure_that_a_file_in_use_holds_up_says_so_and_can_be_repeated(room):
    with refusing("unlink"):
        answer = room.http.delete("/v1/wearers/ann")
    assert (answer.status_code, "Close what has it open" in answer.json()["detail"]) == (507, True)
    assert room.http.delete("/v1/wearers/ann").json()["files"] == 1


def test_the_starter_is_offered_for_each_montage_and_used_only_when_asked(room):
    room.add("muse=sim:1?channels=TP9,AF7,AF8,TP10&speed=60"), room.add("cap=sim:2?speed=60")
    cards = {
        name: room.get(headset_path(name, "/starter"))
        for name in room.headsets()
        if room.wait_for_state(name, "streaming")
    }
    assert (room.get("/v1/models"), room.readings()) == ([], [])
    assert cards["muse"]["channels"] == ["TP9", "AF7", "AF8", "TP10"] != cards["cap"]["channels"]
    assert room.change("muse", model="starter")["model"] == cards["muse"]["id"]
    assert room.change("cap", model=cards["muse"]["id"])["model"] == cards["cap"]["id"]
    assert all(card in room.get("/v1/models") for card in cards.values())
    assert wait_for(lambda: room.readings(headset="muse"))[0]["label"] in ("calm", "effort")


def test_the_simulators_hidden_state_overrules_no_event(room):
    room.add(f"a=sim:1?{FAST}", model="starter")
    room.http.post("/v1/events", json={"label": "film"})
    wait_for(lambda: sum(each["condition"] == "film" for each in room.readings()) > 8)
    assert [event["label"] for event in room.get("/v1/events")] == ["film"]


def test_the_model_of_a_headsets_own_calibration_is_not_handed_on(tmp_path):
    shutil.copytree(REPOSITORY / "tests/fixtures/room-v1/data", tmp_path / "data")
    with LocalRoom(tmp_path / "data", "Muse=sim:1?channels=AF7,AF8") as room:
        room.add_wearers("ann")
        assert room.http.post(headset_path("Muse", "/calibration/switch")).json()["in_use"]
        assert room.change("Muse", wearer="ann")["model"] is None
        assert room.http.get(headset_path("Muse", "/calibration")).status_code == 404


def test_a_handover_costs_the_step_and_the_calibration_goes_on_at_another_headset(room):
    first, second = Wearer(room, "a", "sim:1"), Wearer(room, "b", "sim:1?speed=60")
    room.change("a", wearer="ann")
    first.do("POST", body=TWO_STATES)
    first.do("POST", "/step")
    room.change("a", wearer="bob")
    assert first.ask("GET").status_code == 404
    room.change("b", wearer="ann")
    assert "changed hands" in second.do("GET")["detail"]
    assert second.record_trials(1)["wearer"] == "ann"


def test_a_full_disk_is_put_in_plain_words(room):
    wearer = Wearer(room, "a", f"sim:1?{FAST}")
    full = OSError(errno.ENOSPC, "No space left on device")
    with refusing("replace", error=full):
        refusal = wearer.ask("POST", body=TWO_STATES)
    wearer.do("POST", body=TWO_STATES)
    with refusing("replace", error=full):
        step = wearer.step()
    assert refusal.status_code == 507
    assert all("disk is full" in each["detail"] and "Errno" not in each["detail"] for each in (refusal.json(), step))


def test_calibrations_add_up_and_a_check_scores_the_model_on_new_signal(room):
    wearer = Wearer(room, "a", f"sim:1?{FAST}")
    room.change("a", wearer="ann")
    assert wearer.ask("POST", body={"consent": True, "check": True}).status_code == 409
    for _ in range(2):
        wearer.do("POST", body=TWO_STATES)
        wearer.record_trials(6)
        trained = wearer.until("trained", "failed")
    score = trained["model"]["score"]
    assert (trained["earlier"], score["split"], score["trials"]) == ({"calibrations": 1, "trials": 6}, "session", 12)
    assert any("simulated" in caution for caution in trained["cautions"])
    model = wearer.do("POST", "/switch")["model"]

    plan = wearer.do("POST", body={"consent": True, "check": True})["plan"]
    assert (plan["kind"], 4 * 60 < plan["baseline_s"] + len(plan["order"]) * plan["trial_s"] + 30 < 5 * 60) == (
        "two_state",
        True,
    )
    wearer.record_trials(10)
    checked = wearer.until("trained", "failed")
    assert (checked["model"], checked["in_use"], checked["notes"]) == (model, True, [])
    assert (checked["check"]["split"], checked["check"]["trials"]) == ("external", 10)
    assert checked["check"]["balanced_accuracy"] > 0.7
    assert not list(Path(checked["folder"]).glob("*.eegmodel"))

    room.add("b=sim:2", wearer="bob")
    assert room.http.patch(headset_path("b"), json={"model": model["id"]}).status_code == 409
    assert room.get("/v1/wearers/ann").items() >= {"calibrations": 3, "model": model["id"]}.items()
    assert room.get("/v1/models") == [model | {"personal": True}]
    room.http.delete("/v1/wearers/ann")
    assert (room.get("/v1/models"), room.headsets()["a"]["model"]) == ([], None)
