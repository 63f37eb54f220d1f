"""`eegaffect inspect`: what a recording or a model holds."""

import json
import sys
from collections import Counter
from pathlib import Path
from typing import Annotated, Any

import typer

from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import listed
from eegaffect_service.commands.reading_flags import (
    Board,
    ChannelMap,
    ChannelNames,
    NoContactCheck,
    Rate,
    Unit,
    reading_options,
)

_STARTER = Path("starter")


def inspect(
    path: Annotated[
        Path | None, typer.Argument(metavar="RECORDING_OR_MODEL", help="A recording, a model file, or starter.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    rate: Rate = None,
    channel_names: ChannelNames = None,
    board: Board = None,
    unit: Unit = None,
    channel_map: ChannelMap = None,
    model: Annotated[
        Path | None,
        typer.Option(
            "--model", metavar="FILE|starter", help="Describe this model; with a recording, for its channels."
        ),
    ] = None,
    channels: Annotated[
        str | None, typer.Option("--channels", metavar="A,B,...", help="Describe the starter for these channels.")
    ] = None,
    no_contact_check: NoContactCheck = False,
) -> None:
    """Describe a recording (channels, rate, length and problems) or a model."""
    options = reading_options(rate, channel_names, board, unit, channel_map, no_contact_check)
    montage = [name.strip() for name in (channels or "").split(",") if name.strip()]
    if path and model is None and _is_model(path):
        path, model = None, path
    if model:
        if path and not montage:
            from eegaffect_devices.readers.opening import open_recording

            montage = list(open_recording(path, options).channels)
        _echo(_model_report(model, montage, as_json=as_json))
    elif path is None:
        raise InputError("Give a recording or a model to describe, as in: eegaffect inspect starter")
    elif montage:
        raise InputError("--channels is for the starter model. To name a recording's channels, give --channel-names.")
    else:
        facts = _recording_facts(path, options)
        _echo(json.dumps(facts) if as_json else _as_text(facts))


def _echo(text: str) -> None:
    """Output that is redirected on Windows is often cp1252, which lacks most letters."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    typer.echo(text.encode(encoding, "backslashreplace").decode(encoding))


def _is_model(path: Path) -> bool:
    # Every model is a zip. Asking that first spares a recording the import of the models package.
    if not path.is_file():
        return path == _STARTER
    with path.open("rb") as file:
        if file.read(2) != b"PK" and path.suffix.lower() != ".eegmodel":
            return False
    from eegaffect_models.model_file.archive import is_model_file

    return is_model_file(path)


def _model_report(path: Path, montage: list[str], *, as_json: bool) -> str:
    from eegaffect_models.model_file.archive import load_model
    from eegaffect_service.commands.model_text import describe_model, labelled

    model = load_model(path)
    model = model.for_channels(montage) if montage else model
    if as_json:
        return json.dumps({**model.summary(), "advice": model.advice()})
    text = describe_model(model)
    advice = labelled(("Advice", sentence) for sentence in model.advice() if sentence not in text)
    return f"{text}\n{advice}".rstrip()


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
        "lost_samples": sum(recording.lost.values()),
        "simulated": recording.simulated,
        "start_time": recording.start_time and recording.start_time.isoformat(),
        "markers": dict(Counter(marker.label for marker in recording.markers)),
        "warnings": list(
            filter(None, (rate_problem(recording.rate), *recording.warnings, *channel_warnings(recording)))
        ),
    }


def _as_text(facts: dict[str, Any]) -> str:
    markers = [f"{label} ({count})" for label, count in sorted(facts["markers"].items())]
    rows = [
        ("Format", facts["format"] + ", simulated" * facts["simulated"]),
        *[("Started", facts["start_time"])] * bool(facts["start_time"]),
        ("Channels", f"{len(facts['channels'])}: {', '.join(facts['channels'])}"),
        ("Rate", f"{facts['rate']:g} Hz"),
        ("Length", f"{facts['samples']} samples, {facts['duration_s']:.1f} s"),
        ("Markers", listed(markers) or "none"),
        *(("Warning", warning) for warning in facts["warnings"]),
    ]
    return "\n".join(f"{name + ':':<10}{value}" for name, value in rows)
