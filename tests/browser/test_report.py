"""The report of `evaluate`, in Chromium."""

from base64 import b64decode
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from eegaffect_models.evaluation.comparison import Comparison
from eegaffect_models.explanation.explain import explained
from eegaffect_models.learning.options import TrainingOptions
from eegaffect_models.recipes import load_recipe
from eegaffect_models.report.page import write_report
from support.erp import erp_dataset

TITLE = "</title><script>document.title = 'run'</script>"
CLASSES = ("<b>x</b>$\\a$", "\"'><hr id=bad>")
SUBJECTS = ("<hr id=bad>", "&amp; 被験者")
CHANNELS = ("Cz", "<hr id=bad>")
RECIPE = '"><hr id=bad>'


@pytest.fixture(scope="module")
def report(browser, tmp_path_factory):
    """The open page, and every address that it asked for."""
    runs = erp_dataset(2, stimuli=16, markers=CLASSES, channels=CHANNELS)
    trials = tuple(replace(trial, subject=name) for trial, name in zip(runs.trials, SUBJECTS, strict=True))
    searched = load_recipe("kohonen")
    recipe = replace(load_recipe("erp-fa"), name=RECIPE, classifier=searched.classifier, search=searched.search)
    dataset, options = replace(runs, trials=trials), TrainingOptions(2, 2, jobs=1)
    comparison = Comparison(dataset, [recipe], None, None, None, options)
    result = explained(*comparison.tested()[0], dataset, recipe, options)
    path = tmp_path_factory.mktemp("report") / "report.html"
    write_report(path, TITLE, [result], comparison.illustrations(3))
    page, asked = browser.new_page(viewport={"width": 400, "height": 800}), []
    page.on("request", lambda request: asked.append(request.url))
    page.goto(path.as_uri())
    yield page, asked
    page.close()


def drawings(page):
    sources = page.eval_on_selector_all("img", "images => images.map(image => image.src)")
    return [ElementTree.fromstring(b64decode(source.removeprefix("data:image/svg+xml;base64,"))) for source in sources]


def test_it_is_one_file_that_shows_whole_on_a_phone(report):
    page, asked = report
    assert [address for address in asked if not address.startswith("data:")] == [page.url]
    assert page.locator("script, link, iframe, object, [href]").count() == 0
    assert page.eval_on_selector_all("img", "images => images.map(image => image.naturalWidth > 0)") == [True] * 7
    links = [value for one in drawings(page) for part in one.iter() for key, value in part.items() if "href" in key]
    assert all(link.startswith("#") for link in links)
    assert page.evaluate("document.documentElement.scrollWidth") <= 400


def test_users_names_stay_text(report):
    page, _ = report
    assert page.locator("#bad").count() == 0
    assert page.title() == f"eegaffect: {TITLE}"
    text, drawn = page.inner_text("body"), {text for one in drawings(page) for text in one.itertext()}
    assert [name for name in (TITLE, RECIPE, *CLASSES, f"{CHANNELS[1]} m") if name not in text] == []
    assert {*CLASSES, *SUBJECTS, *CHANNELS, RECIPE} <= drawn


def test_it_has_the_loadings_the_searches_and_the_word_simulated(report):
    page, _ = report
    assert "simulated EEG" in page.locator(".note").first.inner_text()
    assert "Iteration (3 runs)" in page.inner_text("body")
    page.get_by_text("All 24 features").click()
    header, *features, shares = (row.split("\t") for row in page.locator("details .loadings tr").all_inner_texts())
    assert (header[1:], len(features)) == ([f"Factor {number}" for number in (1, 2, 3, 4)], 24)
    explained = [sum(float(row[factor]) ** 2 for row in features) / 24 for factor in (1, 2, 3, 4)]
    assert [float(share.rstrip("%")) / 100 for share in shares[1:]] == pytest.approx(explained, abs=0.01)
