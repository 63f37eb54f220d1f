"""A timeline as inline SVG. A running server draws these, where Matplotlib's import would hold up the live feed."""

from collections.abc import Mapping, Sequence
from html import escape
from itertools import groupby
from typing import Any

from eegaffect_devices.core.quoting import shown

# Okabe and Ito's, which stay apart for colour-blind readers.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#999999")
_LEFT, _WIDTH, _TOP, _HEIGHT = 44, 900, 20, 130
_TICK_STEPS_S = (5, 10, 30, 60, 120, 300, 600, 1800, 3600, 21_600, 86_400)
_MOST_EVENTS_DRAWN = 200
_LETTER_WIDTH = 7


def timeline_chart(
    title: str,
    curves: Mapping[str, Sequence[float | None]],
    times: Sequence[float],
    span: tuple[float, float],
    events: Sequence[Mapping[str, Any]],
    withheld: Sequence[Mapping[str, Any]] = (),
) -> str:
    """Curves from 0 to 1 at `times`, between the two times of `span`. All times are Unix seconds."""
    start, length = span[0], max(span[1] - span[0], 1)

    def x(time: float) -> float:
        return round(_LEFT + _WIDTH * min(max((time - start) / length, 0), 1), 1)

    def y(share: float) -> float:
        return round(_TOP + _HEIGHT * (1 - share), 1)

    parts = [
        f'<rect class="withheld" x="{x(one["start"])}" y="{_TOP}" width="{x(one["end"]) - x(one["start"]):.1f}" '
        f'height="{_HEIGHT}"><title>Withheld: {escape(one["reason"])}</title></rect>'
        for one in withheld
    ]
    for share in (0, 0.5, 1):
        parts.append(f'<path class="grid" d="M{_LEFT} {y(share)}h{_WIDTH}"/>')
        parts.append(f'<text x="{_LEFT - 6}" y="{y(share) + 4}" text-anchor="end">{share:.0%}</text>')
    step = next((step for step in _TICK_STEPS_S if length / step <= 12), round(length / 10))
    for at in range(0, int(length) + 1, step):
        parts.append(f'<text x="{x(start + at)}" y="{y(0) + 16}" text-anchor="middle">{clock(at)}</text>')
    free = 0.0
    for event in events if len(events) <= _MOST_EVENTS_DRAWN else ():
        left, label = x(event["unix_s"]), shown(event["label"], 24)
        parts.append(f'<path class="event" d="M{left} 4V{y(0)}"/>')
        if left >= free:
            parts.append(f'<text x="{left + 3}" y="14">{escape(label)}</text>')
            free = left + _LETTER_WIDTH * (len(label) + 1)
    legend = []
    for number, (name, values) in enumerate(curves.items()):
        colour = _COLOURS[number % len(_COLOURS)]
        runs = (list(run) for _, run in groupby(zip(times, values, strict=True), key=lambda point: point[1] is None))
        lines = (" ".join(f"{x(time)},{y(value)}" for time, value in run if value is not None) for run in runs)
        parts.append(f'<path class="curve" stroke="{colour}" d="{"".join(f"M{one}h0" for one in lines if one)}"/>')
        legend.append(f'<span><i style="background: {colour}"></i>{escape(name)}</span>')
    legend += ['<span><i style="background: #dfe3ea"></i>withheld</span>'] * bool(withheld)
    return (
        f"<figure><figcaption>{escape(title)} {' '.join(legend)}</figcaption>"
        f'<svg viewBox="0 0 {_LEFT + _WIDTH + 24} {y(0) + 22}" role="img" aria-label="{escape(title)}">'
        f"{''.join(parts)}</svg></figure>"
    )


def clock(seconds: float) -> str:
    """As minutes and seconds, such as 12:05."""
    return "{}:{:02}".format(*divmod(max(round(seconds), 0), 60))
