"""Each headset's newest calibration, which is read from its folder when it is first asked for."""

import shutil
import threading
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from eegaffect_devices.core.errors import InputError
from eegaffect_service.calibration.plan import CalibrationOptions, make_plan
from eegaffect_service.calibration.record import MODEL_FILE, STATE_FILE, Record, load_record, save_record
from eegaffect_service.calibration.session import Calibration, needed_signal
from eegaffect_service.headsets.headset import Headset
from eegaffect_service.headsets.room import Conflict
from eegaffect_service.messages.message import timestamp
from eegaffect_service.storage.folder import DataFolder

_HOME = "calibrations"


class Calibrations:
    def __init__(self, folder: DataFolder) -> None:
        self._folder = folder
        self._open: dict[str, Calibration] = {}
        self._lock = threading.RLock()

    def find(self, name: str) -> Calibration | None:
        with self._lock:
            # Someone may have moved or deleted the folder by hand.
            if name in self._open and not (self._open[name].folder / STATE_FILE).exists():
                self.forget(name)
            if name not in self._open and (found := sorted(self._home(name).glob(f"*/{STATE_FILE}"))):
                self._open[name] = Calibration(found[-1].parent, load_record(found[-1].parent))
            return self._open.get(name)

    def start(self, headset: Headset, requested: CalibrationOptions) -> Calibration:
        """Earlier calibrations stay on disk, since their models may be in use."""
        record = Record(consented=timestamp(), plan=make_plan(requested, needed_signal(headset)))
        with self._lock:
            earlier = None
            with suppress(InputError):  # One that cannot be read must not bar a new one.
                earlier = self.find(headset.name)
            if earlier and earlier.state not in ("trained", "failed"):
                raise Conflict("This headset has a calibration under way. Go on with it, or delete it first.")
            self.forget(headset.name)
            folder = self._home(headset.name) / f"{datetime.now(UTC):%Y%m%dT%H%M%S-%f}"
            save_record(folder, record)
            calibration = self._open[headset.name] = Calibration(folder, record)
            return calibration

    def delete(self, name: str, calibration: Calibration) -> None:
        with self._lock:
            self.forget(name)
            shutil.rmtree(calibration.folder)

    def forget(self, name: str) -> None:
        """Stop all writing to this headset's folder."""
        with self._lock:
            if calibration := self._open.pop(name, None):
                calibration.close()

    def expire(self, before: float) -> None:
        """Delete the recordings and ratings of calibrations that were last touched before then. Models stay."""
        with self._lock:
            for folder in self._folder.headsets.glob(f"*/{_HOME}/*/"):
                files = [path for path in folder.iterdir() if path.is_file() and path.name != MODEL_FILE]
                with suppress(FileNotFoundError):
                    if files and max(path.stat().st_mtime for path in files) < before:
                        for name in [name for name, one in self._open.items() if one.folder == folder]:
                            self.forget(name)
                        for path in files:
                            path.unlink()

    def close(self) -> None:
        with self._lock:
            for name in list(self._open):
                self.forget(name)

    def _home(self, name: str) -> Path:
        return self._folder.of_headset(name) / _HOME
