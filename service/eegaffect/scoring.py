"""Readings as DataFrames."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

import pandas as pd
from threadpoolctl import threadpool_limits

from eegaffect.epochs import is_epochs, with_margins
from eegaffect.signals import EegaffectWarning, Options, Source, as_recording, reading_options
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import listed
from eegaffect_models.inference.model import Model
from eegaffect_models.model_file.archive import load_model
from eegaffect_service.commands.score import headset_names
from eegaffect_service.commands.score_readings import Scoring
from eegaffect_service.commands.score_summary import by_condition
from eegaffect_service.storage.export import ReadingsCsv

_NUMBERS = ("start_s", "end_s", "valence", "arousal", "onset_s", "usable")
_NOT_MEANS = ("readings", "labelled", "label")


def score(
    source: "Source | Sequence[Source] | Mapping[str, Source]",
    model: Model | str | Path,
    *,
    baseline: "Source | None" = None,
    baseline_marker: str | None = None,
    baseline_s: float = 60.0,
    hop: float = 0.5,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """The readings that a recording would give live: a row for each window, with the columns of `score`'s CSV.

    A withheld window has no `label`, and its reason in `withheld`. `condition` is the marker that held through it.
    What the model or the reader warns of is raised as an `EegaffectWarning`.

    Args:
        source: A path, an MNE Raw or Epochs, or an array shaped (channels, samples). Or a list of them, or a dict by
            the names to put in the column `headset`.
        model: A model, its path, or "starter".
        baseline: The same person at rest, in any of those forms, for a model that needs it.
        baseline_marker: Or the marker whose block is each recording's baseline.
        baseline_s: Without either, this many seconds of good signal at the start are the baseline, and get no rows.
        hop: Seconds from one window to the next.
        options: As for `read`. An array needs `rate` and `channel_names`.

    Example:
        >>> table = eegaffect.score(raw, "starter", baseline=rest)
        >>> table.groupby("condition")["p_effort"].mean()
    """
    if not isinstance(model, Model | str | PathLike):
        raise InputError(f"The model cannot be a {type(model).__name__}. Write score(recording, model).")
    loaded, reading = model if isinstance(model, Model) else load_model(model), reading_options(options)
    resting = None if baseline is None else as_recording(baseline, reading)
    heard: list[str] = []
    names = ("baseline=", "baseline_s", "baseline_marker")
    scoring = Scoring(loaded, hop, resting, baseline_s, heard.append, baseline_marker, names)
    readings: list[dict[str, Any]] = []
    with threadpool_limits(1):
        for name, one in _named(source):
            recording = as_recording(one, reading)
            if loaded.kind == "erp" and is_epochs(one):
                recording = with_margins(recording, loaded.recipe)
            readings += scoring.readings(recording, name, len(readings) + 1)
    for warning in dict.fromkeys(heard):
        warnings.warn(warning, EegaffectWarning, stacklevel=2)
    return readings_table(readings, loaded.classes)


def summarise(table: pd.DataFrame, by: str | Sequence[str] = ("headset", "condition")) -> pd.DataFrame:
    """Sum up a table of readings, as `score --summary` does: a row for each value of the columns `by`.

    `coverage` is the share of readings that have a label. Of those, it gives the commonest `label`, each class's
    `share_` of the labels, and the means of `p_`, `valence` and `arousal`. Windows overlap, so the count of readings
    is no sample size: test across people or blocks.

    Example:
        >>> eegaffect.summarise(eegaffect.score(raw, model), by="condition")[["condition", "coverage", "label"]]
    """
    keys = [by] if isinstance(by, str) else list(by)
    if missing := [name for name in (*keys, "label", "valence", "arousal") if name not in table.columns]:
        raise InputError(f"The table has no column {listed(missing)}. Give one from score or read_session.")
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    summary = pd.DataFrame(by_condition(rows, classes_in(table), keys) or {name: [] for name in keys})
    return summary.astype({name: float for name in summary.columns[len(keys) :] if name not in _NOT_MEANS})


def classes_in(table: pd.DataFrame) -> list[str]:
    return [name.removeprefix("p_") for name in map(str, table.columns) if name.startswith("p_")]


def readings_table(readings: Iterable[Mapping[str, Any]], classes: Iterable[str]) -> pd.DataFrame:
    layout = ReadingsCsv(classes)
    table = pd.DataFrame([tuple(layout.row(reading)) for reading in readings], columns=list(layout.columns))
    return table.astype({name: float for name in layout.columns if name in _NUMBERS or name.startswith("p_")})


def _named(source: Any) -> list[tuple[str, Any]]:
    if isinstance(source, Mapping):
        return [(str(name), one) for name, one in source.items()]
    sources = list(source) if isinstance(source, list | tuple) else [source]
    unnamed = [f"recording-{number}" for number in range(1, len(sources) + 1)] if len(sources) > 1 else ["recording"]
    paths = [_path_of(one) or Path(name) for one, name in zip(sources, unnamed, strict=False)]
    names = headset_names(paths)
    return list(zip(names if len(set(names)) == len(names) else unnamed, sources, strict=True))


def _path_of(source: Any) -> Path | None:
    if isinstance(source, str | PathLike):
        return Path(source)
    file = next(iter(getattr(source, "filenames", ())), None)
    return Path(file) if file else None
