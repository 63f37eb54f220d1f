// A session's summary by condition, for the group and for each wearer.

import { html, setStyle } from "../dom.js";
import { LEAST_PEOPLE } from "../pooling.js";
import { classWord, counted, percent } from "../words.js";
import { personName } from "./quantities.js";

const MOST_CONDITIONS = 40;

/** A column has a `name`, picks its estimate with `of`, and formats a value with `words`. */
function columnsOf(quantity, rows) {
  if (quantity.of) return [quantity];
  const classes = new Set(rows.flatMap((row) => Object.keys(row.labels)));
  const of = (name) => (row) => (Object.hasOwn(row.labels, name) ? row.labels[name] : null);
  return [...classes].map((name) => ({ name: classWord(name), of: of(name), words: percent, range: [0, 1] }));
}

/** Around the means. One very wide interval would otherwise squeeze all the others. */
function rangeOf(column, rows) {
  const means = rows.flatMap((row) => column.of(row)?.mean ?? []).sort((one, other) => one - other);
  const margin = (means.at(-1) - means[0]) / 4;
  return [means[0] - margin, means.at(-1) + margin];
}

function estimateCell(estimate, { words }, [least, most]) {
  if (!estimate) return html("td.quiet", {}, "–");
  const { mean, interval } = estimate;
  const meter = html("span.meter", { "aria-hidden": "true" }, interval && html("span.interval"), html("span.point"));
  const place = (value) => percent(Math.min(Math.max((value - least) / (most - least || 1), 0), 1));
  for (const [name, value] of Object.entries({ score: mean, low: interval?.[0] ?? mean, high: interval?.[1] ?? mean }))
    setStyle(meter, `--${name}`, place(value));
  const spread = interval ? interval.map(words).join(" to ") : "too little data";
  return html("td", {}, html("span.estimate", {}, meter, html("strong", {}, words(mean)), html("small", {}, spread)));
}

function coverageCell(row, quantity) {
  if (quantity.isMeasure) return html("td", {}, counted(row.measured, "window"));
  const reasons = Object.entries(row.withheld).map(([reason, count]) => `${count} withheld: ${reason}`);
  const share = row.coverage === null ? "–" : [percent(row.coverage), html("small", {}, ` of ${row.readings}`)];
  return html("td", { title: reasons.join("\n") || null }, share);
}

/** The nodes that show an answer of GET /v1/sessions/ID/summary. */
export function summaryTable(summary, quantity, isGroupOnly) {
  const hasGroup = summary.conditions.some(({ people }) => people >= LEAST_PEOPLE);
  const people = isGroupOnly ? [] : summary.wearers.map((one) => [personName(one), one.conditions]);
  const parts = [...(hasGroup ? [["Group", summary.conditions]] : []), ...people];
  if (!parts.length) return html("p.quiet", {}, `A group needs ${LEAST_PEOPLE} or more people.`);
  const rows = parts.flatMap(([, conditions]) => conditions.slice(0, MOST_CONDITIONS));
  const columns = columnsOf(quantity, rows);
  const ranges = columns.map((column) => column.range ?? rangeOf(column, rows));
  const heads = ["Who", "Condition", quantity.isMeasure ? "Measured" : "Coverage", ...columns.map(({ name }) => name)];

  const body = ([name, conditions]) => {
    const shown = conditions.slice(0, MOST_CONDITIONS);
    const line = (row, index) =>
      html(
        "tr",
        {},
        index === 0 && html("th", { scope: "rowgroup", rowspan: shown.length }, html("bdi", {}, name)),
        html(
          "th",
          { scope: "row" },
          row.condition === null ? html("span.quiet", {}, "none") : html("bdi", {}, row.condition),
        ),
        coverageCell(row, quantity),
        columns.map((column, at) => estimateCell(column.of(row), column, ranges[at])),
      );
    return html("tbody", {}, shown.map(line));
  };
  const head = html(
    "thead",
    {},
    html(
      "tr",
      {},
      heads.map((words) => html("th", { scope: "col" }, words)),
    ),
  );
  const notes = [
    !quantity.of && "Each figure is the share of labelled windows with that label.",
    !quantity.isMeasure && "Coverage is the share of windows that got a label.",
    "Ranges are 95% intervals. “none” is the time before the first event, and windows that span two events.",
    parts.some(([, conditions]) => conditions.length > MOST_CONDITIONS) &&
      `Only the first ${MOST_CONDITIONS} conditions are shown. The downloads have all.`,
  ];
  return [
    html(
      "div.scrolls",
      { tabindex: "0", role: "region", "aria-label": "Summary" },
      html("table.figures", {}, head, parts.map(body)),
    ),
    html("small", {}, notes.filter(Boolean).join(" ")),
  ];
}
