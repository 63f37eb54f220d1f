import pytest

from eegaffect_devices import InputError
from eegaffect_models.recipes import load_recipe

OWN = """\
# Stirn und Schläfe
extends = "emd-svm"
channels = ["AF7", "AF8"]
features = [{ name = "emd-entropy", imfs = 3 }, "band-power"]
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_recipe_extends_another_however_it_was_saved(tmp_path, encoding, newline):
    (tmp_path / "mine.toml").write_text(OWN, encoding=encoding, newline=newline)
    recipe = load_recipe(tmp_path / "mine.toml")
    assert (recipe.name, recipe.channels, recipe.band) == ("mine", ("AF7", "AF8"), (12.5, 30))
    assert [part.name for part in recipe.features] == ["emd-entropy", "band-power"]
    assert (recipe.features[0].options["imfs"], recipe.search.name) == (3, "black-hole")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("windows = 9", "no key 'windows'.*window_s"),
        ("window_s = 0", "window_s"),
        ("band = [30, 12]", "low < high"),
        ("band = [30, 70]", "rate has to be above twice"),
        ('classifier = "svn"', "no classifier called 'svn'.*svm"),
        ('classifier = { name = "svm", c = 1 }', "no option 'c'.*C, gamma"),
        ('features = [{ name = "emd-entropy", imfs = 1e9 }]', "imfs"),
        ('candidates = ["mine.toml"]', "leads back to itself"),
        ("version = 2", "Upgrade"),
        ("rate = ", "not valid TOML.*line 2"),
    ],
)
def test_a_mistake_is_named(tmp_path, line, words):
    (tmp_path / "mine.toml").write_text(f'extends = "emd-svm"\n{line}\n')
    with pytest.raises(InputError, match=words):
        load_recipe(tmp_path / "mine.toml")


def test_a_code_page_is_refused_since_toml_is_unicode(tmp_path):
    (tmp_path / "mine.toml").write_text(OWN, encoding="cp1252")
    with pytest.raises(InputError, match="Save the recipe as UTF-8"):
        load_recipe(tmp_path / "mine.toml")


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(InputError, match=r"no recipe 'svm'.*emd-svm"):
        load_recipe("svm")
