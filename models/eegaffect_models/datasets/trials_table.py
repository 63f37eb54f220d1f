"""`trials.csv`: one row for each trial."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path

from eegaffect_devices.channels.reading_options import OPTION_NAMES, ReadingOptions
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import listed, shown
from eegaffect_devices.core.recording import Recording
from eegaffect_models.core.quadrants import EMOTIONS
from eegaffect_models.datasets.blocks import SHORTEST_BLOCK_S, BlockTrials, block_notes, block_trials
from eegaffect_models.datasets.file_finder import FileFinder
from eegaffect_models.datasets.gameemo import family_of_file
from eegaffect_models.datasets.labels import BLOCKS, MARKERS, class_names, labelled, one_spelling, standard_label
from eegaffect_models.datasets.ratings import AXES, ratings_of
from eegaffect_models.datasets.sheet import Row, Sheet, read_sheet
from eegaffect_models.datasets.signal_files import SignalFile, recording_file, span
from eegaffect_models.datasets.trials import BASELINE, Dataset, Trial

_REQUIRED = ("file", "subject")
_COLUMNS = (*_REQUIRED, "label", *AXES, "scale", "session", "start_s", "duration_s", "simulated", *OPTION_NAMES)
_OTHER_NAMES = {
    "file": ("filename", "file_name", "path"),
    "subject": ("subject_id", "participant", "participant_id"),
    "label": ("emotion",),
    "start_s": ("start", "onset"),
    "duration_s": ("duration",),
    "rate": ("rate_hz", "sampling_rate", "sample_rate"),
}
_ALIASES = {alias: column for column, aliases in _OTHER_NAMES.items() for alias in aliases}
# UTF-8 is among them for a table in which a single byte is amiss.
_CODE_PAGES = (
    *("cp1252", "utf-8", "cp1250", "cp1251", "cp1254", "cp1253", "mac_roman", "cp850"),
    *("cp932", "gbk", "cp949", "big5"),
)
_TRUTHS = dict.fromkeys(("true", "yes", "1"), True) | dict.fromkeys(("false", "no", "0", ""), False)


def load(path: Path, options: ReadingOptions) -> Dataset:
    finder = FileFinder(path.absolute().parent)
    sheet = _read(path)
    if not sheet.rows:
        raise InputError(f"{path} has a header but no trials. Add a row for each trial.")
    files = [_file(row, finder) for row in sheet.rows]
    subjects = one_spelling(row.required("subject") for row in sheet.rows)
    sessions = one_spelling(row.text("session") for row in sheet.rows)
    signals = [recording_file(file, _row_options(row, options)) for row, file in zip(sheet.rows, files, strict=True)]
    typed = [standard_label(row.text("label")) for row in sheet.rows]
    blocks = {at: _blocks(row, signals[at], subjects[at]) for at, row in enumerate(sheet.rows) if typed[at] == BLOCKS}
    in_blocks = [trial.label or "" for found in blocks.values() for trial in found.trials]
    names = class_names([*typed, *in_blocks])
    labels = [names[text] for text in typed]
    overruled = [label in (BASELINE, MARKERS, BLOCKS, *EMOTIONS) for label in labels]
    ratings = ratings_of(sheet.rows, [row for row, skip in zip(sheet.rows, overruled, strict=True) if not skip])
    # A table that labels no row at all leaves the classes to the markers.
    asked = [column for column in ("label", *AXES) if any(row.text(column) for row in sheet.rows)]
    by_file: dict[Path, list[Trial]] = {}
    for at, row in enumerate(sheet.rows):
        sides = (None, None) if overruled[at] else ratings.sides(row)
        if asked and not labels[at] and sides == (None, None):
            fix = "Fill one in. If the file's markers give the classes, write blocks for tasks, or markers for stimuli"
            raise row.error(asked[0], f"the row has neither a label nor ratings. {fix}")
        if at in blocks:
            own = [labelled(trial, names[trial.label or ""]) for trial in blocks[at].trials]
        else:
            start_s, duration_s = _span(row)
            whole = signals[at].trial(_name(row, files[at]), subjects[at], span, start_s, duration_s)
            own = [labelled(replace(whole, file=str(files[at]), start_s=start_s), labels[at] or None, *sides)]
        by_file.setdefault(files[at], []).extend(replace(trial, session=sessions[at] or None) for trial in own)
    trials = _with_families(by_file)
    simulated = any([_is_simulated(row) for row in sheet.rows])  # noqa: C419  (Every row is checked.)
    simulated = simulated or any(found.simulated for found in blocks.values())
    name = path.absolute().parent.name if path.stem.lower() == "trials" else path.stem
    return Dataset(
        name, trials, simulated, (*ratings.notes, *block_notes(blocks.values()), *_notes(sheet, finder, files))
    )


def _read(path: Path) -> Sheet:
    """A legacy code page is not declared, but the names of the files show which one it is."""
    first = read_sheet(path, _REQUIRED, _ALIASES)
    if first.encoding is None:
        return first
    finder = FileFinder(path.absolute().parent)
    sheets = (read_sheet(path, _REQUIRED, _ALIASES, code_page) for code_page in _CODE_PAGES)
    return next((sheet for sheet in sheets if all(finder.find(row.text("file")) for row in sheet.rows)), first)


def _file(row: Row, finder: FileFinder) -> Path:
    if found := finder.find(row.required("file")):
        return found
    raise row.error("file", f"there is no file '{shown(row.text('file'), 200)}'. Give its path from the table's folder")


def _name(row: Row, file: Path) -> str:
    return f"row {row.number} ({shown(file.name)})"


def _blocks(row: Row, signal: SignalFile[Recording], subject: str) -> BlockTrials:
    start_s, duration_s = _span(row)
    try:
        recording = signal.content()
    except InputError as error:
        raise row.error("file", str(error)) from error
    if not recording.markers:
        raise row.error(
            "label", f"blocks needs markers, and {shown(signal.path.name)} has none. Write its class instead"
        )
    found = block_trials(signal, _name(row, signal.path), subject, start_s, duration_s)
    if not found.trials:
        raise row.error(
            "label",
            f"no block of this row lasts {SHORTEST_BLOCK_S:g} s. Check start_s and duration_s; "
            "or, if the markers are stimuli, write markers and use --recipe erp-intervals",
        )
    return found


def _span(row: Row) -> tuple[float, float | None]:
    start_s, duration_s = _seconds(row, "start_s") or 0.0, _seconds(row, "duration_s")
    if start_s < 0:
        raise row.error("start_s", "it is negative. Count seconds from the start of the recording")
    if duration_s is not None and duration_s <= 0:
        raise row.error("duration_s", "it must be above 0. Leave it empty to read to the end")
    return start_s, duration_s


def _seconds(row: Row, column: str) -> float | None:
    if clock := re.fullmatch(r"(?:(\d{1,3}):)?(\d{1,3}):([0-5]\d(?:[.,]\d+)?)", row.text(column)):
        return int(clock[1] or 0) * 3600 + int(clock[2]) * 60 + float(clock[3].replace(",", "."))
    return row.value(column, unit="s")


def _row_options(row: Row, options: ReadingOptions) -> ReadingOptions:
    for name in filter(row.text, OPTION_NAMES):
        text = str(row.value(name, unit="Hz") or row.text(name)) if name == "rate" else row.text(name)
        try:
            options = replace(options, **{name: getattr(ReadingOptions.from_text({name: text}), name)})
        except InputError as error:
            raise row.error(name, str(error)) from error
    return options


def _is_simulated(row: Row) -> bool:
    if row.text("simulated").lower() not in _TRUTHS:
        raise row.error("simulated", f"'{shown(row.text('simulated'))}' is neither true nor false. Write one of those")
    return _TRUTHS[row.text("simulated").lower()]


def _with_families(by_file: dict[Path, list[Trial]]) -> tuple[Trial, ...]:
    families = {
        trial.subject: family
        for file, trials in by_file.items()
        if (family := family_of_file(file))
        for trial in trials
    }
    return tuple(replace(t, family=families.get(t.subject)) for trials in by_file.values() for t in trials)


def _notes(sheet: Sheet, finder: FileFinder, files: Sequence[Path]) -> list[str]:
    notes = []
    for column in sheet.columns:
        close = get_close_matches(column, [name for name in _COLUMNS if name not in sheet.columns], 1, 0.8)
        if column not in _COLUMNS and close:
            notes.append(f"The column {shown(column)} is not used. If it is meant as {close[0]}, rename it.")
    if sheet.encoding:
        notes.append(
            f"The table is not valid Unicode, and is read as {sheet.encoding}. If names look wrong, save it as UTF-8."
        )
    if finder.moved:
        notes.append(f"{len(finder.moved)} Windows paths do not exist here; the files beside the table are used.")
    cuts = [(file, row.text("start_s"), row.text("duration_s")) for file, row in zip(files, sheet.rows, strict=True)]
    counts = Counter(cuts)
    if repeated := [str(row.number) for row, cut in zip(sheet.rows, cuts, strict=True) if counts[cut] > 1]:
        notes.append(f"Rows {listed(repeated)} repeat the same signal. Check the columns file and start_s.")
    return notes
