"""The valence and arousal columns of a table, read against a scale that is stated or else made known."""

from collections.abc import Sequence
from dataclasses import dataclass

from eegaffect_devices.core.quoting import shown
from eegaffect_models.datasets.labels import NINE_POINTS, Scale, likely_scale, parse_scale
from eegaffect_models.datasets.sheet import Row

AXES = ("valence", "arousal")
_WORDS = {"high": True, "low": False, "positive": True, "negative": False}
_STATE_IT = "state the scale in a column named scale, as in: 1 to 9"


@dataclass(frozen=True)
class Ratings:
    """`scale` is for the rows that state none."""

    scale: Scale | None
    notes: tuple[str, ...] = ()

    def sides(self, row: Row) -> tuple[bool | None, bool | None]:
        """Whether the row is high in valence and in arousal."""
        valence, arousal = (self._side(row, axis) for axis in AXES)
        return valence, arousal

    def _side(self, row: Row, axis: str) -> bool | None:
        rating, scale = _rating(row, axis), _stated_scale(row) or self.scale
        if rating is None or scale is None:
            return _WORDS.get(row.text(axis).lower())
        if rating not in scale:
            raise row.error(axis, f"{rating:g} is outside the scale of {scale}. Correct it")
        return scale.is_high(rating)


def ratings_of(rows: Sequence[Row], deciding: Sequence[Row]) -> Ratings:
    """All `rows` are evidence of the scale, which is needed only if one of the `deciding` rows has a rating."""
    stated = {scale for row in rows if (scale := _stated_scale(row))}
    if len(stated) == 1:
        return Ratings(stated.pop())
    if not _unscaled(deciding):
        return Ratings(None)
    found = _unscaled(rows)
    if stated:
        raise found[0][1].error("scale", "it is empty, and the other rows differ. Fill it in")
    values = [rating for rating, _, _ in found]
    if scale := likely_scale(values):
        span = f"The ratings run from {min(values):g} to {max(values):g}"
        return Ratings(
            scale,
            (
                f"{span}, so the scale is taken as {scale}, and above {scale.midpoint:g} is high. "
                f"If that is wrong, {_STATE_IT}.",
            ),
        )
    rating, row, axis = max(found, key=lambda entry: abs(entry[0] - NINE_POINTS.midpoint))
    raise row.error(axis, f"with {rating:g} among them, the ratings fit no usual scale. Correct it, or {_STATE_IT}")


def _unscaled(rows: Sequence[Row]) -> list[tuple[float, Row, str]]:
    cells = ((_rating(row, axis), row, axis) for row in rows if not row.text("scale") for axis in AXES)
    return [(rating, row, axis) for rating, row, axis in cells if rating is not None]


def _rating(row: Row, axis: str) -> float | None:
    return None if row.text(axis).lower() in _WORDS else row.value(axis)


def _stated_scale(row: Row) -> Scale | None:
    text = row.text("scale")
    if text and not parse_scale(text):
        raise row.error("scale", f"'{shown(text)}' is not a scale. Write 1 to 9; a spreadsheet turns 1-9 into a date")
    return parse_scale(text)
