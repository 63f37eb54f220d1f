"""BIDS: each recording has an events file beside it, whose rows are trials or, if they are brief, markers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from statistics import median

from eegaffect_devices.channels.identification import canonical_name
from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.core.chunk import Marker
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import listed, shown
from eegaffect_devices.core.recording import Recording
from eegaffect_models.datasets.blocks import is_artefact
from eegaffect_models.datasets.folder import Folder
from eegaffect_models.datasets.labels import class_names, labelled, standard_label
from eegaffect_models.datasets.ratings import AXES, Ratings, ratings_of
from eegaffect_models.datasets.sheet import Row, read_sheet
from eegaffect_models.datasets.signal_files import recording_file, span
from eegaffect_models.datasets.trials import BASELINE, Dataset, Trial

_LABEL_COLUMNS = ("label", "emotion", "trial_type", "value")
_SHORTEST_TRIAL_S = 2.0
_SHORTEST_BLOCK_S = 9.0


@dataclass(frozen=True)
class _Run:
    """One recording. `others` are the channels that its channels file types as something other than EEG."""

    file: Path
    subject: str
    session: str | None
    rows: tuple[Row, ...]
    others: tuple[str, ...]


def load(folder: Folder, options: ReadingOptions) -> Dataset | None:
    files = folder.named(r"(sub-[^_]+)(?:_ses-([^_]+))?.*_eeg\.(?:edf|bdf|vhdr|set|fif)")
    if not files:
        return None
    events, channels = ([file for file, _ in folder.named(rf".*{kind}\.tsv")] for kind in ("events", "channels"))
    runs = [_run(file, name, _sidecar(file, events), _sidecar(file, channels)) for file, name in files]
    rows = [row for run in runs for row in run.rows]
    rated = [row for row in rows if any(map(row.text, AXES))]
    column = next((name for name in _LABEL_COLUMNS if any(row.text(name) for row in rows)), "")
    if not column and not rated:
        raise InputError(
            f"{folder.root} is a BIDS folder, but no events file has a column {listed(_LABEL_COLUMNS)}, valence or "
            "arousal. Add one, or list the trials in a trials.csv."
        )
    notes = (
        [f"Left out for having no events: {listed(bare)}."]
        if (bare := [r.file.name for r in runs if not r.rows])
        else []
    )
    runs = [run for run in runs if run.rows]
    source = "the ratings" if rated else f"the column {column}"
    if not rated and not any(_duration(row) for row in rows) and _spacing(runs, column) < _SHORTEST_BLOCK_S:
        trials = [_with_markers(run, column, options) for run in runs]
        notes.append(f"The events are brief, so they are markers for an ERP recipe, with classes from {source}.")
    else:
        ratings, is_timed = ratings_of(rated, rated), any(_duration(row) for row in rated or rows)
        lasting_rows = [row for row in rows if _duration(row) or not is_timed]
        names = class_names(shown(row.text(column)) for row in lasting_rows)
        trials = [t for run in runs for t in _trials(run, column, names, ratings if rated else None, is_timed, options)]
        lasting = f"events of {_SHORTEST_TRIAL_S:g} s or more" if is_timed else "events, each lasting until the next"
        notes += [f"The trials are the {lasting}, with classes from {source}.", *ratings.notes]
    return Dataset(folder.root.name, tuple(trials), notes=tuple(notes))


def _sidecar(file: Path, candidates: Sequence[Path]) -> Path | None:
    """The most specific file that applies: it is beside or above, and the recording has all of its entities."""
    own = file.with_name(file.name.rpartition("_")[0])
    entities, above = set(own.name.split("_")), set(file.parents)
    fitting = [c for c in candidates if entities.issuperset(c.name.split("_")[:-1]) and c.parent in above]
    return max(fitting, key=lambda candidate: (len(candidate.parts), len(candidate.name)), default=None)


def _run(file: Path, name: re.Match[str], events: Path | None, channels: Path | None) -> _Run:
    rows = [row for row in read_sheet(events, ("onset",)).rows if row.value("onset") is not None] if events else []
    rows = [row for row in rows if not is_artefact(row.text("trial_type"))]
    typed = read_sheet(channels, ("name",)).rows if channels else ()
    others = [row.text("name") for row in typed if row.text("type").upper() not in ("EEG", "")]
    return _Run(file, name[1], name[2], tuple(sorted(rows, key=_onset)), tuple(canonical_name(n) or n for n in others))


def _onset(row: Row) -> float:
    return row.value("onset") or 0.0


def _duration(row: Row) -> float | None:
    """None for an event too brief to be a trial."""
    seconds = row.value("duration") or 0.0
    return seconds if seconds >= _SHORTEST_TRIAL_S else None


def _spacing(runs: Sequence[_Run], column: str) -> float:
    steps = [b - a for run in runs for a, b in pairwise(_onset(row) for row in run.rows if row.text(column))]
    return median(steps) if steps else _SHORTEST_BLOCK_S


def _trials(
    run: _Run, column: str, names: Mapping[str, str], ratings: Ratings | None, is_timed: bool, options: ReadingOptions
) -> list[Trial]:
    signal, trials = recording_file(run.file, options), []
    for row, following in zip(run.rows, [*run.rows[1:], None], strict=True):
        text, onset = shown(row.text(column)), _onset(row)
        label = names.get(text) or standard_label(text)
        sides = ratings.sides(row) if ratings and label != BASELINE else (None, None)
        duration = _duration(row) if is_timed else following and _onset(following) - onset
        is_wanted = label == BASELINE or (sides != (None, None) if ratings else label)
        if is_wanted and onset >= 0 and ((duration or 0) >= _SHORTEST_TRIAL_S or not (is_timed or following)):
            trial = signal.trial(f"{row.path.name}, row {row.number}", run.subject, _cut, run.others, onset, duration)
            trial = replace(trial, start_s=onset)
            trials.append(labelled(trial, None if ratings and label != BASELINE else label, *sides))
            if len(trials) == 1 and label != BASELINE and (quiet_s := _quiet_until(run, row)) >= _SHORTEST_TRIAL_S:
                before = signal.trial(f"{run.file.name}, baseline", run.subject, _cut, run.others, 0.0, quiet_s)
                trials.insert(0, labelled(before, BASELINE))
    return [replace(trial, session=run.session, file=str(run.file)) for trial in trials]


def _quiet_until(run: _Run, first_trial: Row) -> float:
    """The end of the signal before any stimulus."""
    return min(_onset(row) for row in run.rows if row is first_trial or _duration(row))


def _with_markers(run: _Run, column: str, options: ReadingOptions) -> Trial:
    events = [(_onset(row), row.text(column)) for row in run.rows if row.text(column)]
    trial = recording_file(run.file, options).trial(run.file.name, run.subject, _marked, run.others, events)
    return replace(trial, session=run.session)


def _cut(recording: Recording, others: Sequence[str], start_s: float, duration_s: float | None) -> Recording:
    return span(_without(recording, others), start_s, duration_s)


def _marked(recording: Recording, others: Sequence[str], events: Sequence[tuple[float, str]]) -> Recording:
    markers = (Marker(round(onset * recording.rate), label) for onset, label in events)
    return replace(_without(recording, others), markers=tuple(m for m in markers if 0 <= m.sample < recording.samples))


def _without(recording: Recording, others: Sequence[str]) -> Recording:
    kept = [at for at, name in enumerate(recording.channels) if name not in others]
    if len(kept) in (0, len(recording.channels)):
        return recording
    names = tuple(recording.channels[at] for at in kept)
    no_contact = tuple(loss for loss in recording.no_contact if loss.channel in names)
    return replace(recording, channels=names, no_contact=no_contact, fetch=lambda a, b: recording.fetch(a, b)[kept])
