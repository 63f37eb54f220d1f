"""The dashboard in Chromium, on a real server with a token."""

import csv
import re
import threading
import zipfile
from contextlib import contextmanager
from itertools import count

import httpx
import pytest
from playwright.sync_api import expect

from eegaffect_devices.sources.simulator import SimulatedPerson
from support.lsl_outlet import Outlet
from support.server import Server, headset_path, simulated_model, wait_for
from support.wearer import recording_with_flat_f3

TOKEN, VIEWER = "a+b/c=?", "viewer"
QUADRANT = re.compile("Happy|Relaxed|Angry|Sad")
HOSTILE = "<img src=x onerror=alert(1)>/#?%41'\"&"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("room")
    flags = ("--source", "desk=sim:1?head_start=9&markers=off", "--model", simulated_model(), "--allow-dir", folder)
    with Server(*flags, "--viewer-token", VIEWER, token=TOKEN, data_dir=folder / "data") as running:
        running.folder = folder
        yield running


@pytest.fixture(autouse=True)
def one_headset_afterwards(server):
    yield
    for name in server.headsets().keys() - {"desk"}:
        server.http.delete(headset_path(name))


def enter(page, token=TOKEN):
    page.get_by_label("Token", exact=True).fill(token)
    page.keyboard.press("Enter")


@pytest.fixture
def room(page):
    page.goto("/")
    enter(page)
    return page


def tile(page, name):
    return page.locator(".tile").filter(has=page.get_by_text(name, exact=True))


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


@contextmanager
def sending(outlet):
    """Streams at ten times real time. Clearing the event that it gives holds the sender still."""
    flowing, ended = threading.Event(), threading.Event()
    signal = SimulatedPerson(4, channels=("F3", "C4")).record(60)

    def send():
        starts = (start % signal.shape[1] for start in count(0, 125))
        while not ended.wait(0.05):
            if flowing.is_set():
                outlet.push(signal[:, next(starts) :][:, :125])

    flowing.set()
    (sender := threading.Thread(target=send)).start()
    try:
        yield flowing
    finally:
        ended.set()
        sender.join()


def test_the_files_are_public_and_no_other_is_served(server):
    with httpx.Client(base_url=server.url, trust_env=False, timeout=60) as anyone:
        page, script = anyone.get("/"), anyone.get("/static/js/main.js")
        assert "unsafe" not in page.headers["content-security-policy"]
        assert script.headers["content-type"].startswith("text/javascript")
        assert anyone.get("/static/js/main.js", headers={"If-None-Match": script.headers["etag"]}).status_code == 304
        assert anyone.get("/static/..%2Fservice.py").status_code == 404
        for rest in ("/files", "/calibration"):
            assert anyone.get(headset_path("desk", rest), headers={"Authorization": "Bearer viewer"}).status_code == 403


def test_a_token_is_asked_for_kept_for_the_tab_and_forgotten(page):
    page.goto("/")
    for wrong in ("wrong", "sécret ✓"):
        enter(page, wrong)
        expect(page.get_by_role("alert")).to_contain_text("not accepted")
    enter(page, VIEWER)
    tile(page, "desk").click()
    page.reload()
    expect(page.get_by_role("heading", name="desk")).to_be_visible()
    expect(page.get_by_text("Connected as viewer")).to_be_visible()
    expect(
        page.get_by_role("button", name=re.compile("Add|Record|Remove|session|Wearer|Rename|Model|baseline"))
    ).to_have_count(0)
    press(page, "Forget the token")
    expect(page.get_by_label("Token", exact=True)).to_be_focused()
    assert page.evaluate("sessionStorage.length") == 0


def test_labels_arrive_and_a_headset_opens_by_keyboard(room):
    sockets = []
    room.on("websocket", lambda socket: sockets.append(socket))
    expect(tile(room, "desk").locator(".word")).to_have_text(QUADRANT)
    expect(room.locator(".truth")).to_contain_text(re.compile("No held-out score.*Simulated"))
    room.keyboard.press("Tab")
    expect(tile(room, "desk")).to_be_focused()
    expect(tile(room, "desk")).to_have_css("outline-style", "solid")
    room.keyboard.press("Enter")
    expect(room.get_by_role("img", name=re.compile(r"Valence -?\d\.\d\d, arousal"))).to_be_visible()
    expect(room.locator(".chances .value")).to_have_text([re.compile(r"\d+%")] * 4)
    expect(room.locator(".bands .value")).to_have_text([re.compile(r"\d")] * 5)
    expect(room.locator(".lane .solid[d]").first).to_be_attached()
    assert not any("trace" in socket.url for socket in sockets)

    with room.expect_websocket(lambda socket: "trace" in socket.url) as opened:
        press(room, "Show traces")
    inked = "canvas => canvas.getContext('2d').getImageData(canvas.width - 20, 0, 20, canvas.height).data.some(Boolean)"
    wait_for(lambda: room.locator("canvas").evaluate(inked))
    with opened.value.expect_event("close"):
        room.get_by_role("link", name="Room").click()


