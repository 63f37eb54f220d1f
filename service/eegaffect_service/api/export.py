"""The route that sends a session as a download."""

from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.responses import HTMLResponse

from eegaffect_service.api import archive
from eegaffect_service.api.parameters import TheService
from eegaffect_service.messages.schemas import REFUSALS
from eegaffect_service.review.export.bids import bids_files
from eegaffect_service.review.export.lookup import FoundSession, NoRawSignal
from eegaffect_service.review.export.report import html_report
from eegaffect_service.review.export.tables import csv_files

router = APIRouter(tags=["sessions"], responses=REFUSALS)


@router.get(
    "/v1/sessions/{session:text}/export",
    response_class=Response,
    responses={200: {"content": {"application/zip": {}, "text/html": {}}}},
)
def export_session(
    service: TheService,
    request: Request,
    session: str,
    form: Annotated[Literal["csv", "bids", "html"], Query(alias="format")] = "csv",
) -> Response:
    """What `eegaffect export` saves: a zip of CSV files, an HTML report, or for the operator a zip of raw BIDS-EEG."""
    if form == "bids" and request["role"] != "operator":
        raise HTTPException(403, "A viewer's token cannot download raw EEG. Use the operator's.")
    found = FoundSession(service.folder.path, session)
    if form == "html":
        saving = {"Content-Disposition": f'attachment; filename="{found.id}.html"'}
        return HTMLResponse(html_report(found), headers=saving)
    try:
        files = csv_files(found) if form == "csv" else bids_files(found.row, found.recordings())
    except NoRawSignal as error:
        raise HTTPException(409, str(error)) from None
    return archive.zip_of_tables(f"{found.id}-{form}", files)
