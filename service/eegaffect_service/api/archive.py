"""Sends a folder of recordings, calibrations and models as a zip, without holding it in memory."""

import io
import time
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

from fastapi import APIRouter, HTTPException
from fastapi.responses import StreamingResponse

from eegaffect_service.api.parameters import OPERATOR_ONLY, TheService
from eegaffect_service.messages.schemas import REFUSALS

# Files that are made as they are sent: each one's name, and its content in pieces.
Tables: TypeAlias = Iterable[tuple[str, Iterator[bytes]]]

ZIP_ANSWER: dict[int | str, dict[str, Any]] = {200: {"content": {"application/zip": {}}}}
_PIECE_BYTES = 1_048_576
router = APIRouter(tags=["headsets"], responses=REFUSALS)


@router.get(
    "/v1/headsets/{name:text}/files",
    dependencies=[OPERATOR_ONLY],
    response_class=StreamingResponse,
    responses=ZIP_ANSWER,
)
def download_files(service: TheService, name: str) -> StreamingResponse:
    """A zip of the recordings, calibrations and personal models that the headset stored while it had no wearer."""
    if not _files_in(folder := service.folder.of_headset(name)):
        raise HTTPException(404, "No file is stored for this headset. A wearer's are under /v1/wearers/NAME/files.")
    return zip_of(folder)


def zip_of(folder: Path, tables: Tables = ()) -> StreamingResponse:
    return _download(folder.name, _zipped(folder, _files_in(folder), tables))


def zip_of_tables(name: str, tables: Tables) -> StreamingResponse:
    return _download(name, _zipped(Path(), [], tables))


def _download(name: str, content: Iterator[bytes]) -> StreamingResponse:
    saving = {"Content-Disposition": f'attachment; filename="{name}.zip"'}
    return StreamingResponse(content, media_type="application/zip", headers=saving)


def _files_in(folder: Path) -> list[Path]:
    # Names that begin with a dot are temporary files.
    return sorted(path for path in folder.rglob("[!.]*") if path.is_file() and not path.is_symlink())


class _Pipe(io.BytesIO):
    """Cannot seek, so that zipfile writes straight ahead and what it wrote can be sent and dropped."""

    def tell(self) -> int:
        raise OSError

    def drain(self) -> bytes:
        written = self.getvalue()
        self.seek(0)
        self.truncate()
        return written


def _zipped(folder: Path, files: Sequence[Path], tables: Tables) -> Iterator[bytes]:
    pipe = _Pipe()
    with zipfile.ZipFile(pipe, "w") as archive:
        for path in files:
            with suppress(FileNotFoundError), path.open("rb") as file:
                entry = zipfile.ZipInfo.from_file(path, path.relative_to(folder), strict_timestamps=False)
                with archive.open(entry, "w") as member:
                    while piece := file.read(_PIECE_BYTES):
                        member.write(piece)
                        yield pipe.drain()
        for name, pieces in tables:
            entry = zipfile.ZipInfo(name, time.localtime()[:6])
            entry.external_attr = 0o644 << 16
            with archive.open(entry, "w", force_zip64=True) as member:
                for piece in pieces:
                    member.write(piece)
                    yield pipe.drain()
    yield pipe.drain()
