"""A program that was written against a release keeps working. Add a list for each release, and never edit one."""

import pytest

from support.environment import REPOSITORY
from support.interface import public_interface

RELEASES = sorted((REPOSITORY / "tests" / "fixtures").glob("interface-v*.txt"))


@pytest.fixture(scope="module")
def current():
    return public_interface()


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_nothing_that_was_released_is_gone(release, current):
    released = set(release.read_text(encoding="utf-8").splitlines())
    assert {line.split()[0] for line in released} == {"python", "command", "route", "message", "room", "csv"}
    assert sorted(released - current) == []
