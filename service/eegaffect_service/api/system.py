"""Routes about the server itself, and about what it could connect to."""

from dataclasses import asdict, dataclass, replace
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import PlainTextResponse

from eegaffect_devices.sources import discovery
from eegaffect_devices.sources.spec import parse_source
from eegaffect_service.api.parameters import OPERATOR_ONLY, TheService
from eegaffect_service.headsets.stream_watcher import stands_for
from eegaffect_service.messages.schemas import REFUSALS, Access, Health, ModelInfo

router = APIRouter(tags=["server"], responses=REFUSALS)


@dataclass(frozen=True)
class StreamInSight(discovery.StreamEntry):
    """`headset` is the name that it has, or that is offered for it. `added` says that it is a headset here already."""

    added: bool = False


@router.get("/healthz", response_model_exclude_none=True)
async def health(service: TheService) -> Health:
    """Answers 200 for as long as the live feed works, also while the disk is full or the broker is lost."""
    broker = service.link.problem or "ok" if service.link else None
    return Health(
        status="degraded" if service.warnings() else "ok", storage=service.store.problem or "ok", broker=broker
    )


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(service: TheService) -> Response:
    return Response(service.metrics.render(), media_type="text/plain; version=0.0.4")


@router.get("/v1/access")
async def access(service: TheService, request: Request) -> Access:
    """The caller's role."""
    return Access(role=request["role"], token_required=service.settings.token is not None)


@router.get("/v1/models", response_model=list[ModelInfo])
async def list_models(service: TheService) -> Any:
    return service.models()


@router.get("/v1/boards", response_model=list[discovery.BoardEntry], dependencies=[OPERATOR_ONLY])
def list_boards() -> Any:
    """The boards that BrainFlow supports, whether or not one is plugged in."""
    return discovery.list_boards()


@router.get("/v1/streams", response_model=list[StreamInSight], dependencies=[OPERATOR_ONLY])
def list_streams(service: TheService, wait_s: Annotated[float, Query(ge=0.1, le=5)] = 1.0) -> Any:
    """The LSL streams in sight."""
    rows = []
    for stream in discovery.list_streams(wait_s):
        found = parse_source(stream.source)
        found = replace(found, options={"source_id": stream.source_id, "host": stream.host, **found.options})
        holder = next(
            (each.name for each in service.room.headsets if stream.is_eeg and stands_for(each.spec, found)), None
        )
        name = holder or service.device_names.known(stream.identity) or stream.headset
        rows.append(asdict(stream) | {"headset": name, "added": holder is not None})
    return rows
