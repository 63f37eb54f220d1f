"""Calibration in Chromium, on a real server that starts without a model."""

import re

import pytest
from playwright.sync_api import expect

from support.server import Server, headset_path
from support.wearer import agreement, recording_with_flat_f3


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("room")
    with Server("--hop", 7, "--allow-dir", folder, data_dir=folder / "data") as running:
        running.folder = folder
        yield running


def button(page, name):
    return page.get_by_role("button", name=name)


def test_a_shortened_calibration_of_a_simulated_wearer_ends_in_a_working_personal_model(page, server):
    page.goto("/")
    button(page, "Add the first headset").click()
    page.get_by_role("radio", name="Other").check()
    page.get_by_role("textbox", name="Source").fill("wearer=sim:1?speed=50")
    page.keyboard.press("Enter")
    expect(page.locator(".truth")).to_contain_text("No model")
    page.locator(".tile").click()
    page.get_by_role("link", name="Calibrate").click()
    page.get_by_label("Four quadrants").check()
    page.get_by_label("Trial (s)").fill("18")
    button(page, "Begin").click()
    assert page.get_by_label("The wearer agrees").evaluate("box => box === document.activeElement")
    page.keyboard.press("Space")
    button(page, "Begin").click()
    button(page, "Check contact").click()
    expect(page.locator(".stages [aria-current]")).to_have_text(re.compile(r"Trial ([3-9]|1\d) of 20"))

    context = page.context
    page.close()
    page = context.new_page()
    page.goto("/#/calibrate/wearer")
    expect(page.locator(".stages [aria-current]")).to_have_text(re.compile(r"Trial ([3-9]|\d\d) of 20"))
    button(page, re.compile("Keep and go on|Start the trial")).click()
    button(page, "Calibrate again").wait_for(timeout=200_000)
    expect(page.locator(".result")).to_contain_text(re.compile("^Above chance.*chance is 25%.*20 trials.*Simulated"))

    with server.feed({"max_queue": None}, types="reading") as feed:
        button(page, "Switch to this model").click()
        readings = feed.readings(40)
    assert agreement(1, readings) > 0.55
    page.get_by_role("link", name="Watch it live").click()
    expect(page.locator(".now .word")).to_have_text(re.compile("Happy|Relaxed|Angry|Sad"))
    expect(page.locator(".truth")).to_contain_text(
        re.compile(r"\d+% correct on held-out trials, chance 25%.*Simulated")
    )
    server.http.delete(headset_path("wearer"))


def test_a_bad_electrode_is_left_out_and_own_media_stays_in_the_browser(page, server):
    picture = server.folder / "holiday.png"
    page.screenshot(path=picture, clip={"x": 0, "y": 0, "width": 8, "height": 8})
    server.add(f"real=file:{recording_with_flat_f3(server.folder)}?loop=true&speed=20")
    server.wait_for_state("real", "streaming")
    sent = []
    page.on("request", lambda request: sent.append(request.post_data_buffer or b""))
    page.goto("/#/calibrate/real")
    page.get_by_label("Four quadrants").check()
    page.get_by_label("Your own media").check()
    page.get_by_label("Baseline (s)").fill("9")
    for picker in page.locator("input[type=file]").all():
        picker.set_input_files(picture)
    page.get_by_label("The wearer agrees").check()
    button(page, "Begin").click()
    expect(page.locator(".advice")).to_contain_text("Fix F3")
    button(page, "Go on without F3").click()
    expect(page.locator(".advice")).to_contain_text("Good contact on 7")
    button(page, "Check contact").click()
    button(page, "Start the baseline").click()
    expect(button(page, "Start the trial")).to_be_focused()
    page.evaluate("document.addEventListener('load', ({target}) => { window.shown = target.naturalWidth }, true)")
    page.keyboard.press("Enter")

    expect(page.get_by_role("heading", name="How was that?")).to_be_visible()
    assert page.evaluate("window.shown") == 8
    for key in ("ArrowRight", "ArrowRight", "Tab", "Space", "ArrowRight", "Enter"):
        page.keyboard.press(key)
    expect(page.locator(".stages [aria-current]")).to_have_text("Trial 2 of 32")
    (table,) = server.folder.glob("data/headsets/real-*/calibrations/*/trials.csv")
    assert re.search(r",HVLA,3,.V.A,7,2,1 to 9,false$", table.read_text().splitlines()[-1])
    assert not any(b"PNG" in body or b"holiday" in body for body in sent)
