"""Holds docs/recipes.md and docs/methods.md to the code, and runs their examples."""

import re
import shlex
import tomllib
from dataclasses import fields

import numpy as np
import pytest
from typer.testing import CliRunner

from eegaffect_models.classifiers import CLASSIFIERS
from eegaffect_models.features import FEATURES
from eegaffect_models.recipes.recipe import Recipe
from eegaffect_models.search import SEARCHES
from eegaffect_models.selectors import SELECTORS
from eegaffect_service.cli import build_app
from support.environment import REPOSITORY
from support.signals import noise, sine

RECIPES, METHODS = ((REPOSITORY / "docs" / name).read_text(encoding="utf-8") for name in ("recipes.md", "methods.md"))
SECTIONS = {"Feature families": FEATURES, "Selectors": SELECTORS, "Classifiers": CLASSIFIERS, "Searches": SEARCHES}


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


def rows(heading):
    """The rest of each row of a section's table, under the name in its first cell."""
    section = RECIPES.split(f"# {heading}\n")[1].split("\n#")[0]
    return dict(re.findall(r"^\| `([\w-]+)` \|(.*)$", section, re.MULTILINE))


def test_every_key_is_listed():
    assert rows("Keys").keys() == {field.name for field in fields(Recipe)} | {"extends", "version"}


@pytest.mark.parametrize("heading", SECTIONS)
def test_every_part_is_listed_with_its_options_and_their_defaults(heading):
    registry = SECTIONS[heading]
    assert rows(heading).keys() == registry.entries.keys()
    for name, row in rows(heading).items():
        written = [option.partition(" = ") for option in re.findall(r"`(.*?)`", row)]
        listed = {key: tomllib.loads(f"value = {value}")["value"] if value else None for key, _, value in written}
        assert listed.keys() == registry.part(name).options.keys(), name
        assert registry.part({"name": name, **listed}) == registry.part(name)


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Runs a line of the docs in a folder where DATA is two simulated people, one trial to a quadrant."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "DATA").mkdir()
    table = ["file,subject,label,rate"]
    for seed, label in enumerate(["HVHA", "HVLA", "LVHA", "LVLA"] * 2):
        alpha, beta = sine(10, 15 * ("LA" in label), seconds=18), sine(20, 15 * ("HV" in label), seconds=18)
        samples = noise(seconds=18, seed=seed) + alpha + beta
        np.savetxt(f"DATA/{seed}.csv", samples.T, "%.2f", ",", header="F3,C4", comments="")
        table.append(f"{seed}.csv,s{seed // 4},{label},128")
    (tmp_path / "DATA" / "trials.csv").write_text("\n".join(table))

    def run(line):
        done = CliRunner().invoke(
            build_app(), [*shlex.split(line)[1:], "--stars", "3", "--iterations", "1", "--jobs", "1"]
        )
        assert done.exit_code == 0, (done.output, done.exception)
        return done.stdout

    return run


def test_the_recipe_files_train(command, tmp_path):
    evaluating, training = examples(RECIPES, "sh")[0].splitlines()
    for recipe in reversed(examples(RECIPES, "toml")):
        (tmp_path / "mine.toml").write_text(recipe)
        assert "balanced accuracy" in command(training)
    assert float(re.search(r"^mine +subject +([\d.]+)%", command(evaluating), re.MULTILINE)[1]) > 70


def test_lius_commands(command):
    both, families = map(command, examples(METHODS, "sh")[0].splitlines())
    assert re.search(r"^mrmr-knn .*^mrmr-forest ", both, re.MULTILINE | re.DOTALL)
    assert min(map(float, re.search(r"^psd +([\d.]+)%[ *]+([\d.]+)%", families, re.MULTILINE).groups())) > 70
