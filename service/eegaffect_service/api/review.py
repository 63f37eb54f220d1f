"""Routes that look back on a session."""

from datetime import UTC, datetime
from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field

from eegaffect_devices.core.errors import InputError
from eegaffect_service.api.parameters import TheService
from eegaffect_service.config.limits import MAX_HEADSETS
from eegaffect_service.messages.message import to_json
from eegaffect_service.messages.schemas import REFUSALS
from eegaffect_service.messages.sessions import Summary, Timeline
from eegaffect_service.review.stored_session import StoredSession

_YEARS = range(1971, 3000)
router = APIRouter(prefix="/v1/sessions", tags=["sessions"], responses=REFUSALS)


class TimelineQuery(BaseModel):
    since: datetime | None = Field(None, description="Left out: the session's start. UTC if it names no zone.")
    until: datetime | None = Field(None, description="Left out: the session's end, or now.")
    points: int = Field(600, ge=10, le=2000, description="The most steps of time, about.")
    wearer: list[str] = Field([], max_length=MAX_HEADSETS, description="Only these. The group is always everyone.")
    headset: list[str] = Field([], max_length=MAX_HEADSETS)
    group_only: bool = Field(False, description="Give nobody's name and nobody's own curves.")


@router.get("/{session:text}/summary", response_model=Summary)
def get_summary(service: TheService, session: str) -> Response:
    """Coverage, means and 95% intervals, by wearer and by condition. The intervals allow for overlapping windows."""
    return Response(to_json(StoredSession(service.folder.path, session).summary()), media_type="application/json")


@router.get("/{session:text}/timeline", response_model=Timeline)
def get_timeline(service: TheService, session: str, query: Annotated[TimelineQuery, Query()]) -> Response:
    """Means over steps of time for each wearer and for the group, with events. Ask for a shorter stretch to zoom."""
    timeline = StoredSession(service.folder.path, session).timeline(
        _unix_seconds(query.since),
        _unix_seconds(query.until),
        query.points,
        wearers=query.wearer,
        headsets=query.headset,
        group_only=query.group_only,
    )
    return Response(to_json(timeline), media_type="application/json")


def _unix_seconds(moment: datetime | None) -> float | None:
    if moment and moment.year not in _YEARS:
        raise InputError(f"{moment} is too far away. Give a time nearer the session.")
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() if moment else None
