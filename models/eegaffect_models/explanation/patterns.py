"""Activation patterns (Haufe et al. 2014): how each channel's signal varies with the model's held-out output.

A weight can be large only because it cancels noise. The covariance with the output shows what the output follows, and
needs nothing from inside the model.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from eegaffect_models.core.arrays import Floats, Integers
from eegaffect_models.evaluation.held_out import HeldOut
from eegaffect_models.explanation.measures import BANDS, STEP_S
from eegaffect_models.features.base import mean_of_known
from eegaffect_models.learning.splits import groups_of

_OUTLIER_PERCENTILES = (1, 99)


def patterns(held_out: HeldOut, measures: Mapping[str, Floats], channels: Sequence[str]) -> dict[str, Any]:
    """`values[class][band or time][channel]`: the change, in `unit`, per standard deviation of that class's output."""
    if "wave" in measures:
        steps = np.moveaxis(measures["wave"], 2, 0)
        maps = {f"{at * STEP_S:.1f}-{(at + 1) * STEP_S:.1f} s": values for at, values in enumerate(steps)}
    else:
        maps = {name: measures[name][..., 0] for name in BANDS if not np.isnan(measures[name]).all()}
    groups = _people_with_several_classes(held_out)
    outputs = _centred(held_out.probabilities, groups)
    outputs /= np.maximum(outputs.std(axis=0), 1e-9)
    covariances = {
        name: _without_outliers(_centred(rows, groups)).T @ outputs / len(rows) for name, rows in maps.items()
    }
    # With two classes, one pattern is the other with its sign changed.
    shown = range(len(held_out.classes))[len(held_out.classes) == 2 :]
    values = {
        held_out.classes[code]: {
            name: dict(zip(channels, own[:, code].round(4).tolist(), strict=True)) for name, own in covariances.items()
        }
        for code in shown
    }
    return {"unit": "µV" if "wave" in measures else "dB", "values": values}


def _people_with_several_classes(held_out: HeldOut) -> Integers:
    """A number for each of them, and one for all the others, whose class only shows between people."""
    groups = groups_of("subject", held_out.trials, held_out.trial)
    several = [group for group in np.unique(groups) if len(np.unique(held_out.codes[groups == group])) > 1]
    return np.where(np.isin(groups, several), groups, -1)


def _centred(rows: Floats, groups: Integers) -> Floats:
    centred = np.zeros(rows.shape)
    for group in np.unique(groups):
        centred[groups == group] = np.nan_to_num(rows[groups == group] - mean_of_known(rows[groups == group]))
    return centred


def _without_outliers(rows: Floats) -> Floats:
    return np.asarray(rows.clip(*np.percentile(rows, _OUTLIER_PERCENTILES, axis=0)))
