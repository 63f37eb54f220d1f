"""Writes an export to disk. It replaces an earlier export, and nothing else."""

from pathlib import Path

from eegaffect_devices.core.errors import InputError
from eegaffect_models.core.atomic import replacing
from eegaffect_service.review.export.bids import DESCRIPTION, PARTICIPANTS, bids_files
from eegaffect_service.review.export.lookup import FoundSession
from eegaffect_service.review.export.report import OPENING, html_report
from eegaffect_service.review.export.tables import Files, csv_files

FORMATS = ("csv", "bids", "html")
_OPENINGS = (OPENING, "id,headset,time,", "headset,wearer,session,", "event,time,unix_s,", "wearer,headset,condition,")


def save_export(session: FoundSession, out: Path, form: str | None) -> list[Path]:
    """Returns the files that were written. `form` is one of FORMATS; by default html for a .html, and else csv."""
    form = form or ("html" if out.suffix.lower() in (".html", ".htm") else "csv")
    if form not in FORMATS:
        raise InputError(f"There is no format {form!r}. Choose from: {', '.join(FORMATS)}.")
    if form == "bids":
        contents = {out / name: content for name, content in _bids(session, out)}
    else:
        if form == "html":
            contents = {out / "report.html" if out.is_dir() else out: iter([html_report(session).encode()])}
        else:
            contents = {_csv_path(out, name): content for name, content in csv_files(session)}
        for path in contents:
            _check_replaceable(path)
    for path, content in contents.items():
        with replacing(path) as file:
            file.writelines(content)
    return list(contents)


def _csv_path(out: Path, name: str) -> Path:
    """A name that ends in .csv is the readings' file, with the others beside it. Any other is a folder."""
    if out.suffix.lower() != ".csv" or out.is_dir():
        return out / name
    return out if name == "readings.csv" else out.with_name(f"{out.stem}-{name}")


def _bids(session: FoundSession, root: Path) -> Files:
    """Into a new folder, or added to an earlier export, whose description and README are kept."""
    recordings, description = session.recordings(), root / DESCRIPTION
    is_ours = description.is_file() and b'"eegaffect"' in description.read_bytes()
    if not is_ours and root.exists() and (root.is_file() or any(root.glob("[!.]*"))):
        raise InputError(f"{root} holds something other than an export. Give --out a new folder.")
    for name, content in bids_files(session.row, recordings):
        if name == PARTICIPANTS and (root / name).is_file():
            yield name, iter([_with_new_participants((root / name).read_bytes(), b"".join(content))])
        elif "/" in name or not (root / name).exists():
            yield name, content


def _with_new_participants(table: bytes, new: bytes) -> bytes:
    """Columns that the user has added are kept."""
    rows = table.splitlines() or new.splitlines()
    known, blanks = {row.partition(b"\t")[0] for row in rows}, b"\tn/a" * rows[0].count(b"\t")
    return b"\n".join((*rows, *(row + blanks for row in new.splitlines()[1:] if row not in known), b""))


def _check_replaceable(path: Path) -> None:
    if path.parent.is_file() or path.is_dir():
        raise InputError(f"Cannot write {path}, as a file or a folder is in its way. Give --out another name.")
    if path.is_file():
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            if (start := file.read(200)) and not start.startswith(_OPENINGS):
                raise InputError(
                    f"{path} exists and is not an export, so it is left as it is. Give --out another name."
                )
