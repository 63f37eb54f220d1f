"""docs/headsets.md agrees with the sources."""

import re
import shlex

import pytest
from typer.testing import CliRunner

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.sources.spec import KINDS
from eegaffect_service.cli import build_app
from support.environment import REPOSITORY
from support.live_source import source_of

PAGE = (REPOSITORY / "docs" / "headsets.md").read_text(encoding="utf-8")


def test_every_source_on_the_page_is_valid():
    sources = re.findall(rf"`((?:[\w-]+=)?(?:{'|'.join(KINDS)}):[^`]+)`", PAGE)
    assert len([source_of(text) for text in sources]) > 15


@pytest.mark.parametrize("kind", KINDS)
def test_every_option_is_on_the_page(kind):
    with pytest.raises(InputError, match="Its options are") as refusal:
        source_of(f"{kind}:1?unknown=1")
    options = str(refusal.value).rpartition(": ")[2].rstrip(".").split(", ")
    assert [option for option in options if f"`{option}`" not in PAGE] == []


def test_the_recording_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in re.findall(r"^eegaffect ((?:record|inspect) .*)$", PAGE, re.MULTILINE):
        result = CliRunner().invoke(build_app(), shlex.split(line))
        assert result.exit_code == 0, result.output
    assert "F3" in result.stdout
