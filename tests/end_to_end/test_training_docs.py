"""Runs the examples in the README, docs/training.md and docs/architecture.md, and follows every link of the docs."""

import re
import shlex
import shutil
import sys
from types import ModuleType

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from eegaffect_models import evaluate
from eegaffect_models.features import FEATURES
from eegaffect_service.cli import build_app
from support.environment import REPOSITORY
from support.signals import alpha_dataset, write_dataset

PAGES = [REPOSITORY / "README.md", *sorted((REPOSITORY / "docs").glob("*.md"))]


def text_of(name):
    return (REPOSITORY / "docs" / name).read_text(encoding="utf-8")


def examples(name, language):
    return re.findall(rf"```{language}\n(.*?)```", text_of(name), re.DOTALL)


@pytest.fixture
def users_folder(tmp_path, monkeypatch):
    shutil.copy(write_dataset(alpha_dataset(2, 2), tmp_path / "my-data") / "1.csv", tmp_path / "session.csv")
    write_dataset(alpha_dataset(1, 3), tmp_path / "new-data")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_training_commands(users_folder):
    for line in examples("training.md", "sh")[0].splitlines():
        arguments = shlex.split(line)[1:]
        budget = ["--stars", "3", "--iterations", "2"] * (arguments[0] in ("train", "evaluate"))
        done = CliRunner().invoke(build_app(), arguments + budget, catch_exceptions=False)
        assert (done.exit_code, bool(done.stdout)) == (0, True), done.output
    assert (users_folder / "report.html").stat().st_size


def test_the_python_examples(users_folder, capsys):
    for example in examples("training.md", "python"):
        exec(example, {})
    printed = capsys.readouterr().out
    assert re.search(r"too_little_data .*\ncontrol.*\neyes", printed)
    assert "'gamma'" in printed
    assert (users_folder / "confusion.pdf").stat().st_size


def test_the_example_feature_family_can_be_used_in_a_recipe(tmp_path, monkeypatch):
    module = ModuleType("eegaffect_models.features.line_length")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    monkeypatch.setitem(FEATURES.entries, "line-length", "line_length:LineLength")
    exec(examples("architecture.md", "python")[0], vars(module))
    (tmp_path / "own.toml").write_text('features = [{ name = "line-length", step = 6 }]\nclassifier = "logistic"')
    assert evaluate(alpha_dataset(), recipe=tmp_path / "own.toml").above_chance


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_commands_have_their_flags(page):
    text = page.read_text(encoding="utf-8")
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings]
    commands = get_command(build_app()).commands
    for name, rest in re.findall(rf"eegaffect ({'|'.join(commands)})\b([^`\n]*)", text):
        known = {flag for option in commands[name].params for flag in option.opts} | {"--help"}
        assert set(re.findall(r"(?<= )--[\w-]+", rest)) <= known, rest
