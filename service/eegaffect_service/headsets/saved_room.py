"""`room.json`: what was set through the API, and the name of each device that `lsl:*` has found."""

import json
import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict

from eegaffect_devices.core import files
from eegaffect_devices.core.errors import InputError
from eegaffect_models.core.atomic import replacing
from eegaffect_service.storage.folder import wearer_digest

VERSION = 1
FILE_NAME = "room.json"
log = logging.getLogger(__name__)


class Change(BaseModel):
    """A value that was set through the API. It holds while the room's file and flags still give what it replaced."""

    value: Any
    replaced: str


class SavedWearing(BaseModel):
    """The fields of a `Wearing` that outlast a restart, and a digest of the source that they go with."""

    source: str
    wearer: str | None = None
    since: str = ""
    last_worn: float | None = None
    device: str | None = None
    question: str | None = None
    previous: str | None = None


class SavedHeadset(BaseModel):
    """`name` and `source` are set for a headset that was added through the API."""

    name: str | None = None
    source: str | None = None
    changes: dict[str, Change] = {}
    wearing: SavedWearing | None = None


class _Content(BaseModel):
    model_config = ConfigDict(extra="forbid")

    version: int = VERSION
    devices: dict[str, str] = {}
    headsets: dict[str, SavedHeadset] = {}


class SavedRoom:
    """Any thread may call it. A change that cannot be written still holds while the server runs.

    Attributes:
        problem: Why the last change could not be written.
    """

    def __init__(self, folder: Path) -> None:
        self.problem: str | None = None
        self._path = folder / FILE_NAME
        self._content = _load(self._path)
        self._written = self._serialised()
        self._lock = threading.RLock()

    @property
    def devices(self) -> dict[str, str]:
        """Each device's identity, and its name."""
        return self._content.devices

    @property
    def headsets(self) -> list[SavedHeadset]:
        return list(self._content.headsets.values())

    def of(self, name: str) -> SavedHeadset:
        """Change it inside `with saved.changing()`."""
        with self._lock:
            # By digest, so that erasing a headset's data leaves no trace of its name.
            return self._content.headsets.setdefault(wearer_digest(name), SavedHeadset())

    def forget(self, name: str | None = None) -> None:
        """What was set for this headset, or for all. Devices keep their names."""
        with self.changing():
            for key in list(self._content.headsets) if name is None else [wearer_digest(name)]:
                self._content.headsets.pop(key, None)

    @contextmanager
    def changing(self) -> Iterator[None]:
        with self._lock:
            yield
            self.save()

    def save(self) -> None:
        with self._lock:
            try:
                if (content := self._serialised()) != self._written:
                    with replacing(self._path) as file:
                        file.write(content)
                self._written, self.problem = content, None
            except OSError as error:
                problem = f"The room's changes cannot be saved ({error.strerror}), so a restart would lose them."
                if problem != self.problem:
                    log.error("%s Check %s.", problem, self._path)
                self.problem = problem

    def _serialised(self) -> bytes:
        table = self._content.model_dump(exclude_defaults=True)
        headsets = {key: entry for key, entry in table.get("headsets", {}).items() if entry}
        return json.dumps({"version": VERSION, "devices": self.devices, "headsets": headsets}, indent=1).encode()


def _load(path: Path) -> _Content:
    try:
        table = json.loads(path.read_bytes())
        if table["version"] <= VERSION:
            return _Content.model_validate(table)
    except FileNotFoundError:
        return _Content()
    except (ValueError, KeyError, TypeError, RecursionError):
        files.replace(path, aside := path.with_suffix(".damaged"))
        log.error("%s is damaged, and is now %s. The room starts from its file and flags alone.", path, aside.name)
        return _Content()
    raise InputError(f"{path} was written by a newer eegaffect. Upgrade, or change --data-dir.")
