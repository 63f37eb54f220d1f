"""What a user can say about a file or a stream that leaves it unsaid."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from eegaffect_devices.channels.units import microvolts_per
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import shown

OPTION_NAMES = ("rate", "channel_names", "board", "unit", "channel_map", "contact_check")
_FLAGS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


@dataclass(frozen=True)
class ReadingOptions:
    """Each option overrides what the file or stream declares.

    Attributes:
        rate: Samples a second.
        channel_names: One name for each channel, or for each EEG channel; `-` leaves a channel out.
        board: The BrainFlow board that made the file, or the stream to take from an XDF file.
        unit: The unit of the stored numbers.
        channel_map: From a wanted name to the name that the source has.
        contact_check: False labels the signal even where it does not look like EEG, as on a test bench.
    """

    rate: float | None = None
    channel_names: Sequence[str] | None = None
    board: str | None = None
    unit: str | None = None
    channel_map: Mapping[str, str] | None = field(default=None, hash=False)
    contact_check: bool = True

    def __post_init__(self) -> None:
        if self.rate is not None and not (math.isfinite(self.rate) and self.rate > 0):
            raise InputError(f"The rate must be a number of samples a second above 0, such as 256, not {self.rate}.")
        if self.rate is not None:
            object.__setattr__(self, "rate", float(self.rate))
        if self.unit is not None and microvolts_per(self.unit) is None:
            raise InputError(f"The unit must be nV, uV, mV or V, not '{shown(self.unit)}'.")
        if self.channel_names is not None:
            names = self.channel_names.split(",") if isinstance(self.channel_names, str) else self.channel_names
            object.__setattr__(self, "channel_names", tuple(name.strip() for name in names))

    @classmethod
    def from_text(cls, options: Mapping[str, str]) -> "ReadingOptions":
        """From flags or a source's options. Empty values, and keys that are not in OPTION_NAMES, are passed over."""
        given = {name: text for name in OPTION_NAMES if (text := options.get(name, "").strip())}
        return cls(
            rate=_parse_rate(given["rate"]) if "rate" in given else None,
            channel_names=given.get("channel_names"),
            board=given.get("board"),
            unit=given.get("unit"),
            channel_map=_parse_map(given["channel_map"]) if "channel_map" in given else None,
            contact_check=parse_flag("contact_check", given.get("contact_check", "on")),
        )

    def scale(self, declared: str = "") -> float:
        """The factor to microvolts: by the user's unit, or else the declared one, or else 1."""
        return microvolts_per(self.unit or declared) or 1.0


def parse_flag(name: str, text: str) -> bool:
    """An option that is on or off, in any of the usual spellings."""
    if text.lower() not in _FLAGS:
        raise InputError(f"The option {name} takes true or false, not {shown(text)!r}.")
    return _FLAGS[text.lower()]


def _parse_rate(text: str) -> float:
    try:
        return float(text.lower().removesuffix("hz"))
    except ValueError:
        raise InputError(f"The rate must be a number of samples a second, such as 256, not '{shown(text)}'.") from None


def _parse_map(text: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for pair in filter(str.strip, text.split(",")):
        wanted, _, present = (part.strip() for part in pair.partition(":"))
        if not wanted or not present or wanted.casefold() in map(str.casefold, pairs):
            raise InputError(
                f"Cannot use '{shown(pair)}' in the channel map. Write WANTED:PRESENT once for each wanted channel, "
                "as in F3:AF3,C4:FC6."
            )
        pairs[wanted] = present
    return pairs
