"""Routes that list and change the room's headsets. Those that can wait for a device are plain functions, on threads."""

from typing import Any

from fastapi import APIRouter
from pydantic import Field

from eegaffect_devices.core.errors import InputError
from eegaffect_service.api.parameters import TheService
from eegaffect_service.api.paths import check_source, find_model
from eegaffect_service.config.settings import ChannelSettings, HeadsetSettings
from eegaffect_service.headsets.room import Conflict
from eegaffect_service.messages.schemas import REFUSALS, Erasure, HeadsetInfo
from eegaffect_service.service import Service

router = APIRouter(prefix="/v1/headsets", tags=["headsets"], responses=REFUSALS)


class HeadsetChange(ChannelSettings):
    """What is left out stays as it is. An empty list or map takes the names or the map away."""

    model: str | None = Field(None, description="A loaded model's id, a model file's path, or null for none.")


@router.get("", response_model=list[HeadsetInfo])
async def list_headsets(service: TheService) -> Any:
    return service.room.describe()


@router.post("", response_model=HeadsetInfo, status_code=201)
def add_headset(service: TheService, entry: HeadsetSettings) -> Any:
    """Answers at once; the headset's state then tells whether its source was found."""
    if (spec := entry.spec()).is_wildcard:
        raise InputError("lsl:* is given when the server starts. Add one stream, as GET /v1/streams lists them.")
    check_source(service, spec)
    return service.room.describe_here(service.room.add(service.plan(entry, lambda text: find_model(service, text))))


@router.get("/{name:text}", response_model=HeadsetInfo)
async def get_headset(service: TheService, name: str) -> Any:
    return service.room.describe_named(name)


@router.patch("/{name:text}", response_model=HeadsetInfo)
def change_headset(service: TheService, name: str, change: HeadsetChange) -> Any:
    """Switch its model, or name or map its channels. Either starts a new window and a new baseline."""
    headset = service.room.get(name)
    model = find_model(service, change.model) if change.model else None
    if (spec := change.applied_to(headset.spec)) != headset.spec:
        headset = service.room.reconnect_with(spec)
    if "model" in change.model_fields_set and model is not headset.pipeline.model:
        with headset.paused() as pipeline:
            pipeline.score_with(model)
    return service.room.describe_here(headset)


@router.delete("/{name:text}", status_code=204)
def remove_headset(service: TheService, name: str) -> None:
    """Release the device. What is stored about its wearer stays."""
    service.room.remove(name)


@router.post("/{name:text}/baseline", response_model=HeadsetInfo)
def retake_baseline(service: TheService, name: str) -> Any:
    headset = service.room.get(name)
    with headset.paused() as pipeline:
        if not (pipeline.model and pipeline.model.needs_baseline):
            raise Conflict("This headset has no model that uses a baseline.")
        pipeline.score_with(pipeline.model)
    return service.room.describe_here(headset)


@router.put("/{name:text}/recording", response_model=HeadsetInfo)
def start_recording(service: TheService, name: str) -> Any:
    """Store raw EEG as BDF in the headset's folder, from its next sample on."""
    return _switch_recording(service, name, wanted=True)


@router.delete("/{name:text}/recording", response_model=HeadsetInfo)
def stop_recording(service: TheService, name: str) -> Any:
    return _switch_recording(service, name, wanted=False)


@router.delete("/{name:text}/data", response_model=Erasure, response_model_exclude_none=True)
def erase_wearer(service: TheService, name: str) -> Any:
    """Delete every reading, recording and personal model under this name, also of a headset that has been removed."""
    return service.erase(name)


def _switch_recording(service: Service, name: str, *, wanted: bool) -> dict[str, Any]:
    headset = service.room.get(name)
    with headset.paused() as pipeline:
        pipeline.recorder.switch(wanted=wanted)
    return service.room.describe_here(headset)
