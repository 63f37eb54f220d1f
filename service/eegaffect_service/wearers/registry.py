"""Each wearer's record: a pseudonym, when they consented, and the model that they use."""

import logging
import threading
import unicodedata
from typing import Any

from pydantic import BaseModel, Field, ValidationError

from eegaffect_devices.core.errors import InputError
from eegaffect_models.core.atomic import replacing
from eegaffect_service.headsets.room import Conflict, NotFound
from eegaffect_service.messages.message import timestamp
from eegaffect_service.storage.folder import DataFolder, delete_folder

VERSION = 1
RECORD_FILE = "wearer.json"
MAX_WEARERS = 10_000
MAX_NAME_LENGTH = 64
log = logging.getLogger(__name__)


class WearerRecord(BaseModel):
    """`model` is the path of their personal model, from the data folder."""

    version: int = Field(default=VERSION, le=VERSION)
    name: str
    consented: str
    consent_note: str | None = None
    model: str | None = None
    model_id: str | None = None


class Wearers:
    """Any thread may call it. Names that differ only in case, or in how their letters are encoded, are one name."""

    def __init__(self, folder: DataFolder) -> None:
        self._folder = folder
        self._records: dict[str, WearerRecord] = {}
        self._lock = threading.Lock()
        for path in folder.wearers.glob(f"*/{RECORD_FILE}"):
            try:
                record = WearerRecord.model_validate_json(path.read_bytes())
                self._records[name_key(record.name)] = record
            except (ValidationError, OSError):
                log.error("%s cannot be read, or is from a later eegaffect. Add that wearer again.", path)

    def records(self) -> list[WearerRecord]:
        return [record for _, record in sorted(self._records.copy().items())]

    def names(self) -> list[str]:
        return [record.name for record in self.records()]

    def shared(self) -> list[dict[str, Any]]:
        """What the room's other machines are told."""
        return [record.model_dump(include={"name", "consented", "consent_note"}) for record in self.records()]

    def find(self, name: str) -> WearerRecord | None:
        return self._records.get(name_key(name))

    def get(self, name: str) -> WearerRecord:
        if record := self.find(name):
            return record
        raise NotFound(f"There is no wearer {name!r}. Add them first, with POST /v1/wearers.")

    def add(self, name: str, consent_note: str | None = None, consented: str | None = None) -> WearerRecord:
        name = unicodedata.normalize("NFC", name.strip())
        if not 0 < len(name) <= MAX_NAME_LENGTH or not name.isprintable() or name in (".", ".."):
            raise InputError(f"{name!r} cannot name a wearer. Use a word of 1 to {MAX_NAME_LENGTH} characters.")
        with self._lock:
            if taken := self.find(name):
                raise Conflict(f"There is a wearer {taken.name!r} already. Choose another pseudonym.")
            if len(self._records) >= MAX_WEARERS:
                raise Conflict(f"A room holds up to {MAX_WEARERS:,} wearers. Erase some, or change --data-dir.")
            return self._save(WearerRecord(name=name, consented=consented or timestamp(), consent_note=consent_note))

    def set_model(self, name: str, model: str | None, model_id: str | None = None) -> None:
        with self._lock:
            record = self.get(name)
            if (record.model, record.model_id) != (model, model_id):
                self._save(record.model_copy(update={"model": model, "model_id": model_id}))

    def erase(self, name: str) -> int:
        """Delete the record and every file of theirs, and count those. If that fails, the wearer is still listed."""
        with self._lock:
            deleted = delete_folder(self._folder.of_wearer(name))
            if (record := self.find(name)) and record.name == name:
                del self._records[name_key(name)]
            return deleted

    def _save(self, record: WearerRecord) -> WearerRecord:
        with replacing(self._folder.of_wearer(record.name) / RECORD_FILE) as file:
            file.write(record.model_dump_json(indent=1).encode())
        self._records[name_key(record.name)] = record
        return record


def name_key(name: str) -> str:
    return unicodedata.normalize("NFKC", name.strip()).casefold()
