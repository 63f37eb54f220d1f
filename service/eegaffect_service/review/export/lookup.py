"""Finds a stored session, in the data folder that the user names or in the default ones."""

from contextlib import suppress
from pathlib import Path

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.folders import data_folder
from eegaffect_devices.core.quoting import listed, shown
from eegaffect_service.review.stored_session import StoredSession, list_sessions
from eegaffect_service.storage.recordings import StoredRecording, find_recordings
from eegaffect_service.storage.sessions import NoSuchSession


class NoRawSignal(InputError):
    """The session has readings at most."""


class FoundSession(StoredSession):
    """A stored session that also knows its raw recordings."""

    def __init__(self, data_dir: Path, session: str) -> None:
        super().__init__(data_dir, session)
        self.data_dir = data_dir

    def recordings(self) -> list[StoredRecording]:
        """Oldest first. Raises NoRawSignal if there are none."""
        if found := find_recordings(self.data_dir, self.id):
            return found
        raise NoRawSignal(
            f"No raw signal is stored for the session {shown(self.row['name'])}. Its readings can be exported as CSV "
            "or HTML. To keep the signal next time, start the server with --record."
        )


def find_session(session: str, data_dir: Path | None) -> FoundSession:
    """By its id, its name or `last`. Without a folder: the newest match in the default one, the demo's or a port's."""
    default = data_folder()
    folders = [data_dir] if data_dir else [default, default / "demo", *sorted(default.glob("port-*"))]
    found, known = [], []
    for folder in folders:
        if data_dir or (folder / "readings.sqlite").is_file():
            with suppress(NoSuchSession):
                found.append(FoundSession(folder, session))
                continue
            known += [f"{row['name']} ({row['session']})" for row in list_sessions(folder)[:8]]
    if found:
        return max(found, key=lambda one: one.row["started"])
    there = f"It has {listed(known)}." if known else "It has none: give the server's data folder with --data-dir."
    raise NoSuchSession(f"There is no session {shown(session)} in {folders[0]}. {there}")
