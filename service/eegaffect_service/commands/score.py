"""`eegaffect score`: the readings that recordings would give live."""

import json
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from enum import StrEnum
from functools import cache
from glob import glob
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import shown
from eegaffect_service.commands import reading_flags as reading

if TYPE_CHECKING:
    from eegaffect_service.commands.score_readings import Scoring


class Format(StrEnum):
    JSONL = "jsonl"
    CSV = "csv"


def score(
    path: Annotated[list[Path], typer.Argument(metavar="RECORDING...", help="The recordings to label.")],
    model_path: Annotated[
        Path, typer.Option("--model", metavar="FILE", help="A model from eegaffect train, or the word starter.")
    ],
    hop: Annotated[float, typer.Option(metavar="S", help="Seconds from one window to the next.")] = 0.5,
    baseline: Annotated[
        Path | None, typer.Option(metavar="RECORDING", help="The same person at rest, for a model that needs it.")
    ] = None,
    baseline_seconds: Annotated[
        float, typer.Option(metavar="S", help="Without --baseline, this much good signal at the start serves as it.")
    ] = 60.0,
    output: Annotated[Format, typer.Option("--format", help="JSON lines, or CSV.")] = Format.JSONL,
    rate: reading.Rate = None,
    channel_names: reading.ChannelNames = None,
    board: reading.Board = None,
    unit: reading.Unit = None,
    channel_map: reading.ChannelMap = None,
    no_contact_check: reading.NoContactCheck = False,
    summary: Annotated[
        bool, typer.Option("--summary", "--by-marker", help="One row for each recording and marker, with means.")
    ] = False,
    baseline_marker: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Take each recording's baseline from the block with this marker.")
    ] = None,
) -> None:
    """Label recordings, with the readings that they would give live."""
    from threadpoolctl import threadpool_limits

    from eegaffect_devices.readers import read_recording
    from eegaffect_models.model_file.archive import load_model
    from eegaffect_service.commands.score_readings import Scoring
    from eegaffect_service.commands.score_summary import by_condition
    from eegaffect_service.storage.export import ReadingsCsv, csv_text

    options = vars(reading.reading_options(rate, channel_names, board, unit, channel_map, no_contact_check))
    model = load_model(model_path)
    resting = None if baseline is None else read_recording(baseline, **options)
    warn_once = cache(lambda warning: typer.echo(f"Warning: {warning}", err=True))
    failures: list[str] = []
    paths = [file for pattern in path for file in _matching(pattern)]
    scoring = Scoring(model, hop, resting, baseline_seconds, warn_once, baseline_marker)
    readings = _readings(paths, options, scoring, failures)
    table = ReadingsCsv(model.classes)
    with threadpool_limits(1):
        if summary:
            rows = (dict(zip(table.columns, table.row(one), strict=True)) for one in readings)
            readings = iter(by_condition(rows, model.classes))
        for count, one in enumerate(readings):
            if output is Format.JSONL:
                line = json.dumps(one) + "\n"
            elif summary:
                line = csv_text([one.values()] if count else [one.keys(), one.values()])
            else:
                line = ("" if count else table.header()) + table.lines([one])
            sys.stdout.buffer.write(line.encode(errors="replace"))
    sys.stdout.buffer.flush()
    if failures:
        heading = [f"{len(failures)} of {len(paths)} recordings were not scored."] * (len(paths) > 1)
        raise InputError("\n".join((*heading, *failures)))


def headset_names(paths: Sequence[Path]) -> list[str]:
    """Each file's name without its ending; or its whole path, where that name is not unique."""
    stems = Counter(path.stem for path in paths)
    return [path.stem if stems[path.stem] == 1 else path.as_posix() for path in paths]


def _matching(pattern: Path) -> list[Path]:
    """Windows' shells leave wildcards to the program."""
    return [pattern] if pattern.exists() else sorted(map(Path, glob(str(pattern)))) or [pattern]  # noqa: PTH207


def _readings(
    paths: list[Path], options: dict[str, Any], scoring: "Scoring", failures: list[str]
) -> Iterator[dict[str, Any]]:
    """A file that cannot be scored is added to `failures`, and the others are still scored."""
    from eegaffect_devices.readers import read_recording

    last_id = 0
    for path, name in zip(paths, headset_names(paths), strict=True):
        try:
            for one in scoring.readings(read_recording(path, **options), name, last_id + 1):
                last_id = one["id"]
                yield one
        except InputError as error:
            is_clear = len(paths) == 1 or str(error).startswith((name, str(path)))
            failures.append(str(error) if is_clear else f"{shown(str(path), 300)}: {error}")
