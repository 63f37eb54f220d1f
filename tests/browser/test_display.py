"""What the page makes of a feed that the test writes: timings, crowds and models that a server cannot make to order."""

import json
import re
import socket
from datetime import UTC, datetime
from types import SimpleNamespace
from urllib.parse import urlsplit

import mne
import numpy as np
import pytest
from playwright.sync_api import expect

from eegaffect_service.api.dashboard import static_file
from eegaffect_service.messages.schemas import Hello, Reading, Signal, Status

QUADRANTS = ["HVHA", "HVLA", "LVHA", "LVLA"]
SCORE = {"split": "trial", "interval": [0.2, 0.4], "p_value": 0.3, "windows": 96, "trials": 32}
NOW = datetime(2026, 1, 1, tzinfo=UTC)


@pytest.fixture(scope="module")
def server():
    """Only holds a port: every request is answered inside the browser."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield SimpleNamespace(url=f"http://127.0.0.1:{held.getsockname()[1]}", log="")


def model(classes=QUADRANTS, accuracy=0.6, kind="window"):
    chance, good = 1 / len(classes), accuracy > 0.5
    facts = {"id": f"{kind}{accuracy}", "recipe": "auto", "chosen": [], "kind": kind, "channels": ["F3"], "rate": 128}
    score = SCORE | {"balanced_accuracy": accuracy, "chance": chance, "above_chance": good}
    more = {"window_s": 9, "needs_baseline": False, "simulated": False, "cautions": [], "above_chance": good}
    return facts | more | {"classes": classes, "score": score}


class Stage:
    """A page whose clock stands still until `wait`. Messages are checked against the API's schemas."""

    def __init__(self, page, names, used, address="", answers=None, **more):
        self.page, self.model, self.seconds, self.sockets = page, used, 0, []
        self.answers = answers or {}
        page.clock.install(time=NOW)
        page.route("**/*", self._answer)
        page.route_web_socket(re.compile("v1/feed"), lambda feed: self.sockets.append(feed))
        with page.expect_response("**/v1/access"):
            page.goto(f"/#/{address}")
        while not self.sockets:
            page.wait_for_timeout(20)
        page.clock.pause_at(page.evaluate("Date.now()") / 1000 + 5)
        statuses = [self.status(name, **more) for name in names]
        greeting = {"schema_version": 1, "version": "", "role": "operator", "last_id": 0, "hop": 0.5}
        self.send(Hello, **greeting, models=[used] if used else [], headsets=statuses)

    def _answer(self, route):
        path = urlsplit(route.request.url).path[1:]
        if path.startswith("v1/"):
            return route.fulfill(json=self.answers.get(path, []))
        file = static_file(SimpleNamespace(headers={}), path.removeprefix("static/") or "index.html")
        return route.fulfill(body=file.body, headers=dict(file.headers))

    @property
    def time(self):
        """A year behind the browser's, which must not matter."""
        return datetime.fromtimestamp(NOW.replace(year=2025).timestamp() + self.seconds, UTC).isoformat()

    def status(self, name, **more):
        signal = {"source": "lsl:x", "simulated": False, "channels": ["F3"], "rate": 250, "measured_rate": None}
        counts = {"recording": False, "warnings": [], "readings": 0, "skipped": 0, "reconnects": 0, "removed": False}
        state = {
            "state": "streaming",
            "detail": "",
            "model": self.model and self.model["id"],
            "baseline_progress": None,
        }
        known = {"headset": name, "label": name, "time": self.time, "node": None, "remote": False}
        return known | signal | counts | state | more

    def send(self, schema, **fields):
        message = {"type": schema.__name__.lower(), **fields}
        schema.model_validate(message)
        self.sockets[-1].send(json.dumps(message))
        return message

    def reading(self, name, *shares, **more):
        chances = dict(zip(self.model["classes"], shares, strict=True))
        window = {"start_s": self.seconds, "end_s": self.seconds + 9}
        fields = {
            "id": 1,
            "headset": name,
            "time": self.time,
            "window": window,
            "model": self.model["id"],
            "bridged": 0,
        }
        unset = dict.fromkeys(("emotion", "valence", "arousal", "withheld"))
        labelled = {"quality": {}, "label": max(chances, key=chances.get), "probabilities": chances}
        return self.send(Reading, **fields | unset | labelled | more)

    def signal(self, name, state="good", **more):
        power = {"F3": dict.fromkeys(("delta", "theta", "alpha", "beta", "gamma"), 20.0)}
        unset = {"baseline_progress": None, "measured_rate": None}
        self.send(Signal, headset=name, time=self.time, quality={"F3": state}, band_power=power, **unset, **more)

    def wait(self, seconds):
        self.page.evaluate("null")  # What was sent has then arrived.
        self.page.clock.run_for(round(seconds * 1000))
        self.seconds += seconds


