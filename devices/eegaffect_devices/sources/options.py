"""Strict reading of a source's options, so that a misspelt one is never ignored."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from eegaffect_devices.channels.reading_options import ReadingOptions, parse_flag
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.sources.spec import SourceSpec

if TYPE_CHECKING:
    from eegaffect_devices.sources.lsl_markers import MarkerFollower


class SourceOptions:
    """The options of `spec`, which must all be among the `known` ones."""

    def __init__(self, spec: SourceSpec, known: Iterable[str]) -> None:
        known = sorted(known)
        for name in spec.options:
            if name not in known:
                raise InputError(f"A {spec.kind}: source has no option {name!r}. Its options are: {', '.join(known)}.")
        self._given = spec.options

    def reading(self) -> ReadingOptions:
        return ReadingOptions.from_text(self._given)

    @property
    def markers_off(self) -> bool:
        return self._given.get("markers", "").casefold() in ("off", "none", "false")

    def marker_follower(self, *, by_default: bool) -> "MarkerFollower | None":
        """What the option `markers` asks for; None if the source is to read no LSL marker stream."""
        names = self._given.get("markers") or None
        if self.markers_off or not (names or by_default):
            return None
        from eegaffect_devices.sources.lsl_markers import MarkerFollower

        return MarkerFollower(names)

    def number(self, name: str, default: float, low: float, high: float) -> float:
        text = self._given.get(name)
        try:
            if low <= (value := default if text is None else float(text)) <= high:
                return value
        except ValueError:
            pass
        raise InputError(f"The source option {name} takes a number from {low:g} to {high:g}, not {text!r}.")

    def flag(self, name: str, *, default: bool = False) -> bool:
        return default if (text := self._given.get(name)) is None else parse_flag(name, text)
