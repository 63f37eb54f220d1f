"""The newest calibration of each wearer, and of each headset without one. It is read when it is first asked for."""

import threading
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from eegaffect_devices.core import files
from eegaffect_devices.core.errors import InputError
from eegaffect_service.calibration.calibration import Calibration, needed_signal
from eegaffect_service.calibration.plan import CalibrationOptions, make_plan
from eegaffect_service.calibration.record import (
    MODEL_FILE,
    STATE_FILE,
    Record,
    earlier_records,
    load_record,
    save_record,
)
from eegaffect_service.headsets.headset import Headset
from eegaffect_service.headsets.room import Conflict
from eegaffect_service.messages.message import timestamp
from eegaffect_service.storage.folder import DataFolder, delete_folder

_HOME = "calibrations"
_MOST_EARLIER = 10


class Calibrations:
    def __init__(self, folder: DataFolder) -> None:
        self._folder = folder
        # By the folder of the wearer or headset.
        self._open: dict[Path, Calibration] = {}
        self._lock = threading.RLock()

    def find(self, headset: str, wearer: str | None = None) -> Calibration | None:
        owner = self._owner(headset, wearer)
        with self._lock:
            # Someone may have moved or deleted the folder by hand.
            if owner in self._open and not (self._open[owner].folder / STATE_FILE).exists():
                self.forget(owner)
            if owner not in self._open and (found := sorted(owner.glob(f"{_HOME}/*/{STATE_FILE}"))):
                self._open[owner] = Calibration(found[-1].parent, load_record(found[-1].parent), wearer)
            return self._open.get(owner)

    def count(self, wearer: str) -> int:
        return len(list(self._folder.of_wearer(wearer).glob(f"{_HOME}/*/{STATE_FILE}")))

    def start(self, headset: Headset, requested: CalibrationOptions, model_file: Path | None) -> Calibration:
        """`model_file` is that of the headset's model. Earlier calibrations stay, since their models may be in use."""
        wearing, model = headset.pipeline.wearing, headset.pipeline.model
        if wearing.question:
            raise Conflict("A calibration belongs to its wearer. First say who is wearing this headset.")
        owner = self._owner(headset.name, wearing.wearer)
        if requested.check and not (model_file and self._folder.owner_of(model_file)):
            raise Conflict("A check scores a personal model, and this headset uses none. Calibrate and switch first.")
        plan = make_plan(requested, needed_signal(headset), model if requested.check else None)
        record = Record(consented=timestamp(), plan=plan)
        if requested.check and model_file:
            record.checked = model_file.relative_to(self._folder.path).as_posix()
        # Without a wearer, nothing shows that the earlier ones were of the same person.
        elif wearing.wearer if requested.add_earlier is None else requested.add_earlier:
            newest = list(earlier_records(owner / _HOME, plan).items())[-_MOST_EARLIER:]
            record.earlier = {name: len(one.trials) for name, one in newest}
        with self._lock:
            former = None
            with suppress(InputError):  # One that cannot be read must not bar a new one.
                former = self.find(headset.name, wearing.wearer)
            if former and former.state not in ("trained", "failed"):
                raise Conflict("There is a calibration under way. Go on with it, or delete it first.")
            self.forget(owner)
            folder = owner / _HOME / f"{datetime.now(UTC):%Y%m%dT%H%M%S-%f}"
            save_record(folder, record)
            calibration = self._open[owner] = Calibration(folder, record, wearing.wearer)
            return calibration

    def delete(self, calibration: Calibration) -> None:
        with self._lock:
            self.forget(calibration.folder.parents[1])
            delete_folder(calibration.folder)

    def forget(self, owner: Path) -> None:
        """Stop all writing to this folder of a wearer or headset."""
        with self._lock:
            if calibration := self._open.pop(owner, None):
                calibration.close()

    def expire(self, before: float) -> None:
        """Delete the recordings and ratings of calibrations that were last touched before then. Models stay."""
        with self._lock:
            for folder in self._folder.find(f"{_HOME}/*/"):
                with suppress(FileNotFoundError):
                    stored = [path for path in folder.iterdir() if path.is_file() and path.name != MODEL_FILE]
                    if stored and max(path.stat().st_mtime for path in stored) < before:
                        for owner in [owner for owner, one in self._open.items() if one.folder == folder]:
                            self.forget(owner)
                        for path in stored:
                            files.discard(path, wait_s=0)

    def close(self) -> None:
        with self._lock:
            for owner in list(self._open):
                self.forget(owner)

    def _owner(self, headset: str, wearer: str | None) -> Path:
        return self._folder.of_wearer(wearer) if wearer else self._folder.of_headset(headset)
