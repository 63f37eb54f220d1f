"""The figures of `--explain`."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import PercentFormatter

from eegaffect_devices.core.quoting import shown
from eegaffect_models.core.arrays import Floats
from eegaffect_models.evaluation.result import Result
from eegaffect_models.evaluation.wording import probes
from eegaffect_models.report.plots import COLOURS, NotebookFigure, canvas

# With fewer electrodes, colour between them would be invention.
_CHANNELS_TO_INTERPOLATE = 12
_MOST_NAMED = 21
_MAPS_PER_ROW = 5
_COLOUR_MAP = "RdBu_r"


def probe_scores(result: Result) -> Figure:
    """Each band, region and control, between chance and the model's own score."""
    rows, honest = probes(result), result.honest or result
    figure, axes = canvas(
        "Balanced accuracy from one part of the signal, with 95% intervals", 8, 1.4 + 0.24 * len(rows)
    )
    for row, (_, _, score) in enumerate(rows):
        colour = COLOURS[5] if score.get("nearly_as_good") else COLOURS[0]
        axes.plot(score["interval"], [row, row], color=colour, linewidth=2)
        axes.plot(score["balanced_accuracy"], row, "X" if score.get("nearly_as_good") else "o", color=colour)
        if row and rows[row - 1][0] != rows[row][0]:
            axes.axhline(row - 0.5, color="#d5dae3", linewidth=1)
    axes.axvline(honest.chance, color="black", linestyle=":", linewidth=1, label="chance")
    axes.axvline(honest.balanced_accuracy, color=COLOURS[2], label="the model")
    if any(score.get("nearly_as_good") for _, _, score in rows):
        axes.plot([], [], "X", color=COLOURS[5], label="a control that does nearly as well")
    axes.set_yticks(range(len(rows)), [f"{kind}: {shown(name, 24)}" for kind, name, _ in rows])
    axes.set(xlim=(0, 1.02), ylim=(len(rows) - 0.5, -0.5))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(frameon=False, loc="outside lower center", ncols=3)
    return figure


def pattern_figures(patterns: Mapping[str, Any]) -> dict[str, Figure]:
    """For each class, a scalp map per band or time; or a grid by channel, if some channel has no known site."""
    return {name: _pattern(name, maps, patterns["unit"]) for name, maps in patterns["values"].items()}


def _pattern(name: str, maps: Mapping[str, Mapping[str, float]], unit: str) -> Figure:
    channels, values = list(next(iter(maps.values()))), np.array([list(own.values()) for own in maps.values()])
    reach = max(float(np.abs(values).max()), 1e-3)
    colours = ScalarMappable(Normalize(-reach, reach), _COLOUR_MAP)
    placed = [at for at, channel in enumerate(channels) if channel in _positions()]
    if 2 * len(placed) > len(channels):
        rows, columns = -(-len(maps) // _MAPS_PER_ROW), min(len(maps), _MAPS_PER_ROW)
        figure = NotebookFigure((1.2 + 2.1 * max(columns, 3), 0.4 + 2.3 * rows), layout="constrained")
        for at, (title, own) in enumerate(zip(maps, values, strict=True)):
            axes = figure.add_subplot(rows, columns, at + 1, title=title)
            _scalp(axes, [channels[one] for one in placed], own[placed], colours)
    else:
        figure, axes = canvas("", 8, 1.4 + 0.2 * len(channels))
        axes.pcolormesh(values.T, vmin=-reach, vmax=reach, cmap=_COLOUR_MAP)
        axes.set_xticks(np.arange(len(maps)) + 0.5, list(maps), fontsize=8)
        axes.set_yticks(np.arange(len(channels)) + 0.5, [shown(channel, 14) for channel in channels])
        axes.invert_yaxis()
    figure.suptitle(f"What rises (red) and falls (blue) as the model leans to {shown(name, 24)}")
    bar = figure.colorbar(colours, ax=figure.axes, shrink=0.8, label=unit)
    if bar.solids is not None:
        bar.solids.set_rasterized(False)
        bar.solids.set_edgecolor("face")
    return figure


def _scalp(axes: Axes, channels: Sequence[str], values: Floats, colours: ScalarMappable) -> None:
    """Seen from above, with the nose at the top."""
    x, y = np.transpose([_positions()[channel] for channel in channels])
    if len(channels) >= _CHANNELS_TO_INTERPOLATE and min(np.ptp(x), np.ptp(y)) > 0.3:
        levels = np.linspace(*colours.get_clim(), 22)
        axes.tricontourf(x, y, values, levels, cmap=_COLOUR_MAP, extend="both")
    axes.add_patch(Circle((0, 0), 1, fill=False, linewidth=1))
    axes.plot([-0.12, 0, 0.12], [0.99, 1.13, 0.99], color="black", linewidth=1)
    size = min(2400 / len(channels), 230) if len(channels) <= _MOST_NAMED else 12
    axes.scatter(x, y, size, colours.to_rgba(values), edgecolors="#555555", linewidths=0.4, zorder=3)
    for channel, across, up, value in zip(channels, x, y, values, strict=True) if len(channels) <= _MOST_NAMED else ():
        colour = "white" if abs(value) > 0.6 * colours.get_clim()[1] else "black"
        axes.text(across, up, channel, fontsize=5.5, ha="center", va="center", color=colour, zorder=4)
    axes.set(xlim=(-1.25, 1.25), ylim=(-1.2, 1.2), aspect="equal")
    axes.set_axis_off()


@cache
def _positions() -> dict[str, tuple[float, float]]:
    """MNE's sites, flattened so that the distance from Cz is the angle from it; the ears' level is at 1."""
    from mne.channels import make_standard_montage

    positions = {}
    for name, (x, y, z) in make_standard_montage("spherical_1005").get_positions()["ch_pos"].items():
        radius, turn = np.arctan2(np.hypot(x, y), z) / (np.pi / 2), np.arctan2(y, x)
        positions[name] = (float(radius * np.cos(turn)), float(radius * np.sin(turn)))
    return positions
