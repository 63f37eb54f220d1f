"""Gives a headset its personal model."""

from contextlib import suppress
from datetime import UTC, datetime

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.readers import read_recording
from eegaffect_models.datasets.signal_files import span
from eegaffect_models.inference.model import Model
from eegaffect_models.inference.scorer import Scorer
from eegaffect_models.inference.window_features import Rows
from eegaffect_service.calibration.calibration import Calibration
from eegaffect_service.calibration.plan import LEAD_IN_S
from eegaffect_service.headsets.baselines import LASTS_S
from eegaffect_service.headsets.headset import Headset
from eegaffect_service.headsets.model_catalog import ModelCatalog
from eegaffect_service.headsets.room import Conflict
from eegaffect_service.wearers.handovers import Handovers


def switch(catalog: ModelCatalog, handovers: Handovers, calibration: Calibration, headset: Headset) -> None:
    if calibration.state != "trained":
        raise Conflict("This calibration has no model yet. Finish its steps, and wait for the state trained.")
    model = catalog.load(calibration.model_file)
    baseline = None
    # Without it, the headset takes a new one.
    with suppress(InputError):
        baseline = _own_baseline(calibration, model)
    handovers.use_model(headset, model, baseline)


def _own_baseline(calibration: Calibration, model: Model) -> Rows | None:
    rest = calibration.record.done[1]
    age = datetime.now(UTC) - datetime.fromisoformat(rest.time)
    if not (model.needs_baseline and rest.file) or age.total_seconds() > LASTS_S:
        return None
    recording = span(read_recording(calibration.folder / rest.file), LEAD_IN_S)
    return Scorer(model, recording.channels, recording.rate, baseline=recording).baseline
