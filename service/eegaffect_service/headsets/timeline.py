"""What a headset needs to know of sessions and events. Times are Unix seconds."""

from typing import Protocol


class Timeline(Protocol):
    """Headsets' threads call it for every reading, so it must be quick and thread-safe."""

    @property
    def session(self) -> str | None:
        """The running session's id."""

    def condition(self, headset: str, start: float, end: float) -> str | None:
        """The label of the event that held from `start` to `end`."""

    def add_marker(self, headset: str, wearer: str | None, label: str, time: float, duration_s: float | None) -> None:
        """Make an event of a marker from this headset's source."""


class NoTimeline:
    """For a headset outside a room: no session, and no events."""

    session = None

    def condition(self, headset: str, start: float, end: float) -> None:
        return None

    def add_marker(self, headset: str, wearer: str | None, label: str, time: float, duration_s: float | None) -> None:
        return None
