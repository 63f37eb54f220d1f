"""The file beside a raw recording that says whose it is, of which session, and when its samples were taken."""

import logging
from bisect import bisect_right
from pathlib import Path

from pydantic import BaseModel, Field, ValidationError

from eegaffect_models.core.atomic import replacing

VERSION = 1
log = logging.getLogger(__name__)


class StoredRecording(BaseModel):
    """A BDF file with one wearer, or none, and at most one session.

    Attributes:
        started: When its first sample was taken, in UTC.
        clock: Pairs of a sample and its time in Unix seconds, since losses and drift make the two run apart.
    """

    path: Path = Field(default=Path(), exclude=True)
    version: int = Field(default=VERSION, le=VERSION)
    headset: str
    wearer: str | None
    session: str | None
    rate: float = Field(gt=0)
    channels: list[str]
    simulated: bool
    started: str
    clock: list[tuple[int, float]] = Field(min_length=1)

    def time_of(self, sample: int) -> float:
        """When this sample of the file was taken, in Unix seconds."""
        known, taken = self.clock[max(bisect_right(self.clock, sample, key=lambda pair: pair[0]) - 1, 0)]
        return taken + (sample - known) / self.rate

    def save(self) -> None:
        with replacing(self.path.with_suffix(".json"), durable=False) as file:
            file.write(self.model_dump_json().encode())


def find_recordings(data_folder: Path, session: str | None = None) -> list[StoredRecording]:
    """The recordings that have a wearer or a session, or those of one session, oldest first. It takes no lock."""
    found = []
    for path in data_folder.glob("*/*/recordings/*.json"):
        try:
            recording = StoredRecording.model_validate_json(path.read_bytes())
        except FileNotFoundError:
            continue
        except ValidationError:
            log.warning("%s is damaged, or from a later eegaffect, so its recording is left out.", path)
            continue
        recording.path = path.with_suffix(".bdf")
        if session in (None, recording.session) and recording.path.exists():
            found.append(recording)
    return sorted(found, key=lambda recording: recording.started)
