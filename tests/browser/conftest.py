import pytest
from playwright.sync_api import expect, sync_playwright

from support.review_page import launch_chromium
from support.server import DEADLINE_S

expect.set_options(timeout=DEADLINE_S * 1000)


# Not for the session: Playwright keeps an event loop running on this thread, which other files' tests would trip over.
@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield launch_chromium(playwright)


@pytest.fixture
def page(browser, server):
    """A tab that fails its test on any script error, breach of the page's policy, or request to another server."""
    context = browser.new_context(base_url=server.url, reduced_motion="reduce", viewport={"width": 1280, "height": 720})
    context.set_default_timeout(DEADLINE_S * 1000)
    faults, own = [], (server.url, "blob:")
    context.on("weberror", lambda failure: faults.append(failure.error.stack))
    context.on("console", lambda message: "Content Security" in message.text and faults.append(message.text))
    context.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
    yield context.new_page()
    context.close()
    assert faults == []
    assert "Traceback" not in server.log
