"""The route to stored readings."""

from contextlib import suppress
from datetime import UTC, datetime
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field

from eegaffect_devices.core.errors import InputError
from eegaffect_service.api.parameters import TheService
from eegaffect_service.config.limits import MAX_HEADSETS, MAX_ID, MAX_PAGE
from eegaffect_service.messages.message import timestamp
from eegaffect_service.messages.schemas import REFUSALS, Reading
from eegaffect_service.storage.export import readings_csv
from eegaffect_service.storage.queries import Selection, read_page
from eegaffect_service.storage.schema import reading_from
from eegaffect_service.storage.sessions import NoSuchSession, find_session

_DEFAULT_PAGE = 1000
router = APIRouter(tags=["readings"], responses=REFUSALS)


class ReadingsQuery(BaseModel):
    headset: list[str] = Field([], max_length=MAX_HEADSETS, description="Repeat it for several.")
    label: str | None = Field(None, description="A class such as HVHA, or its emotion such as happy.")
    model: str | None = None
    after: int | None = Field(None, ge=0, le=MAX_ID, description="Only ids above this.")
    before: int | None = Field(None, ge=0, le=MAX_ID, description="Only ids below this.")
    since: datetime | None = Field(None, description="From this time on; UTC if it names no zone.")
    until: datetime | None = Field(None, description="Before this time.")
    order: Literal["asc", "desc"] = "asc"
    limit: int | None = Field(None, ge=1, le=MAX_PAGE, description="Left out: 1000 as JSON, and all as CSV.")
    format: Literal["json", "csv"] = "json"
    wearer: list[str] = Field([], max_length=MAX_HEADSETS, description="Repeat it for several.")
    session: str | None = Field(None, description="A session's id or name, or `last`.")

    def selection(self, session: str | None) -> Selection:
        since, until = as_timestamp(self.since), as_timestamp(self.until)
        bounds = (self.after, self.before, since, until)
        return Selection(self.headset, self.label, self.model, *bounds, self.wearer, session)


@router.get("/v1/readings", response_model=list[Reading], responses={200: {"content": {"text/csv": {}}}})
def list_readings(service: TheService, request: Request, query: Annotated[ReadingsQuery, Query()]) -> Response:
    """Readings as the feed sent them. Where there are more, the header `Link` leads to the next page."""
    selection, newest_first = query.selection(session_id(service, query.session)), query.order == "desc"
    if query.format == "csv":
        lines = readings_csv(service.store.path, selection, query.limit or MAX_ID, newest_first=newest_first)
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


def session_id(service: TheService, text: str | None) -> str | None:
    """The id for a filter. A session that is unknown is left as it is, and so matches nothing."""
    if text is None:
        return None
    with suppress(NoSuchSession), reading_from(service.store.path) as database:
        return find_session(database, text).session
    return text


def as_timestamp(moment: datetime | None) -> str | None:
    """A time from a query, as it is stored. One that names no zone is in UTC."""
    try:
        return timestamp(moment.replace(tzinfo=moment.tzinfo or UTC)) if moment else None
    except OverflowError as error:
        raise InputError(f"{moment} is outside the calendar in UTC. Give a time nearer the present.") from error
