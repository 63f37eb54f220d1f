"""The room's running session and its events."""

import logging
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, datetime
from functools import partial
from typing import Any, Literal

from eegaffect_service.feed.journal import Journal
from eegaffect_service.messages.message import Message, timestamp, timestamp_of, unix_seconds
from eegaffect_service.sessions.conditions import Conditions
from eegaffect_service.sessions.upkeep import Describe, Upkeep
from eegaffect_service.storage.schema import reading_from
from eegaffect_service.storage.sessions import (
    SAME_MARKER_S,
    Session,
    find_session,
    latest_events,
    newest_session,
    save_session,
)
from eegaffect_service.storage.store import Store

# Headsets report a marker up to a few seconds apart.
_RECENT_MARKERS = 256
# Its text goes into every reading that it is the condition of.
_MAX_MARKER_LENGTH = 1000
log = logging.getLogger(__name__)


class SessionTimeline:
    """Any thread may call it. `start`, `end`, `post`, `maintain` and the `receive` methods wait for the disk.

    Times are seconds since 1970.

    Attributes:
        running: The session, if there is one.
        on_event: Each is called with the label, time, headset and duration of an event that is not a marker.
        on_session: Each is called after the running session has changed.
    """

    def __init__(self, store: Store, journal: Journal) -> None:
        self.on_event: list[Callable[[str, float, str | None, float | None], None]] = []
        self.on_session: list[Callable[[], None]] = []
        self._store = store
        self._journal = journal
        self._upkeep = Upkeep(store, journal)
        self._conditions = Conditions()
        self._markers: deque[tuple[str, float, set[str]]] = deque(maxlen=_RECENT_MARKERS)
        self._markers_lock = threading.Lock()
        self._change_lock = threading.RLock()
        with reading_from(store.path) as database:
            newest = newest_session(database)
            last_end = database.execute("SELECT max(ended) FROM sessions").fetchone()[0]
            for event in latest_events(database, last_end or ""):
                self._conditions.add(event["headset"] or "", event["label"], event["unix_s"], event["duration_s"])
        self.running = newest if newest and not newest.ended else None

    @property
    def session(self) -> str | None:
        """The running session's id."""
        return running.session if (running := self.running) else None

    def condition(self, headset: str, start: float, end: float) -> str | None:
        """The label of the event that held for this headset from `start` to `end`."""
        return self._conditions.during(headset, start, end)

    def start(self, name: str) -> Session:
        """Start a session, which ends the one that runs."""
        with self._change_lock:
            with reading_from(self._store.path) as database:
                newest = newest_session(database)
            # After the newest even if a clock has been set back, or that one would end this one.
            now = max(time.time(), unix_seconds(newest.started) + 0.002 if newest else 0)
            moment = datetime.fromtimestamp(now, UTC)
            session = Session(f"{moment:%Y%m%d-%H%M%S}-{secrets.token_hex(2)}", name, timestamp(moment))
            self._change([session], own=True)
        return session

    def end(self, text: str) -> Session:
        """End the session of this id or name, unless it has ended."""
        with self._change_lock:
            with reading_from(self._store.path) as database:
                session = find_session(database, text)
            if not session.ended:
                session = session._replace(ended=max(timestamp(), session.started))
                self._change([session], own=True)
        return session

    def post(self, label: str, headset: str | None, wearer: str | None, duration_s: float | None) -> dict[str, Any]:
        """Add an event that happens now, for one headset or the whole room. Returns it once it is stored."""
        event = self._event("api", headset or "", wearer, label, time.time(), duration_s)
        self._note(event)
        self._journal.publish(event)
        self._journal.call(lambda: None)
        return {"type": "event", "headset": headset, **event.fields}

    def add_marker(self, headset: str, wearer: str | None, label: str, time: float, duration_s: float | None) -> None:
        """Add a marker of this headset's source, before the readings that it bears on."""
        label = label[:_MAX_MARKER_LENGTH].encode(errors="replace").decode()
        event = self._event("marker", headset, wearer, label, time, duration_s)
        self._note(event)
        self._journal.publish(event)

    def receive_sessions(self, sessions: Sequence[Session]) -> None:
        """Take in other servers' starts and ends."""
        with self._change_lock:
            self._change(sessions, own=False)

    def receive_data(self, messages: Sequence[Message]) -> None:
        """Take in other servers' events and measures."""
        events = [message for message in messages if message.type == "event"]
        for event in events:
            self._note(event)
        self._journal.call(partial(self._store.add_remote, messages))
        self._journal.submit(partial(self._journal.emit, events))

    def maintain(self, models: Describe, headsets: Describe) -> None:
        """Call this about twice a second, with functions that list the room's model summaries and statuses."""
        self._upkeep.run(self.session, models, headsets)

    def _event(
        self,
        source: Literal["api", "marker"],
        headset: str,
        wearer: str | None,
        label: str,
        unix_s: float,
        duration_s: float | None,
    ) -> Message:
        fields = {"event": secrets.token_hex(8), "label": label, "time": timestamp_of(unix_s)}
        timing = {"unix_s": round(float(unix_s), 6), "duration_s": float(duration_s) if duration_s else None}
        return Message(
            "event", headset, {**fields, **timing, "wearer": wearer, "session": self.session, "source": source}
        )

    def _note(self, event: Message) -> None:
        label, unix_s, duration_s = (event.fields[key] for key in ("label", "unix_s", "duration_s"))
        self._conditions.add(event.headset, label, unix_s, duration_s)
        if event.fields["source"] == "marker":
            event.repeated = self._is_repeated(event.headset, label, unix_s)
        elif not event.replayed:
            _call_each(
                partial(listener, label, unix_s, event.headset or None, duration_s) for listener in self.on_event
            )

    def _is_repeated(self, headset: str, label: str, unix_s: float) -> bool:
        with self._markers_lock:
            for known_label, known_s, headsets in self._markers:
                if known_label == label and abs(known_s - unix_s) <= SAME_MARKER_S and headset not in headsets:
                    headsets.add(headset)
                    return True
            self._markers.append((label, unix_s, {headset}))
        return False

    def _change(self, sessions: Sequence[Session], *, own: bool) -> None:
        before = self.running
        self._upkeep.describe_tracks(self.session)
        self._journal.call(partial(self._save, sessions, own=own))
        if self.running != before:
            _call_each(self.on_session)

    def _save(self, sessions: Sequence[Session], *, own: bool) -> None:
        with self._store.changing("write the session to") as database, database:
            database.execute("BEGIN")
            for session in sessions:
                save_session(database, session)
                if own and self._store.session_outbox.on_more:
                    self._store.session_outbox.add_notice("session", session._asdict())
            newest = newest_session(database)
            former = self.running and find_session(database, self.running.session)
        for ended in (each.ended for each in (former, *sessions) if each and each.ended):
            self._conditions.add("", None, unix_seconds(ended))
        before, self.running = self.running, newest if newest and not newest.ended else None
        if self.running != before:
            news = [Message("session", "", session._asdict()) for session in (former, self.running) if session]
            for message in news:
                message.serialise()
            self._journal.emit(news)


def _call_each(listeners: Iterable[Callable[[], None]]) -> None:
    for listener in listeners:
        try:
            listener()
        except Exception:
            log.exception("A listener to sessions and events failed; the others go on.")
