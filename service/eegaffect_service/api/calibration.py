"""Routes that calibrate a headset's wearer. Each answers with the calibration as it then stands."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Body, HTTPException
from pydantic import Field

from eegaffect_service.api.parameters import OPERATOR_ONLY, TheService
from eegaffect_service.calibration.calibration import Calibration
from eegaffect_service.calibration.plan import CalibrationOptions, Labels, Plan, Step
from eegaffect_service.calibration.record import Rating
from eegaffect_service.calibration.switch import switch
from eegaffect_service.config.settings import Strict
from eegaffect_service.messages.schemas import REFUSALS, ModelInfo, Open, Score
from eegaffect_service.service import Service

router = APIRouter(
    prefix="/v1/headsets/{name:text}/calibration",
    tags=["calibration"],
    responses=REFUSALS,
    dependencies=[OPERATOR_ONLY],
)


class Earlier(Open):
    calibrations: int
    trials: int


class CalibrationInfo(Open):
    state: Literal["ready", "recording", "rating", "training", "trained", "failed"]
    detail: str = Field(description="Why a step has to be done again, what training is doing, or why it failed.")
    progress: float | None = Field(description="From 0 to 1, of the step being recorded or of training's stage.")
    step: Step | None = Field(description="The step that is next, or under way. Null when all are done.")
    trials_done: int
    plan: Plan
    folder: str = Field(description="On the server. It holds the recordings, trials.csv and personal.eegmodel.")
    model: ModelInfo | None
    in_use: bool = Field(description="Whether the headset is scored with `model`.")
    advice: list[str] = Field(description="What to try, when there is no model or it is not above chance.")
    wearer: str | None
    earlier: Earlier = Field(description="What it trains on besides its own trials.")
    check: Score | None = Field(description="In a check, the score of `model` on these trials.")
    cautions: list[str] = Field(description="What anyone who sees the model's labels has to be told.")
    notes: list[str] = Field(description="What training found in the data, such as a channel that it left out.")


class TrainingRequest(Strict):
    labels: Labels | None = None


@router.post("", response_model=CalibrationInfo, status_code=201)
def start_calibration(service: TheService, name: str, requested: CalibrationOptions) -> Any:
    # The lock keeps an erasure from coming between finding the wearer and writing to their folder.
    with service.room.lock:
        headset = service.room.get(name)
        model_file = service.catalog.path_of(model) if (model := headset.pipeline.model) else None
        return service.calibrations.start(headset, requested, model_file).describe(headset)


@router.get("", response_model=CalibrationInfo)
def get_calibration(service: TheService, name: str) -> Any:
    """The newest calibration of the headset's wearer, or of the headset if it has none."""
    return _described(service, name)


@router.delete("", status_code=204)
def delete_calibration(service: TheService, name: str) -> None:
    """Delete its recordings, its ratings and its model."""
    calibration = _newest(service, name)
    service.calibrations.delete(calibration)
    service.handovers.withdraw_models(calibration.folder)


@router.post("/step", response_model=CalibrationInfo)
def start_step(service: TheService, name: str) -> Any:
    """Record the next step. It ends by itself."""
    _newest(service, name).start_step(service.room.get(name))
    return _described(service, name)


@router.delete("/step", response_model=CalibrationInfo)
def drop_step(service: TheService, name: str) -> Any:
    """Throw away the step that is being recorded or rated, to do it again."""
    _newest(service, name).drop_step()
    return _described(service, name)


@router.post("/rating", response_model=CalibrationInfo)
def rate_trial(service: TheService, name: str, rating: Annotated[Rating, Body(default_factory=Rating)]) -> Any:
    """Keep the trial that was just recorded. After the last one, training starts."""
    _newest(service, name).rate(rating)
    return _described(service, name)


@router.post("/training", response_model=CalibrationInfo)
def start_training(service: TheService, name: str, requested: TrainingRequest | None = None) -> Any:
    """Train on the trials so far, or train again."""
    _newest(service, name).train(requested.labels if requested else None)
    return _described(service, name)


@router.post("/switch", response_model=CalibrationInfo)
def switch_to_model(service: TheService, name: str) -> Any:
    """Score the headset with the calibration's model, which from then on follows its wearer."""
    switch(service.catalog, service.handovers, _newest(service, name), service.room.get(name))
    return _described(service, name)


def _newest(service: Service, name: str) -> Calibration:
    headset = service.room.find(name)
    if calibration := service.calibrations.find(name, headset.pipeline.wearing.wearer if headset else None):
        return calibration
    raise HTTPException(404, "This headset, or its wearer, has no calibration. Start one with a POST.")


def _described(service: Service, name: str) -> dict[str, Any]:
    return _newest(service, name).describe(service.room.find(name))
