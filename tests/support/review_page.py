"""What a session's review shows in Chromium."""

import shutil

import pytest
from playwright.sync_api import sync_playwright

from support.server import DEADLINE_S

NO_BACKGROUND_NETWORKING = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def launch_chromium(playwright):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs Chromium")
    return playwright.chromium.launch(executable_path=chromium, args=NO_BACKGROUND_NETWORKING)


def shown_on_review_page(url, session_id):
    """The page's text, with each quantity under "Show" in turn. Fails on a script error or a refusal."""
    with sync_playwright() as playwright, launch_chromium(playwright) as browser:
        page, errors, texts = browser.new_page(), [], []
        page.on("pageerror", errors.append)
        page.goto(f"{url}/#/review/{session_id}")
        page.locator(".review-summary tbody, .problem:not(:empty)").first.wait_for(timeout=DEADLINE_S * 1000)
        assert page.locator(".problem:not(:empty)").all_inner_texts() == []
        for index in range(page.locator("option").count()):
            page.get_by_label("Show").select_option(index=index)
            texts.append(page.locator("main").inner_text())
    assert errors == []
    return "\n".join(texts)
