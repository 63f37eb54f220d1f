"""`eegaffect inspect`: what a recording or a model holds."""

import json
from collections import Counter
from pathlib import Path
from typing import Annotated, Any

import typer

from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.core.quoting import listed
from eegaffect_service.commands.reading_flags import Board, ChannelMap, ChannelNames, Rate, Unit, reading_options


def inspect(
    path: Annotated[Path, typer.Argument(metavar="RECORDING_OR_MODEL", help="A recording, or a model file.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    rate: Rate = None,
    channel_names: ChannelNames = None,
    board: Board = None,
    unit: Unit = None,
    channel_map: ChannelMap = None,
) -> None:
    """Describe a recording (channels, rate, length and problems) or a model."""
    options = reading_options(rate, channel_names, board, unit, channel_map)
    if _is_model(path):
        typer.echo(_model_report(path, as_json=as_json))
    else:
        facts = _recording_facts(path, options)
        typer.echo(json.dumps(facts) if as_json else _as_text(facts))


def _is_model(path: Path) -> bool:
    # Every model is a zip. Asking that first spares a recording the import of the models package.
    if not path.is_file():
        return False
    with path.open("rb") as file:
        if file.read(2) != b"PK" and path.suffix.lower() != ".eegmodel":
            return False
    from eegaffect_models.model_file.archive import is_model_file

    return is_model_file(path)


def _model_report(path: Path, *, as_json: bool) -> str:
    from eegaffect_models.model_file.archive import load_model
    from eegaffect_service.commands.model_text import describe_model

    model = load_model(path)
    return json.dumps(model.summary()) if as_json else describe_model(model)


def _recording_facts(path: Path, options: ReadingOptions) -> dict[str, Any]:
    from eegaffect_devices.readers.channel_check import channel_warnings
    from eegaffect_devices.readers.opening import open_recording, rate_problem

    recording = open_recording(path, options)
    return {
        "format": recording.format,
        "channels": list(recording.channels),
        "rate": recording.rate,
        "samples": recording.samples,
        "duration_s": recording.duration_s,
        "gaps": len(recording.gaps),
        "markers": dict(Counter(marker.label for marker in recording.markers)),
        "warnings": list(
            filter(None, (rate_problem(recording.rate), *recording.warnings, *channel_warnings(recording)))
        ),
    }


def _as_text(facts: dict[str, Any]) -> str:
    markers = [f"{label} ({count})" for label, count in sorted(facts["markers"].items())]
    rows = [
        ("Format", facts["format"]),
        ("Channels", f"{len(facts['channels'])}: {', '.join(facts['channels'])}"),
        ("Rate", f"{facts['rate']:g} Hz"),
        ("Length", f"{facts['samples']} samples, {facts['duration_s']:.1f} s"),
        ("Markers", listed(markers) or "none"),
        *(("Warning", warning) for warning in facts["warnings"]),
    ]
    return "\n".join(f"{name + ':':<10}{value}" for name, value in rows)
