"""Routes that add and list events."""

from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, ConfigDict, Field

from eegaffect_service.api.parameters import TheService
from eegaffect_service.api.readings import as_timestamp, session_id
from eegaffect_service.api.sessions import ShortText
from eegaffect_service.config.limits import MAX_HEADSETS, MAX_PAGE
from eegaffect_service.messages.message import to_json
from eegaffect_service.messages.schemas import REFUSALS
from eegaffect_service.messages.sessions import Event, ListedEvent
from eegaffect_service.storage.queries import Selection
from eegaffect_service.storage.schema import reading_from
from eegaffect_service.storage.sessions import read_events

_LONGEST_S = 7 * 86_400
router = APIRouter(prefix="/v1/events", tags=["sessions"], responses=REFUSALS)


class NewEvent(BaseModel):
    model_config = ConfigDict(extra="forbid")

    label: ShortText = Field(examples=["reading aloud"])
    headset: str | None = Field(None, description="Left out: the whole room.")
    duration_s: float | None = Field(None, ge=0, le=_LONGEST_S, description="Left out, or 0: until the next event.")


class EventsQuery(BaseModel):
    session: str | None = Field(None, description="A session's id or name, or `last`.")
    headset: list[str] = Field([], max_length=MAX_HEADSETS, description="Its own events and the whole room's.")
    wearer: list[str] = Field([], max_length=MAX_HEADSETS, description="Their own events and the whole room's.")
    since: datetime | None = Field(None, description="From this time on; UTC if it names no zone.")
    until: datetime | None = Field(None, description="Before this time.")
    limit: int = Field(MAX_PAGE, ge=1, le=MAX_PAGE, description="For more, ask again with `since`.")


@router.post("", response_model=Event, status_code=201)
def add_event(service: TheService, event: NewEvent) -> Any:
    """Something happens now. Its label is the `condition` of readings until the next event, or for its duration."""
    wearer = None if event.headset is None else service.room.describe_named(event.headset).get("wearer")
    return service.timeline.post(event.label, event.headset, wearer, event.duration_s)


@router.get("", response_model=list[ListedEvent])
def list_events(service: TheService, query: Annotated[EventsQuery, Query()]) -> Response:
    """Oldest first. A marker that several headsets reported is listed once."""
    since, until, session = as_timestamp(query.since), as_timestamp(query.until), session_id(service, query.session)
    selection = Selection(query.headset, since=since, until=until, wearers=query.wearer, session=session)
    with reading_from(service.store.path) as database:
        events, _ = read_events(database, selection, query.limit)
    return Response(to_json(events), media_type="application/json")
