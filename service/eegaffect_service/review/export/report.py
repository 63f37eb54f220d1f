"""A session as one HTML file, with no script and nothing to fetch."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from typing import Any

from eegaffect_service.messages.message import unix_seconds
from eegaffect_service.review.export.chart import clock, timeline_chart
from eegaffect_service.review.export.tables import estimates_in
from eegaffect_service.review.pooling import LEAST_PEOPLE
from eegaffect_service.review.stored_session import StoredSession

Json = Mapping[str, Any]

OPENING = '<!doctype html><html lang="en"><meta charset="utf-8"><meta name="generator" content="eegaffect">'
_HEAD = """
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2330; background: #fff; max-width: 64rem; margin: 2rem auto;
  padding: 0 1rem; overflow-wrap: anywhere }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #d5dae3 }
table { border-collapse: collapse; margin: 1rem 0; display: block; overflow-x: auto; white-space: nowrap;
  font-size: .9rem; font-variant-numeric: tabular-nums }
th, td { padding: .2rem 1.4rem .2rem 0; text-align: left; border-bottom: 1px solid #e6e9ef }
figure { margin: 1rem 0; break-inside: avoid }
figcaption span { margin-left: 1rem; font-size: .9rem }
figcaption i { display: inline-block; width: .8em; height: .8em; margin-right: .3em }
svg { width: 100%; font-size: 12px; fill: #4a5568 }
.curve { fill: none; stroke-width: 1.8; stroke-linecap: round; stroke-linejoin: round }
.grid { stroke: #e6e9ef }
.event { stroke: #4a5568; stroke-dasharray: 2 3 }
.withheld { fill: #dfe3ea }
.note { background: #fff6e0; border-left: 4px solid #e69f00; padding: .5rem .8rem }
</style>
"""
_HOW_TO_READ = (
    "Each value is a mean, with its 95% interval where there is enough signal for one. Coverage is the share of "
    "readings that got a label. Band power, asymmetry and their ratios describe the signal, and infer no emotion."
)
_POINTS = 300
_CONDITIONS_ACROSS = 5


def html_report(session: StoredSession) -> str:
    summary, timeline = session.summary(), session.timeline(points=_POINTS)
    start = unix_seconds(summary["started"])
    span = (start, unix_seconds(timeline["until"]))
    body = list(_introduction(summary))
    if len(summary["wearers"]) > 1:
        body += [
            "<h2>The group</h2>",
            f"<p>A mean needs {LEAST_PEOPLE} people or more. Intervals are across people.</p>",
        ]
        body += [*_charts(timeline["group"], timeline["group"], span, timeline["events"]), *_tables(summary)]
    for wearer in summary["wearers"]:
        headsets = ", ".join(wearer["headsets"])
        title = f"{wearer['wearer']}, on {headsets}" if wearer["wearer"] else f"{headsets}, with no wearer named"
        body.append(f"<h2>{escape(title)}</h2>")
        events = [event for event in timeline["events"] if _concerns(event, wearer)]
        for curves in timeline["wearers"]:
            if curves["wearer"] == wearer["wearer"] and (wearer["wearer"] or curves["headsets"] == wearer["headsets"]):
                body += _charts(curves, timeline, span, events)
        body += _tables(wearer)
    if timeline["events"]:
        body += ["<h2>Events</h2>", _table([("At", "Event", "Lasts", "For"), *_event_rows(timeline["events"], start)])]
    for count, kind in ((timeline["events_left_out"], "events"), (summary["conditions_left_out"], "conditions")):
        body += [_note(f"{count} more {kind} are not shown. The export as CSV has all readings and events.")] * bool(
            count
        )
    return "\n".join((OPENING, _HEAD, f"<title>{escape(summary['name'])}</title>", *body, "</html>"))


def _introduction(summary: Json) -> Iterator[str]:
    started, ended = (text and text[:19].replace("T", " ") for text in (summary["started"], summary["ended"]))
    yield f"<h1>{escape(summary['name'])}</h1>"
    yield f"<p>From {started} {f'to {ended} UTC' if ended else 'UTC, and still running'}. {_HOW_TO_READ}</p>"
    if summary["simulated"]:
        yield _note("Signal in this session is simulated, and says nothing about real people.")
    if not summary["wearers"]:
        yield _note("No signal was stored in this session.")
    for model in summary["models"]:
        result = "no held-out score"
        if score := model["score"]:
            low, high = score["interval"]
            result = (
                f"{score['balanced_accuracy']:.0%} balanced accuracy on held-out data (95% interval {low:.0%} to "
                f"{high:.0%}, by {score['split']}), where chance is {score['chance']:.0%}"
            )
        yield "<p>" + escape(f"The model {model['id']} ({model['recipe']}) has {result}.") + "</p>"
    yield from map(_note, dict.fromkeys(caution for model in summary["models"] for caution in model["cautions"]))


def _charts(curves: Json, grid: Json, span: tuple[float, float], events: Sequence[Json]) -> Iterator[str]:
    middles = [time + grid["step_s"] / 2 for time in grid["times"]]
    power = {name.removeprefix("relative_"): own for name, own in curves["measures"].items() if "relative_" in name}
    for title, shares in (("Probability", curves["probabilities"]), ("Relative band power", power)):
        if any(value is not None for values in shares.values() for value in values):
            yield timeline_chart(title, shares, middles, span, events, curves.get("withheld_stretches", ()))


def _tables(owner: Json) -> Iterator[str]:
    """A column for each condition, a few to a table."""
    for first in range(0, len(owner["conditions"]), _CONDITIONS_ACROSS):
        columns = owner["conditions"][first : first + _CONDITIONS_ACROSS]
        rows = [["", *(column["condition"] or "no condition" for column in columns)]]
        if "people" in columns[0]:
            rows.append(["people", *(str(column["people"]) for column in columns)])
        if any(column["readings"] for column in columns):
            rows.append(["coverage", *(f"{one['coverage'] or 0:.0%} of {one['readings']}" for one in columns)])
        estimates = [estimates_in(column) for column in columns]
        for name in dict.fromkeys(name for own in estimates for name in own):
            rows.append([_in_words(name), *(_estimate(own.get(name)) for own in estimates)])
        yield _table(rows)


def _in_words(value: str) -> str:
    for prefix, words in (("p_", "probability of "), ("share_", "share labelled ")):
        if value.startswith(prefix):
            return words + value.removeprefix(prefix)
    words = value.replace("_vs_baseline", ", less the baseline's").replace("_over_alpha_theta", " / (alpha + theta)")
    return words.replace("_", " ")


def _estimate(estimate: Json | None) -> str:
    if estimate is None:
        return ""
    return f"{estimate['mean']:z.2f}" + (
        " ({:z.2f} to {:z.2f})".format(*ends) if (ends := estimate["interval"]) else ""
    )


def _concerns(event: Json, wearer: Json) -> bool:
    return not (headsets := _headsets_of(event)) or bool(set(headsets) & set(wearer["headsets"]))


def _headsets_of(event: Json) -> list[str]:
    return list(filter(None, event.get("headsets") or [event["headset"]]))


def _event_rows(events: Iterable[Json], start: float) -> Iterator[Sequence[str]]:
    for event in events:
        lasts = f"{event['duration_s']:g} s" if event["duration_s"] else ""
        yield clock(event["unix_s"] - start), event["label"], lasts, ", ".join(_headsets_of(event)) or "everyone"


def _table(rows: Sequence[Sequence[str]]) -> str:
    head = "".join(f"<th>{escape(cell)}" for cell in rows[0])
    body = "".join("<tr>" + "".join(f"<td>{escape(cell)}" for cell in row) for row in rows[1:])
    return f"<table><tr>{head}{body}</table>"


def _note(text: str) -> str:
    return f'<p class="note">{escape(text)}</p>'
