"""`eegaffect score`: the readings that a recording would give live."""

import json
import sys
from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from eegaffect_devices.core.errors import InputError
from eegaffect_service.commands import reading_flags as reading


class Format(StrEnum):
    JSONL = "jsonl"
    CSV = "csv"


def score(
    path: Annotated[Path, typer.Argument(metavar="RECORDING", help="The recording to label.")],
    model_path: Annotated[Path, typer.Option("--model", metavar="FILE", help="A model from eegaffect train.")],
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
) -> None:
    """Label a recording, with the readings that it would give live."""
    from threadpoolctl import threadpool_limits

    from eegaffect_devices.readers import read_recording
    from eegaffect_models.inference.scorer import score_recording
    from eegaffect_models.model_file.archive import load_model
    from eegaffect_service.storage.export import ReadingsCsv

    options = vars(reading.reading_options(rate, channel_names, board, unit, channel_map))
    model = load_model(model_path)
    recording = read_recording(path, **options)
    resting = None if baseline is None else read_recording(baseline, **options)
    unused = ["This model uses no baseline, so --baseline changes nothing."] * bool(
        resting and not model.needs_baseline
    )
    for warning in (*model.cautions(), *recording.warnings, *unused):
        typer.echo(f"Warning: {warning}", err=True)

    table, count = ReadingsCsv(model.classes), 0
    with threadpool_limits(1):
        predictions = score_recording(model, recording, hop=hop, baseline=resting, baseline_s=baseline_seconds)
        for count, prediction in enumerate(predictions, 1):
            # A file has no clock that can be trusted, so its first sample is at the start of 1970.
            time = datetime.fromtimestamp(prediction.end_s, UTC).isoformat(timespec="milliseconds")[:-6] + "Z"
            message = {"type": "reading", "id": count, "headset": path.stem, "time": time, **prediction.fields()}
            if output is Format.JSONL:
                line = json.dumps(message) + "\n"
            else:
                line = (table.header() if count == 1 else "") + table.lines([message])
            sys.stdout.buffer.write(line.encode(errors="replace"))
    sys.stdout.buffer.flush()
    if count == 0:
        cause = f"a window needs {model.recipe.window_s:g} s of unbroken signal. Give a longer recording."
        if model.kind == "erp":
            cause = "its markers are too close to its end for a whole epoch. Give a longer recording."
        elif model.needs_baseline and resting is None:
            cause = (
                f"this model takes the first {baseline_seconds:g} s of good signal as the person's baseline. "
                "Give --baseline RECORDING, or a smaller --baseline-seconds."
            )
        raise InputError(f"{path} ({recording.duration_s:.1f} s) gives no reading: {cause}")
