"""Makes the dashboard's pictures in docs/images, from real servers with simulated signal. It needs Chromium.

python docs/screenshots.py [readme] [first] [lesson]
"""

import io
import re
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import expect, sync_playwright

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from support.environment import REPOSITORY, isolate
from support.muses import Muses
from support.review_page import launch_chromium
from support.server import Server, headset_path, wait_for

PUPILS = ("otter", "heron", "lynx", "badger", "finch", "marten")
CONDITION_S = 15


def open_page(browser, server, address="", size=(1280, 720), theme="light"):
    viewport = dict(zip(("width", "height"), size, strict=True))
    page = browser.new_page(viewport=viewport, color_scheme=theme, reduced_motion="reduce", locale="en-GB")
    page.goto(f"{server.url}/#/{address}")
    return page


def save(name, *pages):
    """Side by side, with a small palette, which makes the file a third of the size."""
    pictures = [Image.open(io.BytesIO(page.screenshot())) for page in pages]
    whole, left = Image.new("RGB", (sum(one.width for one in pictures), pictures[0].height)), 0
    for picture in pictures:
        whole.paste(picture, (left, 0))
        left += picture.width
    whole.quantize(256, Image.Quantize.FASTOCTREE).save(REPOSITORY / "docs/images" / f"{name}.png", optimize=True)


def readme(browser, _):
    with Server("--headsets", 12, "--no-browser", command="demo") as server:
        room = open_page(browser, server)
        phone = open_page(browser, server, "headset/sim-4", (350, 720), "dark")
        expect(room.locator(".tile[data-kind=label]")).to_have_count(12)
        expect(phone.locator(".plane")).to_be_visible()
        room.wait_for_timeout(15_000)
        save("dashboard", room, phone)


def first(browser, folder):
    with Server("--source", "me=sim:1", "--baseline-s", 20, data_dir=folder) as server:
        page = open_page(browser, server, "headset/me", (1280, 590))
        expect(page.locator(".advice")).to_contain_text("Good contact")
        expect(page.locator(".measures")).to_contain_text(re.compile(r"\d%"))
        save("first-contact", page)
        page.get_by_role("button", name="Use the starter model").click()
        expect(page.locator(".now[data-kind=label]:not([data-sure=low])")).to_be_visible()
        save("first-label", page)


def lesson(browser, folder):
    with Muses() as muses, Server("--source", "lsl:*", data_dir=folder) as server:
        wait_for(lambda: len(server.headsets()) == len(PUPILS))
        for pupil, headset in zip(PUPILS, sorted(server.headsets()), strict=True):
            server.wait_for_state(headset, "streaming")
            server.http.post("/v1/wearers", json={"name": pupil}).raise_for_status()
            server.http.patch(headset_path(headset), json={"wearer": pupil}).raise_for_status()
        server.http.post("/v1/sessions", json={"name": "Alpha rhythm, class 9b"}).raise_for_status()
        page = open_page(browser, server, size=(1280, 600))
        for label in ("eyes open", "eyes closed") * 3:
            page.get_by_label("Event").fill(label)
            page.keyboard.press("Enter")
            muses.eyes_closed = label == "eyes closed"
            page.wait_for_timeout(CONDITION_S * 1000)
        save("lesson-room", page)
        page.get_by_role("button", name="End session").click()
        page.get_by_role("button", name="End and review").click()
        page.set_viewport_size({"width": 1280, "height": 900})
        expect(page.locator(".plot .line")).to_have_count(len(PUPILS) + 1)
        page.wait_for_timeout(500)
        save("lesson-review", page)


def main():
    makers = {maker.__name__: maker for maker in (readme, first, lesson)}
    expect.set_options(timeout=120_000)
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        isolate(scratch)
        for name in sys.argv[1:] or makers:
            with launch_chromium(playwright) as browser:
                makers[name](browser, Path(scratch) / name)


if __name__ == "__main__":
    main()
