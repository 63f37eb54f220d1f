"""Lays out the report as one HTML file with no script and nothing to fetch."""

from base64 import b64encode
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from eegaffect_models.classifiers.kohonen import KohonenNetwork
from eegaffect_models.core.arrays import Floats
from eegaffect_models.core.atomic import replacing
from eegaffect_models.evaluation import wording
from eegaffect_models.evaluation.comparison import Illustration
from eegaffect_models.evaluation.reducers import reducer_table
from eegaffect_models.evaluation.result import Result
from eegaffect_models.report import explanation_plots, plots
from eegaffect_models.selectors.factors import VarimaxFactors

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2330; background: #fff; max-width: 74rem; margin: 2rem auto;
  padding: 0 1rem; overflow-wrap: anywhere }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #d5dae3 }
table { border-collapse: collapse; margin: 1rem 0; display: block; overflow-x: auto; overflow-wrap: normal;
  font-size: .92rem; font-variant-numeric: tabular-nums }
th { white-space: nowrap }
th, td { padding: .25rem 1.1rem .25rem 0; text-align: left; vertical-align: top; border-bottom: 1px solid #e6e9ef }
.loadings :is(th, td):not(:first-child) { text-align: right; padding: .25rem .7rem }
.figures { white-space: nowrap }
.figures td:last-child { white-space: normal; min-width: 9rem }
img { max-width: 100%; padding: .5rem 1rem .5rem 0; box-sizing: border-box }
summary { cursor: pointer; padding: .2rem 0 }
.note { background: #fff6e0; border-left: 4px solid #e69f00; padding: .5rem .8rem }
"""
_FEATURES_PER_FACTOR = 4
_STRONG_LOADING = 0.7
_MOST_OPEN_SECTIONS = 6


def write_report(
    path: Path, title: str, results: Sequence[Result], illustrations: Sequence[Sequence[Illustration]]
) -> None:
    with plots.plain_text():
        body = [
            f"<h1>{'Scores of a saved model' if results[0].model else 'Held-out scores'} on {escape(title)}</h1>",
            *([_note("These results are on simulated EEG.")] if results[0].simulated else []),
            *([_table(grid)] if (grid := reducer_table(results)) else []),
            _table(wording.comparison_table(results)),
            _image(plots.comparison(results)),
            *([_note(wording.COMPARISON_CAUTION)] if len(results) > 1 else []),
        ]
        for result, own in zip(results, illustrations, strict=True):
            name, section = escape(result.recipe), "\n".join(_section(result, own))
            folded = len(results) > _MOST_OPEN_SECTIONS
            body.append(
                f"<details><summary>{name}</summary>{section}</details>" if folded else f"<h2>{name}</h2>{section}"
            )
    head = (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>eegaffect: {escape(title)}</title><style>{_STYLE}</style>"
    )
    with replacing(path) as file:
        file.write("\n".join([head, *body, "</html>"]).encode(errors="replace"))


def notebook_html(result: Result) -> str:
    """The result without the page's styles, which would spread over a notebook."""
    warnings = (f"<p><b>Note:</b> {escape(warning)}</p>" for warning in wording.warnings_of(result))
    with plots.plain_text():
        parts = (_facts(result), *warnings, _table(wording.class_table(result)), *_explanation(result))
    return f"<div>{''.join(parts)}</div>"


def _facts(result: Result) -> str:
    cell = 'style="text-align:left"'
    rows = (f"<tr><th {cell}>{name}</th><td {cell}>{escape(text)}</td></tr>" for name, text in wording.facts(result))
    return f"<table>{''.join(rows)}</table>"


def _explanation(result: Result) -> Iterator[str]:
    if result.explanation is None:
        return
    yield "<h3>What the score rests on</h3>"
    if result.explanation["controls"]:
        yield _image(explanation_plots.probe_scores(result))
        yield f"<details><summary>As a table</summary>{_table(wording.probe_table(result))}</details>"
    yield (
        "<p>A pattern is how the signal changes when the model's held-out output rises by one standard deviation. "
        "Unlike a weight, it can be read as where the activity is.</p>"
    )
    yield from map(_image, explanation_plots.pattern_figures(result.explanation["patterns"]).values())
    yield "<h4>What this cannot tell</h4>"
    yield "<ul>" + "".join(f"<li>{escape(limit)}</li>" for limit in result.explanation["limits"]) + "</ul>"


def _section(result: Result, illustrations: Sequence[Illustration]) -> Iterator[str]:
    yield from map(_note, result.warnings)
    yield _facts(result)
    yield _table(wording.class_table(result))
    yield _image(plots.confusion(result)) + _image(plots.subjects(result))
    yield from _explanation(result)
    for illustration in illustrations:
        if inside := "".join(_inside(illustration)):
            yield f"<h3>Inside {escape(illustration.runs[0].extractor.recipe.name)}</h3>"
            yield f"<p>Fitted to all of the data, so nothing here is held out.</p>{inside}"


def _inside(illustration: Illustration) -> Iterator[str]:
    first = illustration.runs[0]
    name, network = first.extractor.recipe.name, first.classifier
    histories = np.array([run.search["history"] for run in illustration.runs if run.search])
    if histories.size:
        yield _image(plots.convergence(name, histories))
    if isinstance(network, KohonenNetwork):
        yield _image(plots.kohonen_map(name, network.weights_, network.wins_, illustration.classes))
    if histories.size:
        yield _table(_convergence_table(histories))
    if isinstance(first.selector, VarimaxFactors):
        yield from _loadings([feature.name for feature in first.extractor.features], first.selector)


def _loadings(names: Sequence[str], factors: VarimaxFactors) -> Iterator[str]:
    """As the paper's Table 2: the strongest features of each factor. Every other one is a click away."""
    loadings = factors.loadings_
    owner, strength = np.abs(loadings).argmax(axis=1), np.abs(loadings).max(axis=1)
    order = np.lexsort((-strength, owner))
    strongest = [row for factor in np.unique(owner) for row in order[owner[order] == factor][:_FEATURES_PER_FACTOR]]
    header = "<tr><th>Feature</th>" + "".join(f"<th>Factor {n + 1}</th>" for n in range(loadings.shape[1])) + "</tr>"
    shares = "<tr><th>Variance explained</th>" + "".join(f"<th>{share:.0%}</th>" for share in factors.shares_) + "</tr>"

    def table(rows: Iterable[int]) -> str:
        body = "".join(f"<tr><td>{escape(names[row])}</td>{''.join(map(_loading, loadings[row]))}</tr>" for row in rows)
        return f'<table class="loadings">{header}{body}{shares}</table>'

    yield "<h4>Factor loadings, after varimax</h4>"
    yield (
        f"<p>The factors explain {factors.shares_.sum():.0%} of the variance of {len(names)} features. A loading is a "
        f"feature's correlation with a factor, and is bold beyond {_STRONG_LOADING}. Factors are found without the "
        "labels, so a high loading does not show that a feature tells the classes apart.</p>"
    )
    yield table(strongest)
    if len(strongest) < len(names):
        yield f"<details><summary>All {len(names)} features</summary>{table(order)}</details>"


def _loading(value: float) -> str:
    colour = plots.COLOURS[0 if value > 0 else 1] + f"{round(140 * min(value**2, 1)):02x}"
    text = f"<b>{value:.2f}</b>" if abs(value) > _STRONG_LOADING else f"{value:z.2f}"
    return f'<td style="background:{colour}">{text}</td>'


def _convergence_table(histories: Floats) -> list[list[str]]:
    steps = np.unique(np.linspace(0, histories.shape[1] - 1, 11).round().astype(int))
    measures = (("Minimum", np.min), ("Mean", np.mean), ("Maximum", np.max))
    return [
        [f"Iteration ({len(histories)} run{'s' * (len(histories) > 1)})", *map(str, steps)],
        *([name, *(f"{score:.1%}" for score in measure(histories, axis=0)[steps])] for name, measure in measures),
    ]


def _table(rows: Sequence[Sequence[str]]) -> str:
    header = "".join(f"<th>{escape(cell)}</th>" for cell in rows[0])
    body = "".join("<tr>" + "".join(f"<td>{escape(cell)}</td>" for cell in row) + "</tr>" for row in rows[1:])
    return f'<table class="figures"><tr>{header}</tr>{body}</table>'


def _note(text: str) -> str:
    return f'<p class="note">{escape(text)}</p>'


def _image(figure: Figure) -> str:
    title = escape(figure.get_suptitle() or figure.axes[0].get_title())
    return f'<img alt="{title}" src="data:image/svg+xml;base64,{b64encode(plots.svg(figure)).decode()}">'
