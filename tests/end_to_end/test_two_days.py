"""Two days of a class with six Muses: a real server, real LSL outlets and real EEG."""

import csv
import io
import json
import zipfile
from datetime import UTC, datetime
from types import SimpleNamespace

import mne
import numpy as np
import pytest

from eegaffect_service.messages.message import timestamp
from eegaffect_service.storage.recordings import find_recordings
from support.classroom import Classroom
from support.review_page import shown_on_review_page
from support.server import Server, headset_path, wait_for
from support.wearer import QUICK, Wearer

PUPILS = ("otter-one", "heron-two", "lynx-three", "wren-four", "vole-five", "newt-six", "stoat-seven")
CALIBRATED, ERASED = "lynx-three", "otter-one"
DAY_S = 86_400


class Teacher:
    """Does what the dashboard does, and notes who had which headset from when."""

    def __init__(self, server, classroom):
        self.server, self.classroom, self.turns = server, classroom, []

    def post(self, path, **body):
        return self.server.http.post(path, json=body).raise_for_status().json()

    def switch_on(self, pupils):
        """One by one, in the order given. Returns each headset's first status with signal."""
        found = {}
        for muse, pupil in pupils.items():
            name = self.classroom.switch_on(muse, pupil)
            wait_for(lambda name=name: name in self.server.headsets(), lambda: self.server.log)
            found[muse] = name
        return {muse: self.server.wait_for_state(name, "baseline", "streaming") for muse, name in found.items()}

    def give(self, headset, pupil):
        asked = timestamp(datetime.now(UTC))
        status = self.server.http.patch(headset_path(headset), json={"wearer": pupil}).raise_for_status().json()
        self.turns.append((headset, pupil, asked))
        return status

    def await_readings(self, pupils, **fields):
        after = self.server.get("/v1/readings", order="desc", limit=1)
        for pupil in pupils:

            def found(pupil=pupil):
                newer = self.server.readings(wearer=pupil, after=after[0]["id"] if after else 0)
                return any(fields.items() <= reading.items() for reading in newer)

            wait_for(found, lambda pupil=pupil: f"{pupil} {fields}: {self.server.headsets()}")

    def calibrate(self, headset):
        wearer = Wearer(self.server, headset)
        wearer.do("POST", body=QUICK | {"kind": "two_state"})
        wearer.record_trials(4)
        assert wearer.until("trained", "failed")["state"] == "trained"
        return wearer.do("POST", "/switch")["model"]["id"]


def let_a_night_pass(data):
    for path, key in ((data / "room.json", "last_worn"), *((path, "taken") for path in data.glob("*/*/baselines/*"))):
        content = json.loads(path.read_bytes(), object_hook=lambda t, k=key: t | {k: t[k] - DAY_S} if k in t else t)
        path.write_text(json.dumps(content))


def first_day(teacher, seen):
    server, classroom = teacher.server, teacher.classroom
    seating = dict(enumerate(PUPILS[:6]))
    seen.names = names = {muse: status["headset"] for muse, status in teacher.switch_on(seating).items()}
    for pupil in PUPILS:
        teacher.post("/v1/wearers", name=pupil)
    for muse, pupil in seating.items():
        teacher.give(names[muse], pupil)
        server.http.put(headset_path(names[muse], "/recording")).raise_for_status()
    server.http.patch(headset_path(names[0]), json={"display_name": "By the window"}).raise_for_status()
    seen.sessions = [teacher.post("/v1/sessions", name="Monday")["session"]]
    teacher.await_readings(seating.values(), session=seen.sessions[0])
    classroom.mark("reading")
    teacher.await_readings(seating.values(), condition="reading")
    seen.personal = teacher.calibrate(names[2])
    teacher.await_readings([CALIBRATED], model=seen.personal)

    seating[2] = PUPILS[6]
    with classroom.handing_over(2, seating[2]):
        seen.handed_over = teacher.give(names[2], seating[2])
    teacher.await_readings([seating[2]])
    classroom.mark("sums")
    teacher.await_readings(seating.values(), condition="sums")

    server.kill()
    classroom.switch_all_off()
    server.start()
    seen.after_kill = teacher.switch_on(dict(reversed(seating.items())))
    seen.seating_at_kill = seating
    teacher.await_readings(seating.values(), session=seen.sessions[0])
    teacher.post(f"/v1/sessions/{seen.sessions[0]}/end")
    server.stop()
    classroom.switch_all_off()


