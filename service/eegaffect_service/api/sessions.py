"""Routes that start, end and list sessions. Where one takes an id, a session's name or `last` does too."""

from typing import Annotated, Any

from fastapi import APIRouter
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StringConstraints

from eegaffect_service.api.parameters import TheService
from eegaffect_service.messages.schemas import REFUSALS
from eegaffect_service.messages.sessions import SessionInfo
from eegaffect_service.review.stored_session import StoredSession, list_sessions

router = APIRouter(prefix="/v1/sessions", tags=["sessions"], responses=REFUSALS)


def _on_one_line(text: str) -> str:
    if any(character < " " or "\x7f" <= character <= "\x9f" for character in text):
        raise ValueError("use one line of text, without control characters")
    return text


ShortText = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200), AfterValidator(_on_one_line)
]


class NewSession(BaseModel):
    model_config = ConfigDict(extra="forbid")

    name: ShortText = Field(examples=["Monday's lesson"])


@router.get("", response_model=list[SessionInfo])
def get_sessions(service: TheService) -> Any:
    """Newest first."""
    return list_sessions(service.folder.path)


@router.post("", response_model=SessionInfo, status_code=201)
def start_session(service: TheService, body: NewSession) -> Any:
    """One session runs at a time, so this ends the one before."""
    return StoredSession(service.folder.path, service.timeline.start(body.name).session).row


@router.get("/{session:text}", response_model=SessionInfo)
def get_session(service: TheService, session: str) -> Any:
    return StoredSession(service.folder.path, session).row


@router.post("/{session:text}/end", response_model=SessionInfo)
def end_session(service: TheService, session: str) -> Any:
    """Also ends the condition. A session that has ended stays as it is."""
    return StoredSession(service.folder.path, service.timeline.end(session).session).row
