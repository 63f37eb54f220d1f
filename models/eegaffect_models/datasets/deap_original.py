"""DEAP's original BDF files, in which trigger codes mark the trials in the order that they were shown."""

from collections import defaultdict
from pathlib import Path

from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.recording import Recording
from eegaffect_models.datasets.checks import rated
from eegaffect_models.datasets.folder import Folder
from eegaffect_models.datasets.labels import NINE_POINTS, labelled
from eegaffect_models.datasets.sheet import Row, read_sheet
from eegaffect_models.datasets.signal_files import recording_file
from eegaffect_models.datasets.trials import BASELINE, Dataset, Trial

_RATINGS = "participant_ratings.csv"
_FIXATION, _VIDEO, _END = 3, 4, 5
_FIXATION_S, _VIDEO_S = 5, 60


def load(folder: Folder, options: ReadingOptions) -> Dataset | None:
    files = folder.named(r"s(\d\d)\.bdf")
    if not files:
        return None
    ratings = _ratings(folder)
    trials, notes = [], []
    for file, name in files:
        signal, rows = recording_file(file, options), ratings[int(name[1])]
        spans = _spans(signal.content())
        if len(spans) != len(rows):
            notes.append(f"{file.name} is left out: its {len(spans)} videos cannot be matched to {len(rows)} ratings.")
            continue
        for number, ((fixation, start, stop), row) in enumerate(zip(spans, rows, strict=True), 1):
            title, subject = f"{file.name}, trial {number}", f"s{name[1]}"
            rest = signal.trial(f"{title}, baseline", subject, Recording.crop, fixation, start)
            trials += [labelled(rest, BASELINE), _rated(signal.trial(title, subject, Recording.crop, start, stop), row)]
    return Dataset("DEAP (original)", tuple(trials), notes=tuple(notes))


def _ratings(folder: Folder) -> dict[int, list[Row]]:
    """Each participant's rows, in the order of presentation. The table comes in a download of its own."""
    inside = [file for file, _ in folder.named(_RATINGS)]
    above = (place / name / _RATINGS for place in (folder.root, folder.root.parent) for name in ("", "metadata_csv"))
    table = next(filter(Path.is_file, (*inside, *above)), None)
    if table is None:
        raise InputError(
            f"{folder.root} looks like DEAP's original recordings, whose ratings are in {_RATINGS}. Put that file, "
            "from DEAP's metadata, in the folder; or list your own recordings in a trials.csv."
        )
    rows = defaultdict(list)
    for row in read_sheet(table, ("participant_id", "trial", "valence", "arousal")).rows:
        rows[int(row.value("participant_id") or 0)].append(row)
    return defaultdict(list, {who: sorted(own, key=lambda row: row.value("trial") or 0) for who, own in rows.items()})


def _rated(trial: Trial, row: Row) -> Trial:
    return rated(trial, NINE_POINTS, row.value("valence") or 0, row.value("arousal") or 0)


def _spans(recording: Recording) -> list[tuple[int, int, int]]:
    """For each video, the samples at which its fixation cross began, it began, and it ended."""
    codes: list[tuple[int, int]] = []
    for marker in recording.markers:
        code = int(marker.label) & 0xFF if marker.label.isdecimal() else 0
        # A change in the high bits alone repeats the code.
        is_echo = bool(codes) and codes[-1][1] == code and marker.sample - codes[-1][0] < recording.rate
        if code and not is_echo:
            codes.append((marker.sample, code))
    spans = []
    for before, (start, code), after in zip([(0, 0), *codes], codes, [*codes[1:], (0, 0)], strict=False):
        if code == _VIDEO:
            earliest = max(start - round(_FIXATION_S * recording.rate), 0)
            fixation = max(before[0], earliest) if before[1] in (_FIXATION, _END) else earliest
            spans.append((fixation, start, after[0] if after[1] == _END else start + round(_VIDEO_S * recording.rate)))
    return spans