def second_day(teacher, seen):
    teacher.server.start()
    seating = {4: CALIBRATED, 1: ERASED, 5: PUPILS[3], 0: PUPILS[1], 3: PUPILS[5], 2: PUPILS[4]}
    seen.next_morning = teacher.switch_on(seating)
    seen.given = {pupil: teacher.give(seen.names[muse], pupil) for muse, pupil in seating.items()}
    seen.sessions.append(teacher.post("/v1/sessions", name="Tuesday")["session"])
    teacher.post("/v1/events", label="film")
    teacher.await_readings(seating.values(), condition="film")
    teacher.post(f"/v1/sessions/{seen.sessions[1]}/end")
    for name in seen.names.values():
        teacher.server.http.delete(headset_path(name, "/recording")).raise_for_status()
    teacher.classroom.switch_all_off()
    for name in seen.names.values():
        teacher.server.wait_for_state(name, "stalled")


@pytest.fixture(scope="module")
def days(real_eeg, tmp_path_factory):
    seen = SimpleNamespace(data=tmp_path_factory.mktemp("class"))
    flags = ("--source", "lsl:*", "--model", "starter", "--baseline-s", 9)
    with Classroom(real_eeg, PUPILS) as classroom, Server(*flags, "--hop", 3, data_dir=seen.data) as server:
        seen.server, seen.classroom, seen.teacher = server, classroom, Teacher(server, classroom)
        first_day(seen.teacher, seen)
        let_a_night_pass(seen.data)
        second_day(seen.teacher, seen)
        yield seen
        assert "Traceback" not in server.log


def microvolts(path):
    raw = mne.io.read_raw_bdf(path, verbose="error")
    return raw.get_data(units="uV", reject_by_annotation="NaN", verbose="error"), raw


def test_a_kill_and_another_order_change_no_name_and_no_wearer(days):
    assert {muse: status["wearer"] for muse, status in days.after_kill.items()} == days.seating_at_kill
    assert all(status["recording"] for status in days.after_kill.values())
    assert days.after_kill[0]["label"] == days.next_morning[0]["label"] == "By the window"
    assert set(days.server.headsets()) == set(days.names.values())


def test_the_next_morning_every_headset_asks_who_wears_it(days):
    for muse, status in days.next_morning.items():
        assert (status["wearer"], status["previous_wearer"]) == (None, days.seating_at_kill[muse])
        assert "Who is wearing it" in status["ask_wearer"]
    assert {(status["ask_wearer"], status["state"]) for status in days.given.values()} == {(None, "baseline")}


def test_a_personal_model_follows_its_wearer_and_scores_nobody_else(days):
    assert (days.handed_over["personal_model"], days.handed_over["state"]) == (False, "baseline")
    personal = days.server.readings(model=days.personal)
    assert {reading["wearer"] for reading in personal} == {CALIBRATED}
    assert {reading["headset"] for reading in personal} == {days.names[2], days.names[4]}


def test_every_reading_is_with_the_right_wearer(days):
    readings = [reading for reading in days.server.readings() if reading["wearer"]]
    assert {reading["wearer"] for reading in readings} == set(PUPILS)
    for reading in readings:
        turns = [pupil for name, pupil, at in days.teacher.turns if name == reading["headset"] and at < reading["time"]]
        assert reading["wearer"] in turns[-2:]
        since = max(at for name, pupil, at in days.teacher.turns if pupil == reading["wearer"] and at < reading["time"])
        later = [at for name, _, at in days.teacher.turns if name == reading["headset"] and at > since]
        assert since < reading["signal_time"]
        assert not later or reading["signal_time"] < later[0]


