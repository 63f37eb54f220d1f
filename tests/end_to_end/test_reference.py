"""docs/reference/ and the docstrings that it is written from."""

import ast
import doctest
import inspect
import re
import runpy
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

from eegaffect_service.cli import COMMANDS, build_app
from support.environment import REPOSITORY

reference = SimpleNamespace(**runpy.run_path(REPOSITORY / "scripts/write_reference.py"))


def test_the_pages_are_up_to_date():
    stale = [path.name for path, text in reference.pages().items() if path.read_text(encoding="utf-8") != text]
    assert not stale, f"{stale} in docs/reference/ differ from the code. Run: python scripts/write_reference.py"


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_has_every_flag_of_its_help(command):
    shown = re.findall(r"^  (--[\w-]+)", CliRunner().invoke(build_app(), [command, "--help"]).output, re.MULTILINE)
    section = reference.commands_page().split(f"\n## {command}\n")[1].split("\n## ")[0]
    assert re.findall(r"^\| `(--[\w-]+)", section, re.MULTILINE) == shown


def test_every_public_class_and_function_has_a_docstring_with_an_example():
    lacking = []
    for package, name, value in reference.public_names():
        examples = doctest.DocTestParser().get_examples(inspect.cleandoc(value.__doc__ or ""))
        for example in examples:
            compile(example.source, name, "exec", flags=ast.PyCF_ALLOW_TOP_LEVEL_AWAIT)
        if not examples:
            lacking.append(f"{package}.{name}, in {value.__module__}")
    assert not lacking, "\n".join(["These have no example after >>> in their docstring:", *lacking])


def test_a_docstring_becomes_markdown():
    docstring = """Scales `a*b` by <gain>.

    Args:
        gain: A factor,
            with no unit.

    Example:
        >>> scale(2)
        4
    """
    assert list(reference.describe(docstring)) == [
        r"Scales `a*b` by \<gain>.",
        "Arguments:",
        "- `gain`: A factor, with no unit.",
        "```pycon\n>>> scale(2)\n4\n```",
    ]
