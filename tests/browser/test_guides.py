"""Follows docs/first-session.md and docs/lesson.md in Chromium, with their own commands and real LSL outlets."""

import re
import shlex
import subprocess
import zipfile
from contextlib import chdir

import pytest
from playwright.sync_api import expect

from support.command_line import EEGAFFECT
from support.environment import REPOSITORY
from support.muses import Muses
from support.server import Server, wait_for

HOSTILE = "<img src=x onerror=alert(1)>#?%41'&"
PUPILS = ("otter", "heron", "lynx", "badger", "finch", HOSTILE)


def guide(name):
    return (REPOSITORY / "docs" / name).read_text(encoding="utf-8")


def commands(name):
    return [shlex.split(line)[1:] for line in re.findall(r"^eegaffect .*", guide(name), re.MULTILINE)]


def run(arguments, folder):
    return subprocess.run([*EEGAFFECT, *arguments], cwd=folder, check=True, capture_output=True, text=True).stdout


@pytest.fixture
def server(request, tmp_path):
    """Started by the guide's last `serve` command, with a short baseline."""
    arguments = [words[1:] for words in commands(request.param) if words[0] == "serve"][-1]
    with chdir(tmp_path):
        running = Server(*arguments, "--baseline-s", 9, environment={"EEGAFFECT_DATA_DIR": str(tmp_path / "data")})
    with running:
        yield running


def press(place, name):
    place.get_by_role("button", name=name, exact=True).click()


def go(page, name):
    page.get_by_role("link", name=name, exact=True).click()


@pytest.mark.parametrize("name", ["first-session.md", "lesson.md", "dashboard.md"])
def test_the_controls_and_pictures_that_a_page_names_exist(name):
    scripts = (REPOSITORY / "service/eegaffect_service/dashboard").rglob("*.js")
    source = "".join(path.read_text(encoding="utf-8") for path in scripts)
    controls = [words for words in re.findall(r"\*\*(.+?)\*\*", guide(name)) if not words.endswith(".")]
    assert [words for words in controls if not re.search(f'["`]{re.escape(words)}', source)] == []
    assert all((REPOSITORY / "docs" / path).exists() for path in re.findall(r"\((images/.+?)\)", guide(name)))


@pytest.mark.parametrize("server", ["first-session.md"], indirect=True)
def test_a_first_session_ends_in_a_starter_label(page, server):
    page.goto("/")
    expect(page.locator(".tile")).to_contain_text("Contact good")
    expect(page.locator("main").get_by_role("button")).to_have_count(0)
    page.locator(".tile").click()
    press(page, "What is that?")
    card = r"not an emotion.*no valence.*People held out\d+%.*Data set held out.*\d+%.*resting baseline"
    expect(page.get_by_role("dialog")).to_contain_text(re.compile(card))
    page.keyboard.press("Escape")
    press(page, "Use the starter model")
    expect(page.locator(".truth")).to_contain_text("Sit still with open eyes")
    expect(page.locator(".now .word")).to_have_text(re.compile("Calm|Effort"))
    expect(page.locator(".truth")).to_contain_text(re.compile(r"\d+% correct on held-out people.*not an emotion"))
    expect(page.locator(".plane")).to_be_hidden()


@pytest.mark.parametrize("server", ["lesson.md"], indirect=True)
def test_a_lesson_from_naming_wearers_to_erasing_one(page, server, tmp_path):
    devices, serve, _ = commands("first-session.md")
    assert serve == commands("lesson.md")[0][: len(serve)], "The first guide's other command is the one in use here."
    with Muses() as muses:
        assert "1A:2B" in run(devices, tmp_path)
        page.goto("/#/wearers")
        for pupil in (*PUPILS, "marten"):
            press(page, "Add wearer")
            page.get_by_label("Pseudonym").fill(pupil)
            page.get_by_label("agrees").check()
            press(page, "Add")
        go(page, "Room")
        expect(page.locator(".tile[data-kind=signal]")).to_have_count(6)
        assert len(set(page.locator(".tile .name").all_inner_texts())) == 6
        for number, pupil in enumerate(PUPILS):
            page.locator(".handover").nth(number).click()
            press(page, pupil)
        expect(page.locator(".tile .name")).to_have_text(PUPILS)

        press(page, "Start session")
        page.get_by_label("Name").fill(HOSTILE)
        press(page, "Start")
        for label in ("eyes open", "eyes closed"):
            muses.eyes_closed = label == "eyes closed"
            page.get_by_label("Event").fill(label)
            press(page, "Mark")
            expect(page.locator(".session-bar")).to_contain_text(f"Now: {label}")

            def is_measured(condition=label):
                rows = server.get("/v1/sessions/last/summary")["conditions"]
                return any(row["measures"] for row in rows if row["condition"] == condition) or page.wait_for_timeout(
                    1000
                )

            wait_for(is_measured)
        page.get_by_role("button", name="Hand over").first.click()
        press(page, "marten")
        expect(page.locator(".tile .name").first).to_have_text("marten")
        page.locator(".tile").first.click()
        press(page, "Rename")
        page.get_by_label("Display name").fill("Red sticker")
        press(page, "Save")
        expect(page.locator(".heading")).to_contain_text("Wears Red sticker")
        press(page, "End session")
        press(page, "End and review")

    expect(page.get_by_role("heading", level=1)).to_have_text(HOSTILE)
    expect(page.locator(".event")).to_have_text(["eyes open", "eyes closed"])
    group = page.locator("tbody").filter(has_text="Group")
    shares = [group.get_by_role("row", name=label).locator("strong").inner_text() for label in ("open", "closed")]
    assert int(shares[0][:-1]) < int(shares[1][:-1])
    page.get_by_label("Hide individuals").check()
    expect(page.locator("main")).not_to_contain_text("otter")
    assert page.locator("main img").count() == 0
    with page.expect_download() as report:
        press(page, "Report")
    run(commands("lesson.md")[1], tmp_path)
    for path in (report.value.path(), tmp_path / "lesson.html"):
        assert "eyes closed" in path.read_text(encoding="utf-8")

    go(page, "Wearers")
    with page.expect_download() as files:
        press(page, "Export otter")
    with zipfile.ZipFile(files.value.path()) as archive:
        assert b"eyes closed" in archive.read("measures.csv")
    press(page, "Erase otter")
    press(page, "Erase")
    expect(page.locator("main")).to_contain_text("Erased otter")
    go(page, "Review")
    go(page, HOSTILE)
    expect(page.locator(".review-summary")).to_contain_text("heron")
    assert "otter" not in page.content()
