"""Routes that add, list, export and erase the people who wear the headsets."""

from typing import Any

from fastapi import APIRouter
from fastapi.responses import StreamingResponse
from pydantic import Field

from eegaffect_devices.core.errors import InputError
from eegaffect_service.api.archive import ZIP_ANSWER, zip_of
from eegaffect_service.api.parameters import OPERATOR_ONLY, TheService
from eegaffect_service.config.settings import Strict
from eegaffect_service.messages.schemas import REFUSALS, WearerErasure, WearerInfo
from eegaffect_service.service import Service
from eegaffect_service.storage.export import wearer_tables
from eegaffect_service.wearers.registry import WearerRecord, name_key

router = APIRouter(prefix="/v1/wearers", tags=["wearers"], responses=REFUSALS, dependencies=[OPERATOR_ONLY])


class NewWearer(Strict):
    """Adding a wearer records that they agree to their readings, and any recordings, being stored."""

    name: str = Field(description="A pseudonym, and not their real name.", examples=["otter"])
    consent: bool = True
    consent_note: str | None = Field(None, max_length=500, description="Such as the number of a signed form.")


@router.post("", response_model=WearerInfo, status_code=201)
def add_wearer(service: TheService, new: NewWearer) -> Any:
    if not new.consent:
        raise InputError("Nothing is stored about a wearer without their consent. Ask them first.")
    if name_key(new.name) in service.handovers.elsewhere():
        service.handovers.record_of(new.name)
    return _described(service, service.wearers.add(new.name, new.consent_note), {}, remote=False)


@router.get("", response_model=list[WearerInfo])
def list_wearers(service: TheService) -> Any:
    return _everyone(service)


@router.get("/{name:text}", response_model=WearerInfo)
def get_wearer(service: TheService, name: str) -> Any:
    record = _known(service, name)
    return _described(service, record, _headsets(service), remote=not service.wearers.find(name))


@router.get("/{name:text}/files", response_class=StreamingResponse, responses=ZIP_ANSWER)
def download_wearer(service: TheService, name: str) -> StreamingResponse:
    """A zip of all that is stored of them: consent, readings, measures, events, recordings, calibrations and models."""
    name = _known(service, name).name
    return zip_of(service.folder.of_wearer(name), wearer_tables(service.store, name))


@router.delete("/{name:text}", response_model=WearerErasure, response_model_exclude_none=True)
def erase_wearer(service: TheService, name: str) -> Any:
    """Take them off their headset, and delete all that is stored of them, on every machine of the room."""
    try:
        name = _known(service, name).name
    except InputError:
        # Their readings can outlast their record: an erasure was cut short, or their machine is switched off.
        if not service.has_traces_of(name):
            raise
    return service.erase_wearer(name)


def _known(service: Service, name: str) -> WearerRecord:
    shared = service.handovers.elsewhere().get(name_key(name))
    return WearerRecord.model_validate(shared) if shared else service.wearers.get(name)


def _headsets(service: Service) -> dict[str, str]:
    return {status["wearer"]: status["headset"] for status in service.room.describe() if status.get("wearer")}


def _everyone(service: Service) -> list[dict[str, Any]]:
    headsets, elsewhere = _headsets(service), map(WearerRecord.model_validate, service.handovers.elsewhere().values())
    everyone = [_described(service, record, headsets, remote=False) for record in service.wearers.records()]
    everyone += [_described(service, record, headsets, remote=True) for record in elsewhere]
    return sorted(everyone, key=lambda row: name_key(row["name"]))


def _described(service: Service, record: WearerRecord, headsets: dict[str, str], *, remote: bool) -> dict[str, Any]:
    return {
        **record.model_dump(include={"name", "consented", "consent_note"}),
        "wearer": record.name,
        "headset": headsets.get(record.name),
        "calibrations": service.calibrations.count(record.name),
        "model": record.model_id,
        "remote": remote,
    }
