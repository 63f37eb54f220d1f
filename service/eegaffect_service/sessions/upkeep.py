"""Background work that makes sessions quick to review, and keeps what a review needs to know of their models."""

import logging
import time
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

from eegaffect_service.feed.journal import Journal
from eegaffect_service.storage.bins import Table
from eegaffect_service.storage.store import StorageError, Store
from eegaffect_service.storage.tracks import TrackName

Describe: TypeAlias = Callable[[], list[dict[str, Any]]]

_EVERY_S = 2.0
_WORK_S = 0.4
_WRITING = "write a session's summary to"
log = logging.getLogger(__name__)


class Upkeep:
    """Its methods wait for the journal's thread, and give it one short task at a time."""

    def __init__(self, store: Store, journal: Journal) -> None:
        self._store = store
        self._journal = journal
        self._models: Describe = list
        self._headsets: Describe = list
        self._described: set[tuple[TrackName, str | None]] = set()
        self._erasures = 0
        self._due = 0.0

    def run(self, session: str | None, models: Describe, headsets: Describe) -> None:
        self._models, self._headsets = models, headsets
        if time.monotonic() < self._due or self._store.problem:
            return
        self.describe_tracks(session)
        deadline = time.monotonic() + _WORK_S
        try:
            for table, track in self._journal.call(partial(self._store.blocks.due, everything=session is None)):
                while self._journal.call(partial(self._extend, table, track)):
                    if time.monotonic() > deadline:
                        return
        except StorageError as error:
            log.warning("%s", error)
        self._due = time.monotonic() + _EVERY_S

    def describe_tracks(self, session: str | None) -> None:
        """Store the summary of each headset's model with its track, since the model may be gone by the review."""
        headsets = self._headsets() if session else []
        present = {((each["headset"], each.get("wearer"), session), each["model"]): each for each in headsets}
        erasures, self._erasures = self._erasures, self._store.tracks.erasures
        done = self._described & present.keys() if erasures == self._erasures else set()
        if new := present.keys() - done:
            models = {model["id"]: model for model in self._models()}

            def write() -> None:
                with self._store.changing(_WRITING, wait_s=0.1):
                    for name, model in new:
                        simulated = present[name, model]["simulated"]
                        if self._store.tracks.describe(name, models.get(model), simulated=simulated):
                            done.add((name, model))

            try:
                self._journal.call(write)
            except StorageError as error:
                log.warning("%s", error)
        self._described = done

    def _extend(self, table: Table, track: int) -> bool:
        with self._store.changing(_WRITING, wait_s=0.1):
            return self._store.blocks.extend(table, track)
