"""The report's figures. Colours are Okabe and Ito's, which stay apart for colour-blind readers."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from eegaffect_devices.core.quoting import shown
from eegaffect_models.core.arrays import Floats
from eegaffect_models.evaluation.result import Result

COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#999999")
MARKERS = "os^Dv<>Ph"
# Users' names stay text, not formulas, and the browser draws them, so that any script shows.
_SETTINGS = {"text.parse_math": False, "svg.fonttype": "none", "svg.hashsalt": "eegaffect", "font.size": 9.5}


class NotebookFigure(Figure):
    """Shows itself in a notebook, which a figure made without pyplot otherwise does not."""

    def _repr_svg_(self) -> str:
        return svg(self).decode()


@contextmanager
def plain_text() -> Iterator[None]:
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def svg(figure: Figure) -> bytes:
    with plain_text():
        figure.savefig(drawing := io.BytesIO(), format="svg", metadata={"Date": None, "Creator": None})
    return drawing.getvalue()


def comparison(results: Sequence[Result]) -> Figure:
    every = [one for result in results for one in (result, result.honest) if one is not None]
    figure, axes = canvas("Balanced accuracy, with 95% intervals", 8, 1.3 + 0.26 * len(every))
    legend = {}
    for row, one in enumerate(every):
        verdict = "leaky" if one.leaky else "above chance" if one.above_chance else "not above chance"
        colour = {"leaky": COLOURS[5], "above chance": COLOURS[0]}.get(verdict, COLOURS[6])
        axes.plot(one.interval, [row, row], color=colour, linewidth=2)
        legend[verdict] = axes.plot(one.balanced_accuracy, row, "X" if one.leaky else "o", color=colour)[0]
    # Recipes that lose a class to the quality check, or that learn markers, may each have a chance of their own.
    rows, chances = np.arange(len(every)), [one.chance for one in every]
    chance = axes.vlines(chances, rows - 0.5, rows + 0.5, color="black", linestyle=":", linewidth=1)
    axes.set_yticks(range(len(every)), [shown(one.recipe, 32) + " (leaky)" * one.leaky for one in every])
    axes.set(xlim=(0, 1.02), ylim=(len(every) - 0.5, -0.5))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    figure.legend([*legend.values(), chance], [*legend, "chance"], frameon=False, loc="outside lower center", ncols=4)
    return figure


def confusion(result: Result) -> Figure:
    counts = np.array(result.confusion)
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    figure, axes = canvas("Confusion (windows)")
    axes.pcolormesh(shares, cmap="Blues", vmin=0, vmax=1, edgecolors="white")
    for (row, column), count in np.ndenumerate(counts):
        colour = "white" if shares[row, column] > 0.55 else "black"
        axes.text(column + 0.5, row + 0.5, str(count), ha="center", va="center", color=colour)
    names, places = [shown(name, 14) for name in result.classes], np.arange(len(counts)) + 0.5
    axes.set_xticks(places, names, rotation=45 if len(names) > 4 else 0)
    axes.set_yticks(places, names)
    axes.set(xlabel="predicted", ylabel="true", ylim=(len(counts), 0))
    return figure


def subjects(result: Result) -> Figure:
    scores = np.array([own["balanced_accuracy"] for own in result.per_subject.values()])
    figure, axes = canvas("Balanced accuracy by subject")
    places, lacking = np.arange(len(scores)), np.array([bool(own["lacks"]) for own in result.per_subject.values()])
    axes.bar(places[~lacking], scores[~lacking], color=COLOURS[0])
    if lacking.any():
        # Always giving the same label scores more over fewer classes, so the line of chance does not hold for them.
        axes.bar(places[lacking], scores[lacking], fill=False, hatch="///", edgecolor=COLOURS[6], label="lacks a class")
    if not lacking.all():
        whole = places[~lacking]
        axes.hlines([result.chance] * len(whole), whole - 0.5, whole + 0.5, "black", linewidth=1, label="chance")
    every = -(-len(scores) // 24)
    names = [shown(name, 12) for name in result.per_subject][::every]
    axes.set_xticks(range(0, len(scores), every), names, rotation=90 if len(scores) > 6 else 0)
    axes.set(ylim=(0, 1.14))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(frameon=False, loc="upper right", borderaxespad=0, ncols=2)
    return figure


def convergence(name: str, histories: Floats) -> Figure:
    figure, axes = canvas(f"{shown(name, 24)}: search convergence")
    steps = np.arange(histories.shape[1])
    axes.fill_between(steps, histories.min(axis=0), histories.max(axis=0), color=COLOURS[4], alpha=0.25)
    lines = (("maximum", np.max, ":"), ("mean", np.mean, "-"), ("minimum", np.min, "--"))
    for label, measure, style in lines if len(histories) > 1 else (("one run", np.mean, "-"),):
        axes.plot(steps, measure(histories, axis=0), style, color=COLOURS[0], label=label)
    axes.set(xlabel="iteration", ylabel="best score on inner folds")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=1))
    axes.legend(frameon=False)
    return figure


def kohonen_map(name: str, weights: Floats, wins: Floats, classes: Sequence[str]) -> Figure:
    """Winner-takes-all neurons have no grid, so they are placed by the principal components of their weights."""
    left, lengths, _ = np.linalg.svd(weights - weights.mean(axis=0), full_matrices=False)
    places = np.pad(left * lengths, ((0, 0), (0, 2)))[:, :2]
    sizes = 30 + 500 * wins.sum(axis=1) / wins.sum(axis=1).max()
    figure, axes = canvas(f"{shown(name, 24)}: Kohonen map")
    for code, label in enumerate(classes):
        own = wins.argmax(axis=1) == code
        colour, marker = COLOURS[code % len(COLOURS)], MARKERS[code % len(MARKERS)]
        axes.scatter(places[own, 0], places[own, 1], sizes[own], colour, marker=marker, alpha=0.7, edgecolors="white")
        axes.plot([], [], marker, color=colour, label=" " + shown(label, 14))
    axes.margins(0.12)
    axes.set(xlabel="first component (area: windows won)", ylabel="second component", xticks=[], yticks=[])
    figure.legend(frameon=False, loc="outside lower center", ncols=4, handletextpad=0, columnspacing=1)
    return figure


def canvas(title: str, width: float = 4.6, height: float = 3.5) -> tuple[NotebookFigure, Axes]:
    figure = NotebookFigure((width, height), layout="constrained")
    axes = figure.add_subplot(title=title)
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes
