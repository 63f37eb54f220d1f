"""A real server, with simulated wearers and a real LSL marker stream."""

import csv
import io
import time

import pylsl
import pytest

from eegaffect_service.messages.message import unix_seconds
from eegaffect_service.messages.sessions import Event, Summary, Timeline
from eegaffect_service.review.stored_session import StoredSession
from support.broker import holds
from support.lsl_outlet import marker_outlet
from support.server import Server, headset_path, simulated_model, wait_for

VIEWER = {"Authorization": "Bearer only-to-look-at"}


@pytest.fixture(scope="module")
def markers():
    with marker_outlet() as outlet:
        yield outlet


@pytest.fixture(scope="module")
def server(tmp_path_factory, markers):
    folder = tmp_path_factory.mktemp("data")
    flags = ("--model", simulated_model(), "--viewer-token", "only-to-look-at", "--baseline-s", 10)
    with Server(*flags, data_dir=folder, token="for-the-operator") as running:
        running.folder = folder
        for wearer in ("ann-pseudonym", "bob-pseudonym"):
            post(running, "/v1/wearers", name=wearer)
        running.add("fast=sim:1?speed=10&markers=off", wearer="ann-pseudonym")
        running.add(f"plain=sim:1?markers={markers.name}", wearer="bob-pseudonym", model=None)
        running.wait_for_state("fast", "streaming")
        yield running


def post(server, path, **body):
    return server.http.post(path, json=body or None).raise_for_status().json()


def test_a_lesson_from_its_start_through_kill_9_to_its_review_and_an_erasure(server):
    with server.feed(types="reading,event,session") as feed, server.feed() as usual:
        session = post(server, "/v1/sessions", name="=Monday/1")["session"]
        event = post(server, "/v1/events", label="=rest")
        assert feed.until(type="session")["session"] == session
        assert Event.model_validate(feed.until(type="event")) == Event.model_validate(event)
        first = feed.until(type="reading", condition="=rest")
        usual.until(id=first["id"])
        feed.readings(60)
    assert (first["session"], first["wearer"]) == (session, "ann-pseudonym")
    assert not usual.of_type("event") + usual.of_type("session")
    wait_for(lambda: server.get("/v1/sessions/last/summary")["models"])

    server.kill(), server.start()
    with server.feed(types="reading") as feed:
        assert (feed.hello["session"]["session"], feed.hello["condition"]) == (session, "=rest")
        feed.until(session=session, condition="=rest")
        post(server, "/v1/events", label="sums", headset="fast")
        feed.until(condition="sums")
    wait_for(lambda: server.get("/v1/sessions/last/summary")["wearers"][-1]["measures"])
    ended = post(server, f"/v1/sessions/{session}/end")
    assert ended == post(server, "/v1/sessions/%3DMonday%2F1/end") == server.get("/v1/sessions")[0]
    assert ended["wearers"] == ["ann-pseudonym", "bob-pseudonym"]
    wait_for(lambda: not server.get("/v1/readings", order="desc", limit=1)[0]["session"])

    summary, stored = server.get(f"/v1/sessions/{session}/summary"), server.readings(session=session)
    ann, bob = Summary.model_validate(summary).wearers
    by_condition = {row.condition: row.readings for row in ann.conditions if row.readings}
    assert by_condition == {name: sum(each["condition"] == name for each in stored) for name in ("=rest", "sums", None)}
    assert (bob.readings, bob.coverage, bob.probabilities) == (0, None, {})
    assert summary["simulated"]
    assert [model["id"] for model in summary["models"]] == ann.models
    timeline = Timeline.model_validate(server.get(f"/v1/sessions/{session}/timeline"))
    assert [each.label for each in timeline.events if each.source == "api"] == ["=rest", "sums"]
    assert sum(timeline.wearers[0].readings) == len(stored)
    assert list(StoredSession(server.folder, session).readings()) == stored
    table = server.http.get("/v1/readings", params={"wearer": "ann-pseudonym", "session": session, "format": "csv"})
    rows = list(csv.DictReader(io.StringIO(table.text)))
    assert list(rows[0])[-5:] == ["wearer", "session", "condition", "signal_time", "usable"]
    assert {row["condition"] for row in rows} == {"", "'=rest", "sums"}
    assert not server.readings(wearer="bob-pseudonym") + server.readings(session="unknown")

    assert server.http.delete("/v1/wearers/ann-pseudonym").json()["readings"] >= len(stored)
    assert not holds(server.folder, "ann-pseudonym")
    (left,) = server.get(f"/v1/sessions/{session}/summary")["wearers"]
    assert (left["wearer"], left["measured"] >= bob.measured) == ("bob-pseudonym", True)


