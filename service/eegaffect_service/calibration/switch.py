"""Gives a headset its personal model."""

from datetime import UTC, datetime, timedelta

from eegaffect_devices.readers import read_recording
from eegaffect_models.datasets.signal_files import span
from eegaffect_models.inference.model import Model
from eegaffect_models.inference.scorer import Scorer
from eegaffect_models.inference.window_features import Rows
from eegaffect_service.calibration.plan import LEAD_IN_S
from eegaffect_service.calibration.record import MODEL_FILE
from eegaffect_service.calibration.session import Calibration
from eegaffect_service.headsets.headset import Headset
from eegaffect_service.headsets.model_catalog import ModelCatalog
from eegaffect_service.headsets.room import Conflict

# After this the headset has probably been put on again, and a new baseline is what makes up for that.
_SAME_SITTING = timedelta(hours=2)


def switch(catalog: ModelCatalog, calibration: Calibration, headset: Headset) -> None:
    if calibration.state != "trained":
        raise Conflict("This calibration has no model yet. Finish its steps, and wait for the state trained.")
    model = catalog.load(calibration.folder / MODEL_FILE)
    baseline = _own_baseline(calibration, model)
    with headset.paused() as pipeline:
        pipeline.score_with(model, baseline)


def _own_baseline(calibration: Calibration, model: Model) -> Rows | None:
    rest = calibration.record.done[1]
    age = datetime.now(UTC) - datetime.fromisoformat(rest.time)
    if not (model.needs_baseline and rest.file) or age > _SAME_SITTING:
        return None
    recording = span(read_recording(calibration.folder / rest.file), LEAD_IN_S)
    return Scorer(model, recording.channels, recording.rate, baseline=recording).baseline
