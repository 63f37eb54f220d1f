"""examples/web, served from a port of its own."""

import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

from playwright.sync_api import expect

import eegaffect
from eegaffect_service.commands.demo_model import DEMO_MODEL
from support.environment import REPOSITORY
from support.server import Server


@contextmanager
def site():
    handler = partial(SimpleHTTPRequestHandler, directory=REPOSITORY / "examples" / "web")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_the_page_follows_the_feed_and_says_why_when_it_cannot(browser):
    with site() as allowed, site() as other, browser.new_context() as context:
        page = context.new_page()
        status = page.get_by_role("status")
        with Server("--headsets", 1, "--no-browser", "--allow-origin", allowed, command="demo") as demo:
            page.goto(f"{other}/#server={demo.url}")
            expect(status).to_contain_text(f"does not allow this page. Start it with --allow-origin {other}")
            page.goto(f"{allowed}/#server={demo.url}")
            expect(page.get_by_role("listitem")).to_contain_text("%")
            expect(status).to_contain_text("simulated")
        expect(status).to_contain_text("No server answers")

        with eegaffect.serve(
            "<b>=sim:1?head_start=9", DEMO_MODEL, port=0, token="a?b", allow_origins=[allowed]
        ) as room:
            page.goto(f"{allowed}/#server={room.url}")
            expect(status).to_contain_text("needs its token")
            page.goto(f"{allowed}/#server={room.url}&token=a?b")
            expect(page.get_by_role("listitem")).to_contain_text("<b>: ")
