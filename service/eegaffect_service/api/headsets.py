"""Routes that list and change the room's headsets. Those that can wait for a device are plain functions, on threads."""

from typing import Any

from fastapi import APIRouter
from pydantic import Field

from eegaffect_devices.core.errors import InputError
from eegaffect_models.starter import starter_model
from eegaffect_service.api.parameters import TheService
from eegaffect_service.api.paths import check_source, find_model
from eegaffect_service.config.settings import ChannelSettings, DisplayName, HeadsetSettings
from eegaffect_service.headsets.room import Conflict
from eegaffect_service.messages.schemas import REFUSALS, Erasure, HeadsetInfo, ModelInfo
from eegaffect_service.service import Service

router = APIRouter(prefix="/v1/headsets", tags=["headsets"], responses=REFUSALS)


class HeadsetChange(ChannelSettings):
    """What is left out stays as it is. An empty list or map takes the names or the map away."""

    model: str | None = Field(None, description="starter, a loaded model's id, a file's path, or null for none.")
    wearer: str | None = Field(None, description="Who has it from now on, or null for nobody in particular.")
    display_name: DisplayName | None = Field(None, description="What its tile shows; null for its name.")


class NewHeadset(HeadsetSettings):
    wearer: str | None = None


@router.get("", response_model=list[HeadsetInfo])
async def list_headsets(service: TheService) -> Any:
    return service.room.describe()


@router.post("", response_model=HeadsetInfo, status_code=201)
def add_headset(service: TheService, entry: NewHeadset) -> Any:
    """Answers at once; the headset's state then tells whether its source was found."""
    if (spec := entry.spec()).is_wildcard:
        raise InputError("lsl:* is given when the server starts. Add one stream, as GET /v1/streams lists them.")
    check_source(service, spec)
    plan = service.plan(entry, lambda text: find_model(service, text))
    with service.room.lock:
        wearer = None if entry.wearer is None else service.handovers.record_of(entry.wearer).name
        service.handovers.check_may_use(plan.model if entry.model else None, wearer)
        chosen = entry.model_fields_set - ({"record"} if entry.record is None else set())
        headset = service.changes.add(plan, chosen, service.handovers.saved_for(spec, wearer))
        if wearer:
            service.handovers.hand_over(headset, wearer)
            if entry.model:
                service.handovers.use_model(headset, plan.model)
    return service.room.describe_here(headset)


@router.get("/{name:text}", response_model=HeadsetInfo)
async def get_headset(service: TheService, name: str) -> Any:
    return service.room.describe_named(name)


@router.patch("/{name:text}", response_model=HeadsetInfo)
def change_headset(service: TheService, name: str, change: HeadsetChange) -> Any:
    """A new wearer, model or set of channels starts a new window. Every change outlasts a restart."""
    given = change.model_fields_set
    model = find_model(service, change.model) if change.model else None
    with service.room.lock:
        headset = service.room.get(name)
        wearer = change.wearer if "wearer" in given else headset.pipeline.wearing.wearer
        # Whatever can be refused is, before anything changes.
        service.handovers.check_may_use(model, None if wearer is None else service.handovers.record_of(wearer).name)
        if (spec := change.applied_to(headset.spec)) != headset.spec:
            headset = service.changes.set_channels(headset, spec)
        if "wearer" in given:
            service.handovers.hand_over(headset, wearer)
        if "model" in given:
            service.handovers.use_model(headset, model)
        if "display_name" in given:
            service.changes.set_display_name(headset, change.display_name)
    return service.room.describe_here(headset)


@router.delete("/{name:text}", status_code=204)
def remove_headset(service: TheService, name: str) -> None:
    """Release the device, also after a restart. What is stored stays."""
    service.changes.remove(name)


@router.get("/{name:text}/starter", response_model=ModelInfo)
def describe_starter(service: TheService, name: str) -> Any:
    """The starter model, with its scores and cautions for this headset's channels. Nothing is switched."""
    if not (channels := service.room.describe_named(name)["channels"]):
        raise Conflict("This headset's channels are not known yet. Ask again once it is connected.")
    try:
        return starter_model().for_channels(channels).summary()
    except InputError as error:
        raise Conflict(str(error)) from error


@router.post("/{name:text}/baseline", response_model=HeadsetInfo)
def retake_baseline(service: TheService, name: str, measures: bool = False) -> Any:
    """With `measures`, one is taken for the measures alone, also where there is neither a model nor a wearer."""
    headset = service.room.get(name)
    with headset.paused() as pipeline:
        if not (measures or pipeline.wearing.wearer or (pipeline.model and pipeline.model.needs_baseline)):
            raise Conflict("This headset has no model that uses a baseline. For the measures, add ?measures=true.")
        pipeline.retake_baseline(for_measures=measures)
    return service.room.describe_here(headset)


@router.put("/{name:text}/recording", response_model=HeadsetInfo)
def start_recording(service: TheService, name: str) -> Any:
    """Store raw EEG as BDF in its wearer's folder, or else its own, from its next sample on."""
    return _switch_recording(service, name, wanted=True)


@router.delete("/{name:text}/recording", response_model=HeadsetInfo)
def stop_recording(service: TheService, name: str) -> Any:
    return _switch_recording(service, name, wanted=False)


@router.delete("/{name:text}/data", response_model=Erasure, response_model_exclude_none=True)
def erase_headset(service: TheService, name: str) -> Any:
    """Delete every reading, recording and personal model that has this name and no wearer, also after its removal."""
    return service.erase(name)


def _switch_recording(service: Service, name: str, *, wanted: bool) -> dict[str, Any]:
    headset = service.room.get(name)
    service.changes.set_recording(headset, wanted=wanted)
    return service.room.describe_here(headset)
