"""Figures of readings."""

from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eegaffect.scoring import classes_in
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import shown
from eegaffect_models.evaluating import Evaluation
from eegaffect_models.report import plots

MAX_PANELS = 24
# A pause of this many usual steps between readings breaks the lines.
_BREAK_STEPS = 4
_MOST_CONDITIONS_NAMED = 40


def plot(result: pd.DataFrame | Evaluation) -> Figure:
    """Draw a table of readings over time, with a panel for each headset; or an evaluation's score beside chance.

    Each class's probability is a line, which breaks where readings were withheld or missing.
    Conditions are shaded and named.
    An evaluation's other figures are in its `figures()`.

    Example:
        >>> eegaffect.plot(eegaffect.score(raw, model)).savefig("readings.png")
    """
    if isinstance(result, Evaluation):
        pyplot.get_backend()  # In a notebook, this is what makes figures show.
        return plots.comparison([result])
    if not isinstance(result, pd.DataFrame) or not {"headset", "end_s"} <= set(result.columns) or result.empty:
        raise InputError("There is nothing to plot. Give an evaluation, or rows from score or read_session.")
    panels = list(result.groupby("headset", sort=False))
    if len(panels) > MAX_PANELS:
        raise InputError(f"The table has {len(panels)} headsets, and a figure holds {MAX_PANELS}. Select some rows.")
    size = (9, 0.9 + 1.9 * len(panels))
    figure, grid = pyplot.subplots(len(panels), sharex=True, squeeze=False, figsize=size, layout="constrained")
    classes, start = classes_in(result), pd.to_datetime(result["signal_time"]).min()
    for axes, (headset, rows) in zip(grid[:, 0], panels, strict=True):
        # A headset's own seconds start again when a server does.
        seconds = rows["end_s"] if pd.isna(start) else (pd.to_datetime(rows["signal_time"]) - start).dt.total_seconds()
        steps = seconds.diff()
        breaks = np.flatnonzero(steps > _BREAK_STEPS * steps.median())
        for number, name in enumerate(classes):
            x, y = (np.insert(values.to_numpy(float), breaks, np.nan) for values in (seconds, rows[f"p_{name}"]))
            axes.plot(x, y, color=plots.COLOURS[number % len(plots.COLOURS)])
        _shade_conditions(axes, seconds.tolist(), rows["condition"].fillna("").tolist())
        axes.set(ylim=(0, 1.14), yticks=(0, 0.5, 1), ylabel="probability")
        axes.set_title(_plain(headset), loc="left")
        axes.spines[["top", "right"]].set_visible(False)
    grid[-1, 0].set_xlabel("end of the window (s)")
    names = [_plain(name) for name in classes]
    figure.legend(grid[0, 0].lines, names, frameon=False, loc="outside upper right", ncols=min(len(names), 6) or 1)
    return figure


def _shade_conditions(axes: Axes, seconds: list[float], conditions: list[Any]) -> None:
    runs = groupby(zip(conditions, seconds, strict=True), key=lambda pair: pair[0])
    stretches = [(name, [at for _, at in run]) for name, run in runs if name]
    for name, times in stretches if len(stretches) <= _MOST_CONDITIONS_NAMED else ():
        axes.axvspan(times[0], times[-1], color="0.92", zorder=0)
        axes.text((times[0] + times[-1]) / 2, 1.04, _plain(name), ha="center")


def _plain(text: object) -> str:
    """Matplotlib would typeset what stands between dollar signs."""
    return shown(str(text), 30).replace("$", r"\$")
