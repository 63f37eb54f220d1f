"""`eegaffect export`: a stored session as CSV, BIDS or a report."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from eegaffect_devices.core.quoting import shown


class Format(StrEnum):
    CSV = "csv"
    BIDS = "bids"
    HTML = "html"


def export(
    session: Annotated[str, typer.Argument(metavar="SESSION", help="A session's id or name, or the word last.")],
    out: Annotated[Path, typer.Option(metavar="PATH", help="A folder, or the name of a .csv or .html file.")],
    form: Annotated[
        Format | None,
        typer.Option("--format", help="Tables, the raw signal, or a report. [default: html for a .html, else csv]"),
    ] = None,
    data_dir: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The server's --data-dir, if it has one.")
    ] = None,
) -> None:
    """Save a session's readings, events or raw signal. The server may be running."""
    from eegaffect_service.review.export.lookup import find_session
    from eegaffect_service.review.export.saving import save_export

    found = find_session(session, data_dir)
    written = save_export(found, out, form)
    where = f"{len(written)} files in {out}" if form is Format.BIDS else ", ".join(map(str, written))
    running = "" if found.row["ended"] else ", which is still running"
    typer.echo(f"Saved the session {shown(found.row['name'])} ({found.id}{running}) as {where}", err=True)