def test_a_marker_that_two_headsets_follow_is_one_event_at_its_own_time(server, markers):
    server.add(f"third=sim:2?markers={markers.name}", model=None)
    server.wait_for_state("third", "streaming")
    markers.wait_for_consumer()
    time.sleep(0.5)
    with server.feed(types="event") as everything, server.feed(types="event", headset="third") as own:
        sent = time.time()
        markers.lsl.push_sample(["tone"], pylsl.local_clock())
        assert own.until(label="tone")["unix_s"] == pytest.approx(sent, abs=0.02)
        wait_for(
            lambda: [
                each for each in server.get("/v1/events") if len(each["headsets"]) == 2 and each["label"] == "tone"
            ]
        )
        post(server, "/v1/events", label="done", duration_s=0.1)
        everything.until(label="done")
    server.http.delete(headset_path("third"))
    assert len(everything.of_type("event", label="tone")) == 1
    assert unix_seconds(server.get("/v1/events", headset="plain")[-2]["time"]) == pytest.approx(sent, abs=0.02)


def test_a_label_is_found_by_its_emotion(server):
    known = wait_for(lambda: [each for each in server.readings() if each["label"]])[0]
    found = server.readings(label=known["emotion"], before=known["id"] + 1)
    assert found == server.readings(label=known["label"], before=known["id"] + 1) == [known]


def test_a_viewer_may_look_back_and_change_nothing(server):
    session = post(server, "/v1/sessions", name="viewed")["session"]
    for path in (
        "/v1/sessions",
        "/v1/events",
        *(f"/v1/sessions/{session}{end}" for end in ("", "/summary", "/timeline")),
    ):
        assert server.http.get(path, headers=VIEWER).status_code == 200
        assert server.http.get(path, headers={"Authorization": ""}).status_code == 401
    for path in ("/v1/sessions", "/v1/events", f"/v1/sessions/{session}/end"):
        assert server.http.post(path, headers=VIEWER, json={}).status_code == 403
    following = post(server, "/v1/sessions", name="next")
    assert server.get(f"/v1/sessions/{session}")["ended"] == following["started"]


@pytest.mark.parametrize(
    ("path", "body", "status"),
    [
        ("/v1/sessions", {"name": " "}, 422),
        ("/v1/sessions", {"name": "x" * 201}, 422),
        ("/v1/sessions/unknown/end", {}, 404),
        ("/v1/events", {"label": "a\x00b"}, 422),
        ("/v1/events", {"label": "a", "duration_s": -1}, 422),
        ("/v1/events", {"label": "a", "duration": 1}, 422),
        ("/v1/events", {"label": "a", "headset": "unknown"}, 404),
        ("/v1/sessions/unknown/summary", None, 404),
        ("/v1/sessions/last/timeline?since=2030-01-01&until=2020-01-01", None, 400),
        ("/v1/sessions/last/timeline?since=0001-01-01", None, 400),
        ("/v1/sessions/last/timeline?since=2999-01-01", None, 200),
        ("/v1/sessions/last/timeline?since=1971-01-01&until=2999-01-01&points=10", None, 200),
        ("/v1/sessions/last/timeline?points=100000", None, 422),
    ],
)
def test_odd_requests_get_a_clear_answer(server, path, body, status):
    post(server, "/v1/sessions", name="any")
    answer = server.http.get(path) if body is None else server.http.post(path, json=body)
    assert answer.status_code == status, answer.text