def test_a_wavering_label_holds_a_real_change_shows_and_silence_looks_stale(page):
    stage, shown = Stage(page, ["desk"], model(accuracy=0.3)), []
    wavering, changed = [(0.5, 0.4, 0.05, 0.05), (0.35, 0.55, 0.05, 0.05)] * 4, [(0.05, 0.05, 0.05, 0.85)] * 4
    for shares in wavering + changed:
        stage.reading("desk", *shares)
        stage.wait(0.5)
        shown.append(page.locator(".word").inner_text())
    assert (set(shown[:9]), shown[-1]) == ({"Happy"}, "Sad")
    expect(page.locator(".truth")).to_contain_text(
        re.compile("30% correct on held-out trials, chance 25%.*Not above chance")
    )
    stage.wait(5)
    expect(page.locator(".tile")).to_contain_text(re.compile("Stale.*Was Sad"))
    assert page.locator(".petal[data-on]").count() == 0
    stage.seconds -= 60
    stage.reading("desk", *changed[0])
    stage.wait(0.5)
    assert page.locator(".word").inner_text() == "Stale", "A reading from a backlog is not current."
    stage.wait(11)
    expect(page.locator(".truth")).to_contain_text("Connection lost")


def test_a_remote_erp_headset_shows_each_stimulus_as_text_and_has_no_plane_or_traces(page):
    erp = model(["<b>target</b>", "constructor"], kind="erp")
    stage = Stage(page, ["desk"], erp, "headset/desk", remote=True, node="lab-2")
    for shares, word in (((0.9, 0.1), "<b>target</b>"), ((0.45, 0.55), "constructor")):
        stage.reading("desk", *shares, stimulus={"marker": "<i>2", "onset_s": 1, "averaged": 1})
        for _ in range(3):
            stage.signal("desk")
            stage.wait(2)
        expect(page.locator(".now")).to_contain_text(f"{word}Stimulus <i>2, 6 s ago")
    expect(page.locator(".heading")).to_contain_text("on lab-2")
    expect(page.locator(".plane")).to_be_hidden()
    assert page.locator("main :is(button, a):visible").all_inner_texts() == ["Export"]


def test_the_group_needs_five_people_and_shows_none_of_them(page):
    names = [f"pupil-{number}" for number in range(6)]
    stage = Stage(page, names, model(), "group")
    for name in names[:4]:
        stage.reading(name, 0.7, 0.1, 0.1, 0.1)
    stage.wait(0.5)
    expect(page.locator("main")).to_contain_text("There are 4 now")
    expect(page.locator(".flower")).to_be_hidden()
    stage.reading(names[4], 0.01, 0.02, 0.03, 0.94)
    stage.wait(0.5)
    expect(page.get_by_role("img", name="Angry 10%, Happy 55%, Sad 25%, Relaxed 10%")).to_be_visible()
    assert "pupil" not in page.content()
    stage.send(Status, **stage.status(names[4], state="stalled"))
    stage.wait(0.5)
    expect(page.locator(".flower")).to_be_hidden()


def test_sixty_tiles_fit_a_small_projector_and_no_view_overflows_a_phone(page):
    names = [f"desk-{number}" for number in range(59)] + ["W" * 64]
    stage = Stage(page, names, model())
    for name in names:
        stage.reading(name, 0.1, 0.7, 0.1, 0.1)
    stage.wait(0.5)
    assert page.locator(".name").all_inner_texts() == names
    expect(page.locator(".tile").last).to_be_in_viewport(ratio=1)
    assert page.locator(".word").evaluate_all("words => words.every(word => word.scrollWidth <= word.clientWidth)")
    page.set_viewport_size({"width": 340, "height": 700})
    for address, view in (("group", ".flower"), (f"headset/{names[-1]}", ".plane"), ("", ".tiles")):
        page.evaluate("address => { location.hash = `#/${address}` }", address)
        expect(page.locator(view)).to_be_visible()
        assert page.locator("body, main").evaluate_all("all => all.every(one => one.scrollWidth <= 340)")


def test_the_head_map_agrees_with_mnes_montage(page):
    Stage(page, [], None)
    positions = mne.channels.make_standard_montage("easycap-M1").get_positions()["ch_pos"]
    x, y, z = np.array(list(positions.values())).T
    # Seen from above, with the distance from the centre in proportion to the angle from the top of the head.
    radius = 0.8 * np.arctan2(np.hypot(x, y), z) / np.radians(92)
    expected = np.column_stack((x, -y)) * (radius / np.maximum(np.hypot(x, y), 1e-9))[:, None]
    ours = page.evaluate(
        "async names => names.map((await import('./static/js/charts/sites.js')).siteOf)", list(positions)
    )
    errors = dict(zip(positions, np.hypot(*(np.array(ours) - expected).T), strict=True))
    assert {name: error for name, error in errors.items() if error > 0.1} == {}


