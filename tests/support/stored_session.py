"""Made-up readings and signals of a session, and a data folder that holds them."""

from eegaffect_service.messages.message import Message, timestamp_of
from eegaffect_service.review.stored_session import StoredSession
from eegaffect_service.storage.sessions import Session, save_session
from eegaffect_service.storage.store import Store

# 2026-01-01T00:00:00Z
START = 1_767_225_600
MEASURES = (
    *(f"relative_{band}" for band in ("delta", "theta", "alpha", "beta", "gamma")),
    *("frontal_alpha_asymmetry", "beta_over_alpha_theta"),
)


def reading(at_s, chances, wearer="ann", *, headset=None, window_s=4.0, start=START, **more):
    """The reading of a window that ends `at_s` into the session. Without `chances` it is withheld."""
    time = timestamp_of(start + at_s)
    fields = {
        "time": time,
        "window": {"start_s": at_s - window_s, "end_s": at_s},
        "label": max(chances, key=chances.get) if chances else None,
        "emotion": None,
        "valence": None,
        "arousal": None,
        "probabilities": chances,
        "withheld": None if chances else "bad signal: AF7 flat",
        "quality": dict.fromkeys(("TP9", "AF7", "AF8", "TP10"), "good"),
        "bridged": 0,
        "model": "3f9c1a",
        "usable": 1.0,
    }
    context = {"wearer": wearer, "session": "s", "condition": None, "signal_time": time}
    return Message("reading", headset or f"on-{wearer}", fields | context | more)


def signal(at_s, value, wearer="ann", *, headset=None, start=START, **more):
    """A signal whose measures all have this value. With None it has no measures."""
    time, measures = timestamp_of(start + at_s), None if value is None else dict.fromkeys(MEASURES, value)
    fields = {"time": time, "wearer": wearer, "session": "s", "condition": None, "signal_time": time, "window_s": 2.0}
    return Message(
        "signal", headset or f"on-{wearer}", fields | {"measures": measures, "measures_vs_baseline": measures} | more
    )


def calm(chance):
    return {"calm": chance, "effort": 1 - chance}


class Folder:
    """A database that is written as the journal writes it, with a session `s` of so many seconds."""

    def __init__(self, path, seconds=None):
        path.mkdir(parents=True, exist_ok=True)
        self.path, self.store = path, Store(path / "readings.sqlite")
        if seconds:
            self.add_session("s", 0, seconds)

    def add_session(self, session, start_s, end_s):
        with self.store.changing("write to") as database:
            save_session(
                database, Session(session, "lesson", timestamp_of(START + start_s), timestamp_of(START + end_s))
            )

    def add(self, messages):
        messages = list(messages)
        for first in range(0, len(messages), 5000):
            batch = messages[first : first + 5000]
            readings = [message for message in batch if message.type == "reading"]
            for message in batch:
                message.serialise()
            for message in readings:
                message.number(self.store.next_id())
            self.store.hold_session_data(batch)
            self.store.add(readings)

    def make_blocks(self):
        for table, track in self.store.blocks.due(everything=True):
            while self.store.blocks.extend(table, track):
                pass

    def session(self):
        return StoredSession(self.path, "s")

    def content(self):
        return b"".join(
            path.read_bytes() for path in self.path.glob("readings.sqlite*") if not path.name.endswith("shm")
        )

    def close(self):
        self.store.close()
