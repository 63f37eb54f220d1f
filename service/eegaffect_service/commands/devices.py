import json
import os
import shlex
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import listed, shown

if TYPE_CHECKING:
    from eegaffect_devices.sources.discovery import BoardEntry, StreamEntry

_LONGEST_WAIT_S = 60


def devices(
    wait: Annotated[float, typer.Option(help="Seconds to look for LSL streams.")] = 1.5,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """List BrainFlow's boards, and the LSL streams in sight."""
    from eegaffect_devices.sources.discovery import list_boards, list_streams

    if not 0 <= wait <= _LONGEST_WAIT_S:
        raise InputError(f"--wait takes 0 to {_LONGEST_WAIT_S} seconds, not {wait:g}.")
    boards = list_boards()
    try:
        streams = list_streams(wait)
    except InputError as no_liblsl:
        typer.echo(f"Warning: {no_liblsl}", err=True)
        streams = []
    if as_json:
        typer.echo(json.dumps({"boards": list(map(asdict, boards)), "streams": list(map(asdict, streams))}))
        return
    typer.echo("BrainFlow boards (add connection options, as in brainflow:cyton?serial_port=COM3)\n")
    _print_table(("SOURCE", "ID", "HZ", "EEG CHANNELS"), [_board_row(board) for board in boards])
    typer.echo("\nLSL streams\n")
    if streams:
        _print_table(("SOURCE", "TYPE", "HZ", "CHANNELS", "HOST"), [_stream_row(stream) for stream in streams])
    else:
        typer.echo("None in sight. Start the headset's LSL output. If it still does not show, run `eegaffect doctor`.")


def _board_row(board: "BoardEntry") -> tuple[str, ...]:
    if not board.channels:
        return board.source, str(board.id), "", "those of master_board="
    names = listed(board.channel_names, 16) or "unnamed"
    return board.source, str(board.id), f"{board.rate:g}", f"{board.channels}: {names}"


def _stream_row(stream: "StreamEntry") -> tuple[str, ...]:
    rate = f"{stream.rate:g}" if stream.rate else "irregular"
    return _for_the_shell(stream.source), shown(stream.type), rate, str(stream.channels), shown(stream.host)


def _for_the_shell(source: str) -> str:
    """Anybody on the network can name a stream, and this text is there to be pasted."""
    quoted = shlex.quote(source)
    return f'"{source}"' if os.name == "nt" and quoted != source and not set(source) & set('"$`%') else quoted


def _print_table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    for row in (headings, *rows):
        typer.echo("  ".join(map(str.ljust, row, widths)).rstrip())