def test_a_stream_is_added_and_mapped_then_stalls_and_recovers(room):
    with Outlet(HOSTILE, channels=2) as outlet, sending(outlet) as flowing:
        press(room, "Add headset")
        found = room.get_by_role("radio", name=HOSTILE)
        wait_for(lambda: found.count() or press(room, "Search again") or room.wait_for_timeout(1200))
        room.get_by_placeholder("desk-1").fill(HOSTILE)
        press(room, "Add")
        expect(tile(room, HOSTILE)).to_contain_text("no channel F3, C4")
        tile(room, HOSTILE).click()
        expect(room.get_by_role("heading", level=1)).to_have_text(HOSTILE)
        press(room, "Channels")
        room.get_by_label("ch1").fill("f3")
        room.get_by_label("ch2").fill("F3")
        press(room, "Save")
        expect(room.get_by_role("dialog")).to_contain_text("Two channels are named F3")
        room.get_by_label("ch2").fill("C4")
        press(room, "Save")
        expect(room.locator(".now .word")).to_have_text(QUADRANT)
        press(room, "Channels")
        expect(room.get_by_label("ch2")).to_have_value("C4")
        room.keyboard.press("Escape")
        assert room.locator("main img").count() == 0

        room.go_back()
        flowing.clear()
        expect(tile(room, HOSTILE)).to_contain_text(re.compile(r"Stalled.*Was \w+ \d+ s ago.*Contact unknown"))
        expect(tile(room, HOSTILE)).to_have_css("border-top-style", "dashed")
        expect(tile(room, "desk").locator(".word")).to_have_text(QUADRANT)
        flowing.set()
        expect(tile(room, HOSTILE).locator(".word")).to_have_text(QUADRANT)


def test_a_bad_electrode_is_named_and_a_wearer_is_recorded_exported_and_erased(room, server):
    server.add(f"flat=file:{recording_with_flat_f3(server.folder)}?loop=true&head_start=9")
    expect(tile(room, "flat")).to_contain_text(re.compile("Withheld.*F3 flat.*Fix F3"))
    tile(room, "flat").click()
    expect(room.locator(".electrode[data-look=bad] text")).to_have_text("F3")
    expect(room.locator(".advice")).to_contain_text("Fix F3: no signal")
    press(room, "Record")
    wait_for(lambda: list(server.folder.glob("data/headsets/flat-*/recordings/*.bdf")))
    press(room, "Stop recording")

    def exported(what):
        room.locator("main").get_by_role("button", name="Export").click()
        room.get_by_role("radio", name=what).check()
        with room.expect_download() as saved:
            press(room, "Download")
        return saved.value.path()

    rows = list(csv.DictReader(exported("Readings").read_text().splitlines()))
    assert {(row["headset"], row["withheld"]) for row in rows} == {("flat", "bad signal: F3 flat")}
    with zipfile.ZipFile(exported("Files")) as archive:
        assert [name[-4:] for name in archive.namelist()] == [".bdf"]
    press(room, "Remove")
    room.get_by_label("Also erase").check()
    room.get_by_role("dialog").get_by_role("button", name="Remove").click()
    expect(room.locator(".tile")).to_have_count(1)
    assert not list(server.folder.glob("data/headsets/flat-*"))


def test_a_viewer_reviews_labels_and_withheld_stretches_and_zooms(page, server):
    server.add(f"spoilt=file:{recording_with_flat_f3(server.folder)}?loop=true&head_start=9")
    session = server.http.post("/v1/sessions", json={"name": "Monday"}).json()["session"]
    server.http.post("/v1/events", json={"label": "rest"})
    # Longer than the shortest stretch that can be zoomed to.
    wait_for(lambda: len(server.readings(headset="spoilt", session=session)) > 30 or page.wait_for_timeout(500))
    page.goto("/#/review")
    enter(page, VIEWER)
    expect(page.locator(".session-bar")).to_contain_text("Now: rest")
    expect(page.locator(".session-bar :is(button, input):visible")).to_have_count(0)
    server.http.post(f"/v1/sessions/{session}/end")
    expect(page.locator(".session-bar")).to_be_hidden()
    page.get_by_role("link", name="Monday").click()
    expect(page.get_by_role("img", name="Labels of desk").locator("path.stack[d]")).to_have_count(4)
    expect(page.locator(".plot .withheld").first).to_have_attribute("title", "Withheld: bad signal")
    expect(page.locator("tbody").filter(has_text="spoilt")).to_contain_text("0% of")
    expect(page.locator(".review")).to_contain_text(re.compile("No held-out score.*Simulated"))
    assert page.locator(".downloads button:visible").all_inner_texts() == ["Report", "CSV"]

    whole, box = page.locator(".axis").text_content(), page.locator(".plot").first.bounding_box()
    page.mouse.move(box["x"] + 0.7 * box["width"], box["y"] + 5)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"], box["y"] + 5)
    page.mouse.up()
    expect(page.locator(".axis")).not_to_have_text(whole)
    expect(page.locator(".event").filter(has_text="rest")).to_have_count(1)
    page.get_by_role("button", name="Whole session").press("Enter")
    expect(page.locator(".axis")).to_have_text(whole)


def test_an_erasure_that_has_not_reached_the_broker_says_so(room, server):
    server.add("leaving=sim:2", model=None)
    room.route("**/leaving/data", lambda route: route.fulfill(json=route.fetch().json() | {"pending": True}))
    tile(room, "leaving").click()
    press(room, "Remove")
    room.get_by_label("Also erase").check()
    room.get_by_role("dialog").get_by_role("button", name="Remove").click()
    expect(room.get_by_role("dialog").get_by_role("alert")).to_contain_text("Erased on this server only")
    assert "leaving" not in server.headsets()
    room.keyboard.press("Escape")
    expect(tile(room, "desk")).to_be_visible()


def test_it_reconnects_by_itself_after_the_server_is_killed(room, server):
    server.add("added=sim:2", model=None)
    expect(tile(room, "added").get_by_role("img", name="Band power")).to_be_visible()
    server.kill()
    try:
        expect(room.locator(".truth")).to_contain_text("Connection lost")
        expect(tile(room, "desk").locator(".word")).to_have_text("Offline")
    finally:
        server.start()
    expect(tile(room, "desk").locator(".word")).to_have_text(QUADRANT)
    expect(tile(room, "added").get_by_role("img", name="Band power")).to_be_visible()
    expect(room.locator(".truth")).not_to_contain_text("Connection lost")
