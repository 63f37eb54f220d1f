"""The route to stored readings."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Literal

import orjson
from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field

from eegaffect_devices.core.errors import InputError
from eegaffect_service.api.parameters import TheService
from eegaffect_service.config.limits import MAX_HEADSETS, MAX_ID, MAX_PAGE
from eegaffect_service.messages.message import timestamp
from eegaffect_service.messages.schemas import REFUSALS, Reading
from eegaffect_service.storage.export import ReadingsCsv
from eegaffect_service.storage.queries import Selection, read_one_per_model, read_page

_DEFAULT_PAGE = 1000
_CSV_PAGE = 200
router = APIRouter(tags=["readings"], responses=REFUSALS)


class ReadingsQuery(BaseModel):
    headset: list[str] = Field([], max_length=MAX_HEADSETS, description="Repeat it for several.")
    label: str | None = None
    model: str | None = None
    after: int | None = Field(None, ge=0, le=MAX_ID, description="Only ids above this.")
    before: int | None = Field(None, ge=0, le=MAX_ID, description="Only ids below this.")
    since: datetime | None = Field(None, description="From this time on; UTC if it names no zone.")
    until: datetime | None = Field(None, description="Before this time.")
    order: Literal["asc", "desc"] = "asc"
    limit: int | None = Field(None, ge=1, le=MAX_PAGE, description="Left out: 1000 as JSON, and all as CSV.")
    format: Literal["json", "csv"] = "json"

    def selection(self) -> Selection:
        since, until = _as_text(self.since), _as_text(self.until)
        return Selection(self.headset, self.label, self.model, self.after, self.before, since, until)


@router.get("/v1/readings", response_model=list[Reading], responses={200: {"content": {"text/csv": {}}}})
def list_readings(service: TheService, request: Request, query: Annotated[ReadingsQuery, Query()]) -> Response:
    """Readings as the feed sent them. Where there are more, the header `Link` leads to the next page."""
    selection, newest_first = query.selection(), query.order == "desc"
    if query.format == "csv":
        # An export ends at the present, however fast new readings come.
        present = service.store.last_id + 1
        selection = replace(selection, before=present if query.before is None else min(query.before, present))
        lines = _export(service.store.path, selection, query.limit or MAX_ID, newest_first=newest_first)
        saving = {"Content-Disposition": 'attachment; filename="readings.csv"'}
        return StreamingResponse(lines, media_type="text/csv", headers=saving)
    limit = query.limit or _DEFAULT_PAGE
    rows = read_page(service.store.path, selection, limit + 1, newest_first=newest_first)
    headers = {}
    if len(rows) > limit:
        following = request.url.include_query_params(**{"before" if newest_first else "after": rows[limit - 1][0]})
        headers["Link"] = f'<{following}>; rel="next"'
    body = b"[" + b",".join(json for _, json in rows[:limit]) + b"]"
    return Response(body, media_type="application/json", headers=headers)


def _export(path: Path, selection: Selection, limit: int, *, newest_first: bool) -> Iterator[str]:
    examples = map(orjson.loads, read_one_per_model(path, selection))
    table = ReadingsCsv(label for reading in examples for label in reading["probabilities"])
    yield table.header()
    while limit and (rows := read_page(path, selection, min(limit, _CSV_PAGE), newest_first=newest_first)):
        yield table.lines(orjson.loads(json) for _, json in rows)
        limit -= len(rows)
        selection = replace(selection, before=rows[-1][0]) if newest_first else replace(selection, after=rows[-1][0])


def _as_text(moment: datetime | None) -> str | None:
    try:
        return timestamp(moment.replace(tzinfo=moment.tzinfo or UTC)) if moment else None
    except OverflowError as error:
        raise InputError(f"{moment} is outside the calendar in UTC. Give a time nearer the present.") from error
