"""The `epochs` table of a recipe: which markers are stimuli, and what is done with their epochs."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Annotated, Any

from pydantic import Field, StringConstraints

from eegaffect_devices.core.errors import InputError
from eegaffect_models.core.parts import checked

MAX_AVERAGE = 200
_Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=256)]


@dataclass(frozen=True)
class EpochSettings:
    """An epoch starts `before_s` ahead of its marker, and lasts the recipe's `window_s`.

    Attributes:
        before_s: The mean of this stretch is subtracted from what follows the marker.
        reject_uv: An epoch is withheld if a channel spans more than this from 0.5 to 15 Hz, as it does in a blink.
        average: How many good epochs are averaged before features are taken.
        by_marker: Average the epochs of each kind of stimulus apart, and not simply the latest ones.
        markers: The markers that are stimuli, each with the name of its kind. None takes every marker as it is.
    """

    before_s: Annotated[float, Field(ge=0, le=10)] = 0.2
    reject_uv: Annotated[float, Field(gt=0, le=1e6)] = 100.0
    average: Annotated[int, Field(ge=1, le=MAX_AVERAGE)] = 1
    by_marker: bool = True
    markers: Annotated[dict[_Name, _Name], Field(min_length=1, max_length=4096)] | None = None

    @classmethod
    def from_table(cls, table: object) -> "EpochSettings":
        kinds = {field.name: field.type for field in fields(cls)}
        if not isinstance(table, Mapping):
            raise InputError(f"epochs has to be a table, such as {{ average = 8 }}. Its keys: {', '.join(kinds)}.")
        values: dict[str, Any] = {}
        for key, value in table.items():
            if key not in kinds:
                raise InputError(f"The table epochs has no key {key!r}. Its keys: {', '.join(kinds)}.")
            if key == "markers" and isinstance(value, list):
                value = {str(marker): str(marker) for marker in value}
            values[key] = None if (key, value) == ("markers", "all") else checked(kinds[key], value, f"epochs.{key}")
        return cls(**values)

    def kind_of(self, marker: str) -> str | None:
        """The kind of stimulus that a marker stands for; None if it is no stimulus."""
        text = marker.strip()
        return (text or None) if self.markers is None else self.markers.get(text)

    def cautions(self) -> list[str]:
        if self.average == 1 or not self.by_marker:
            return []
        return [
            f"Each label rests on the average of {self.average} epochs that were sorted by their markers. It tells "
            "which response a known group of stimuli drew. Its score is not that of decoding one unknown stimulus."
        ]
