"""A session over time, for each wearer and for the group."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from eegaffect_service.review.pooling import LEAST_PEOPLE, Totals, means, pool, rounded_together
from eegaffect_service.review.series import Floats, Person, Series
from eegaffect_service.storage.bins import AXES, COUNT, MEASURE_SECTIONS, Column
from eegaffect_service.storage.blocks import BIN_S

# Each is a multiple or a divisor of the stored bins' length. Longer steps are whole minutes.
_STEPS_S = (1, 2, 5, 10, 20, 30, 60)
_GROUP_AXIS_STEPS = 10
_MEASURES_EVERY_S = 2


@dataclass(frozen=True)
class Grid:
    """Steps of time from `start`, which is a multiple of `step_s` in seconds since 1970."""

    start: int
    step_s: int
    length: int

    @classmethod
    def over(cls, since: float, until: float, points: int, least_step_s: int = 1) -> "Grid":
        """The finest with about so many steps."""
        wanted = max((until - since) / points, least_step_s)
        step_s = next((step for step in _STEPS_S if step >= wanted), 60 * math.ceil(wanted / 60))
        first = math.floor(since / step_s)
        return cls(first * step_s, step_s, max(math.ceil(until / step_s) - first, 1))

    @property
    def end(self) -> int:
        return self.start + self.step_s * self.length

    def for_group(self) -> "Grid":
        """Zooming in on the group ends here, so that one person's coming or going is not singled out."""
        return self if self.step_s >= BIN_S else Grid.over(self.start, self.end, self.length, BIN_S)

    def describe(self) -> dict[str, Any]:
        return {"step_s": self.step_s, "times": list(range(self.start, self.end, self.step_s))}

    def add_up(self, person: Person) -> list[Totals]:
        return [(each.header, self._add_up(each)) for each in person.series]

    def _add_up(self, series: Series) -> Floats:
        steps = np.floor((series.times - self.start) / self.step_s).astype(np.intp)
        runs = np.flatnonzero(np.diff(steps, prepend=steps[0] - 1))
        inside = (steps[runs] >= 0) & (steps[runs] < self.length)
        totals = np.zeros((self.length, series.bins.shape[1]))
        np.add.at(totals, steps[runs][inside], np.add.reduceat(series.bins, runs, dtype=np.float64)[inside])
        return totals


def wearer_curves(totals: Sequence[Totals], grid: Grid) -> dict[str, Any]:
    """A wearer's part of a timeline. With no model, `withheld` tells where there were no measures."""
    curves = means(totals)
    readings = _counts([each for each in totals if each[0].table == "readings"], grid)
    reasons = {header.withheld for header, _ in totals if header.withheld}
    table = "readings" if any(header.table == "readings" for header, _ in totals) else "measures"
    judged = [each for each in totals if each[0].table == table]
    by_reason = {name: _counts([each for each in judged if each[0].withheld == name], grid) for name in sorted(reasons)}
    with np.errstate(invalid="ignore"):
        withheld = sum(by_reason.values(), np.zeros(grid.length)) / _counts(judged, grid)
    if grid.step_s <= _MEASURES_EVERY_S:
        unmeasured = _counts([each for each in totals if each[0].table == "measures"], grid) == 0
        for values in (values for column, values in curves.items() if column[0] in MEASURE_SECTIONS):
            _extend_back(values, unmeasured)
        if table == "measures":
            _extend_back(withheld, unmeasured)
    return _in_sections(curves) | {
        "readings": readings.astype(int).tolist(),
        "withheld": _listed(withheld),
        "withheld_stretches": _stretches(withheld, by_reason, grid),
    }


def group_curves(people: Sequence[Sequence[Totals]], grid: Grid) -> dict[str, Any]:
    """The group's part of a timeline. `people` counts those with a label or measures."""
    curves = {column: pooled.mean for column, pooled in pool(people).items()}
    if classes := [column for column in curves if column[0] == "probabilities"]:
        curves |= zip(classes, rounded_together(np.array([curves[column] for column in classes])), strict=True)
    for column, values in curves.items():
        if column[0] in AXES:
            curves[column] = np.round(values * _GROUP_AXIS_STEPS) / _GROUP_AXIS_STEPS
        elif column[0] in MEASURE_SECTIONS:
            curves[column] = np.round(values, 2)
    present = sum(
        (_counts([each for each in own if each[0].columns], grid) > 0 for own in people), np.zeros(grid.length)
    )
    return (
        grid.describe() | {"people": present.astype(int).tolist(), "least_people": LEAST_PEOPLE} | _in_sections(curves)
    )


def _counts(totals: Sequence[Totals], grid: Grid) -> Floats:
    return sum((steps[:, COUNT] for _, steps in totals), np.zeros(grid.length))


def _extend_back(values: Floats, unmeasured: Any) -> None:
    """Measures describe the two seconds before their time, and so the step before theirs too."""
    values[:-1] = np.where(unmeasured[:-1], values[1:], values[:-1])


def _stretches(withheld: Floats, by_reason: dict[str, Floats], grid: Grid) -> list[dict[str, Any]]:
    """The runs of steps in which at least half was withheld, each with its commonest reason."""
    edges = np.flatnonzero(np.diff(np.nan_to_num(withheld) >= 0.5, prepend=False, append=False)).tolist()
    counts = {name: values.tolist() for name, values in by_reason.items()}
    return [
        {
            "start": grid.start + first * grid.step_s,
            "end": grid.start + stop * grid.step_s,
            "reason": max((sum(values[first:stop]), name) for name, values in counts.items())[1],
        }
        for first, stop in zip(edges[::2], edges[1::2], strict=True)
    ]


def _in_sections(curves: dict[Column, Floats]) -> dict[str, Any]:
    sections: dict[str, Any] = {section: {} for section in ("probabilities", *MEASURE_SECTIONS)} | dict.fromkeys(AXES)
    for (section, name), values in curves.items():
        if section in AXES:
            sections[section] = _listed(values)
        elif section in sections:
            sections[section][name] = _listed(values)
    return {"classes": list(sections["probabilities"])} | sections


def _listed(values: Floats) -> list[float | None]:
    listed: list[float | None] = values.round(4).tolist()
    for index in np.flatnonzero(np.isnan(values)).tolist():
        listed[index] = None
    return listed