def test_a_tile_gives_one_message_about_its_signal(page):
    stage, tile = Stage(page, ["desk"], model()), page.locator(".tile")

    def shown(state, **reading):
        stage.reading("desk", 0.7, 0.1, 0.1, 0.1, **reading)
        stage.signal("desk", state)
        stage.wait(0.5)
        return tile.text_content()

    withheld = {"label": None, "probabilities": None, "withheld": "bad signal: F3 flat"}
    assert re.search("Withheld.*Bad signal: F3 flat.*Fix F3", shown("flat", **withheld))
    assert re.search("Withheld.*In the last 9 s: F3 flat.*Needs more clean signal$", shown("good", **withheld))
    assert re.search("No contact.*Put it on$", shown("no_contact", **withheld))
    assert re.search("Happy.*70% likely · 78% usable.*Contact good$", shown("good", usable=0.78))
    stage.send(Status, **stage.status("desk", state="warming_up", detail="Why.", warnings=["The clock is off."]))
    stage.wait(0.5)
    for words in ("Why.", "The clock is off."):
        expect(tile.get_by_text(words)).to_be_visible()


def test_an_unsure_label_looks_unsure(page):
    stage = Stage(page, ["guess", "sure"], model(["a", "b", "c"]))
    stage.reading("guess", 0.34, 0.33, 0.33)
    stage.reading("sure", 0.95, 0.03, 0.02)
    stage.wait(0.5)
    assert page.locator(".certainty").all_inner_texts() == ["Unsure, 34%", "95% likely"]
    weights = page.locator(".word").evaluate_all("all => all.map(one => getComputedStyle(one).fontWeight)")
    colours = page.locator(".tile").evaluate_all("all => all.map(one => getComputedStyle(one).backgroundColor)")
    assert weights == ["400", "700"]
    assert colours[0] != colours[1]


def test_a_handover_leaves_nothing_of_the_last_wearer(page):
    stage = Stage(page, ["desk"], model(), "headset/desk", wearer="otter")
    stage.answers["v1/readings"] = [stage.reading("desk", 0.7, 0.1, 0.1, 0.1, wearer="otter")]
    stage.wait(0.5)
    expect(page.locator(".lane .solid[d]")).to_have_count(1)
    with page.expect_response("**/v1/readings?*"):
        stage.send(Status, **stage.status("desk", wearer="heron"))
        stage.reading("desk", 0.7, 0.1, 0.1, 0.1, wearer="otter")
        stage.wait(0.5)
    stage.wait(0.5)
    expect(page.locator(".now")).to_have_text("WaitingNo reading has come yet.")
    expect(page.locator(".lane path[d]")).to_have_count(0)
    assert "otter" not in page.content()


def test_one_wearers_model_does_not_empty_the_group(page):
    names = [f"pupil-{number}" for number in range(5)]
    stage = Stage(page, names, model(), "group", model=None)
    stage.send(Status, **stage.status(names[0]))
    stage.reading(names[0], 0.7, 0.1, 0.1, 0.1)
    for number, name in enumerate(names):
        asymmetry = {"frontal_alpha_asymmetry": 0.5 if number else None}
        measures = {f"relative_{band}": 0.1 for band in ("delta", "theta", "beta", "gamma")} | asymmetry
        stage.signal(name, measures=measures | {"relative_alpha": 0.1 * (number + 1), "beta_over_alpha_theta": 1})
    stage.wait(0.5)
    expect(page.get_by_role("heading", name="5 of 5 with good contact")).to_be_visible()
    expect(page.get_by_role("row", name="Relative alpha power 30%")).to_be_visible()
    assert "0.50" not in page.locator("main").inner_text(), "Only four people have that measure."
    assert "Happy" not in page.locator("main").inner_text()


@pytest.mark.parametrize(
    ("score", "cautions", "title"),
    [
        ({"balanced_accuracy": 1, "above_chance": True}, ["This model's score is too high."], "This score cannot be"),
        ({"above_chance": False, "verdict": "too_little_data", "duplicates": []}, [], "Too little data to say"),
        ({"above_chance": False, "verdict": "at_chance"}, [], "No better than guessing"),
    ],
)
def test_a_calibrations_result_claims_no_more_than_its_model_does(page, score, cautions, title):
    trained = model()
    trained |= {"score": trained["score"] | score, "cautions": cautions}
    result = {"state": "trained", "model": trained, "plan": {}, "advice": [], "notes": [], "cautions": cautions}
    Stage(page, ["desk"], None, "calibrate/desk", {"v1/headsets/desk/calibration": result})
    page.clock.resume()
    expect(page.locator(".result")).to_contain_text(re.compile(f"^{title}.*{''.join(cautions)}.*Use it anyway"))
