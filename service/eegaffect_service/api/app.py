"""Builds the web application."""

from functools import partial
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.cors import CORSMiddleware
from fastapi.responses import JSONResponse
from pydantic.json_schema import models_json_schema

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import shown
from eegaffect_devices.sources.base import SourceUnavailable
from eegaffect_service.api import (
    archive,
    calibration,
    dashboard,
    events,
    export,
    feed,
    headsets,
    readings,
    reference,
    review,
    sessions,
    system,
    wearers,
)
from eegaffect_service.api.access import PUBLIC_PATHS, Guard
from eegaffect_service.api.parameters import KeepEscapes
from eegaffect_service.headsets.room import Conflict, NotFound
from eegaffect_service.messages.schemas import FEED_MESSAGES
from eegaffect_service.service import Service
from eegaffect_service.storage.folder import in_plain_words
from eegaffect_service.storage.sessions import NoSuchSession
from eegaffect_service.storage.store import StorageError

# Every route comes from one of these.
_MODULES = (system, headsets, wearers, sessions, events, review, export, readings, feed, archive, calibration)
ROUTERS = [module.router for module in (*_MODULES, dashboard, reference)]

_STATUS_OF = {
    NotFound: 404,
    NoSuchSession: 404,
    Conflict: 409,
    InputError: 400,
    SourceUnavailable: 503,
    StorageError: 507,
    OSError: 507,
}
_DESCRIPTION = """Valence and arousal from EEG headsets.
Live messages come from the WebSocket `/v1/feed`, in the schemas Hello, Status, Reading, Signal, Trace, Gap,
Event and SessionChange."""


def build_app(service: Service) -> FastAPI:
    app = FastAPI(title="eegaffect", version=feed.VERSION, description=_DESCRIPTION, docs_url=None, redoc_url=None)
    app.state.service = service
    for router in ROUTERS:
        app.include_router(router)
    for error, status in _STATUS_OF.items():
        app.add_exception_handler(error, partial(_refuse, status))
    app.exception_handler(RequestValidationError)(_refuse_malformed)
    # The last one added sees a request first.
    app.add_middleware(KeepEscapes)
    app.add_middleware(Guard, settings=service.settings)
    if origins := service.settings.allow_origins:
        app.add_middleware(
            CORSMiddleware, allow_origins=origins, allow_methods=["*"], allow_headers=["*"], expose_headers=["Link"]
        )
    generate = app.openapi
    app.openapi = lambda: _completed(generate())  # type: ignore[method-assign]
    return app


async def _refuse(status: int, _: Request, error: Exception) -> JSONResponse:
    detail = in_plain_words(error) if isinstance(error, OSError) else str(error)
    return JSONResponse({"detail": shown(detail, 2000)}, status)


async def _refuse_malformed(_: Request, error: RequestValidationError) -> JSONResponse:
    """In the same shape as every other refusal."""
    problems = (f"{'.'.join(map(str, problem['loc']))}: {problem['msg']}" for problem in error.errors()[:3])
    return JSONResponse({"detail": shown("; ".join(problems), 2000)}, 422)


def _completed(document: dict[str, Any]) -> dict[str, Any]:
    """Add what FastAPI cannot see: the feed's messages, and the token that the guard asks for."""
    _, messages = models_json_schema(
        [(message, "serialization") for message in FEED_MESSAGES], ref_template="#/components/schemas/{model}"
    )
    components = document["components"]
    components["schemas"] = messages["$defs"] | components["schemas"]
    components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    for path in document["paths"].keys() - PUBLIC_PATHS:
        for operation in document["paths"][path].values():
            operation["security"] = [{"token": []}]
    return document
