"""The route that hands over a wearer's files."""

import io
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from fastapi import APIRouter, HTTPException
from fastapi.responses import StreamingResponse

from eegaffect_service.api.parameters import OPERATOR_ONLY, TheService
from eegaffect_service.messages.schemas import REFUSALS

_PIECE_BYTES = 1_048_576
router = APIRouter(tags=["headsets"], responses=REFUSALS)


@router.get(
    "/v1/headsets/{name:text}/files",
    dependencies=[OPERATOR_ONLY],
    response_class=StreamingResponse,
    responses={200: {"content": {"application/zip": {}}}},
)
def download_files(service: TheService, name: str) -> StreamingResponse:
    """A zip of the headset's folder: its recordings, calibrations and personal models."""
    folder = service.folder.of_headset(name)
    # Names that begin with a dot are files in the making.
    files = sorted(path for path in folder.rglob("[!.]*") if path.is_file() and not path.is_symlink())
    if not files:
        raise HTTPException(404, "No file is stored for this headset. Record or calibrate it first.")
    saving = {"Content-Disposition": f'attachment; filename="{folder.name}.zip"'}
    return StreamingResponse(_zipped(folder, files), media_type="application/zip", headers=saving)


class _Pipe(io.BytesIO):
    """Cannot seek, so that zipfile writes straight ahead and what it wrote can be sent and dropped."""

    def tell(self) -> int:
        raise OSError

    def drain(self) -> bytes:
        written = self.getvalue()
        self.seek(0)
        self.truncate()
        return written


def _zipped(folder: Path, files: Sequence[Path]) -> Iterator[bytes]:
    pipe = _Pipe()
    with zipfile.ZipFile(pipe, "w") as archive:
        for path in files:
            with suppress(FileNotFoundError), path.open("rb") as file:
                entry = zipfile.ZipInfo.from_file(path, path.relative_to(folder), strict_timestamps=False)
                with archive.open(entry, "w") as member:
                    while piece := file.read(_PIECE_BYTES):
                        member.write(piece)
                        yield pipe.drain()
    yield pipe.drain()