def test_every_file_holds_the_signal_of_its_wearer_alone(days):
    for pupil in PUPILS:
        (home,) = days.data.glob(f"wearers/{pupil}-*")
        files = list(home.rglob("*.bdf"))
        assert len(files) >= (7 if pupil == CALIBRATED else 2)
        assert set().union(*(days.classroom.whose(microvolts(path)[0]) for path in files)) == {pupil}
    assert all(f"{recording.wearer}-" in str(recording.path) for recording in find_recordings(days.data))


def test_markers_lie_on_their_samples_and_are_listed_once(days):
    monday, tuesday = days.sessions
    assert [event["label"] for event in days.server.get("/v1/events", session=monday)] == ["reading", "sums"]
    sent_at, checked = dict(days.classroom.markers), 0
    for recording in find_recordings(days.data, monday):
        signal, raw = microvolts(recording.path)
        for onset, label in zip(raw.annotations.onset, raw.annotations.description, strict=True):
            if label in sent_at:
                at, sent = round(onset * recording.rate), sent_at[label]
                nearby = [days.classroom.signal(recording.wearer, sent + off, sent + off + 8) for off in (-1, 0, 1)]
                assert any(np.allclose(signal[:, at : at + 8], each, atol=0.1) for each in nearby)
                checked += 1
    assert checked == 12
    films = [microvolts(each.path)[1].annotations.description for each in find_recordings(days.data, tuesday)]
    assert [list(labels).count("film") for labels in films] == [1] * 6


def test_the_summary_has_each_wearer_and_condition(days):
    summary = days.server.get(f"/v1/sessions/{days.sessions[0]}/summary")
    conditions = {each["wearer"]: {row["condition"] for row in each["conditions"]} for each in summary["wearers"]}
    assert conditions.keys() - {None} == set(PUPILS)
    assert conditions[ERASED] >= {"reading", "sums"}
    assert all(each["measures_vs_baseline"] for each in summary["wearers"] if each["wearer"])


def test_the_review_page_shows_every_pupil_and_condition(days):
    shown = shown_on_review_page(days.server.url, days.sessions[0])
    assert all(word in shown for word in ("Monday", *PUPILS, "reading", "sums", "effort"))


def test_an_export_holds_one_wearer_and_an_erasure_leaves_no_byte_of_them(days):
    server = days.server
    theirs, everyone = server.readings(wearer=ERASED), server.readings()
    archive = zipfile.ZipFile(io.BytesIO(server.http.get(f"/v1/wearers/{ERASED}/files").content))
    rows = list(csv.DictReader(io.StringIO(archive.read("readings.csv").decode("utf-8-sig"))))
    assert [int(row["id"]) for row in rows] == [reading["id"] for reading in theirs]
    assert json.loads(archive.read("wearer.json"))["consented"]
    others = {path: path.read_bytes() for path in days.data.glob("wearers/*/**/*.*") if ERASED not in str(path)}

    erased = server.http.delete(f"/v1/wearers/{ERASED}").json()

    assert erased == {"wearer": ERASED, "readings": len(theirs), "files": len(archive.namelist()) - 3}
    assert server.readings() == [reading for reading in everyone if reading["wearer"] != ERASED]
    assert {path: path.read_bytes() for path in days.data.glob("wearers/*/**/*.*")} == others
    assert not [path for path in days.data.rglob("*") if path.is_file() and ERASED.encode() in path.read_bytes()]
    assert not [path for path in days.data.rglob("*.bdf") if ERASED in days.classroom.whose(microvolts(path)[0])]
    assert ERASED not in server.http.get("/v1/headsets").text + server.http.get("/v1/wearers").text + server.log
    shown = shown_on_review_page(server.url, days.sessions[0])
    assert [pupil for pupil in PUPILS if pupil not in shown] == [ERASED]
