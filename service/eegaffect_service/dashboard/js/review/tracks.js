// A session's timeline: a track for the events, for the group and for each wearer, on one time axis.

import { html, setStyle, svg } from "../dom.js";
import { room } from "../store.js";
import { classWord, counted, timeWords, toneOf } from "../words.js";
import { personName } from "./quantities.js";

const [WIDTH, HEIGHT] = [1000, 100];
// Measures are stored every 2 s. A longer silence is drawn as a gap.
const LONGEST_STEP_S = 5;
const MOST_EVENTS = 400;

const picture = (label, ...shapes) =>
  svg(
    "svg",
    { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", role: "img", "aria-label": label },
    shapes,
  );

const track = (name, ...content) =>
  html("div.review-track", {}, html("bdi", { title: name }, name), html("div.plot", {}, content));

/** The buckets that have a value, each lasting until the next of them unless that is far off. */
function spans({ times, step_s: step }, values) {
  const filled = [...times.keys()].filter((index) => Number.isFinite(values?.[index]));
  const longest = Math.max(1.5 * step, 1.5 * room.hop, LONGEST_STEP_S);
  return filled.map((index, place) => {
    const next = times[filled[place + 1]];
    const isJoined = next - times[index] <= longest;
    return { index, start: times[index], end: isJoined ? next : times[index] + step, isJoined };
  });
}

/** Each class's probability, stacked. */
function stacks(axis, { classes, probabilities }, x) {
  const below = axis.times.map(() => 0);
  return classes.map((name) => {
    const blocks = spans(axis, probabilities[name]).map(({ index, start, end }) => {
      const [from, to] = [below[index], (below[index] += probabilities[name][index])];
      return `M${x(start)} ${(HEIGHT * (1 - from)).toFixed(1)}V${(HEIGHT * (1 - to)).toFixed(1)}H${x(end)}V${(HEIGHT * (1 - from)).toFixed(1)}Z`;
    });
    return svg("path.stack", { "data-tone": toneOf(name, classes), d: blocks.join("") || null });
  });
}

function line(axis, values, [low, high], x) {
  const y = (value) =>
    (HEIGHT * (0.95 - (0.9 * (Math.min(Math.max(value, low), high) - low)) / (high - low))).toFixed(1);
  const steps = spans(axis, values).map(({ index, start, end }, place, all) => {
    const move = all[place - 1]?.isJoined ? "L" : "M";
    return `${move}${x(start)} ${y(values[index])}H${x(end)}`;
  });
  return [
    low < 0 && high > 0 && svg("path.zero", { d: `M0 ${y(0)}H${WIDTH}` }),
    svg("path.line", { d: steps.join("") || null }),
  ];
}

/** One scale for every track. The outer 1% at each end is cut off, so that one spike does not flatten the rest. */
function rangeOf(series) {
  const values = series
    .flat()
    .filter(Number.isFinite)
    .sort((one, other) => one - other);
  const cut = Math.floor(values.length / 100);
  const [low, high] = [values[cut] ?? 0, values.at(-1 - cut) ?? 1];
  return high > low ? [low, high] : [low - 0.01, high + 0.01];
}

function placed(node, start, end, x) {
  setStyle(node, "left", `${x(start) / 10}%`);
  setStyle(node, "width", `${(x(end) - x(start)) / 10}%`);
  return node;
}

/** An event lasts for its duration, or until the next one that reaches the same headsets. */
function eventSpans(events, until) {
  return events.map((event, index) => {
    const next = events.find((other, at) => at > index && (!other.headset || other.headset === event.headset));
    return { ...event, end: Math.min(event.unix_s + (event.duration_s ?? Infinity), next?.unix_s ?? until) };
  });
}

function legend(quantity, rows, range) {
  const key = (words, properties) => html("span", {}, html("i", properties), words);
  const classes = new Map(rows.flatMap((row) => row.classes.map((name) => [name, toneOf(name, row.classes)])));
  return html(
    "p.legend",
    {},
    quantity.of
      ? html(
          "span",
          {},
          `Each track runs from ${quantity.words(range[0])} to ${quantity.words(range[1])}. Gaps had no good signal.`,
        )
      : [...classes].map(([name, tone]) => key(classWord(name), { "data-tone": tone })),
    !quantity.isMeasure && key("Withheld", { class: "withheld" }),
  );
}

/** The nodes that show an answer of GET /v1/sessions/ID/timeline. */
export function tracks(timeline, quantity) {
  const [since, until] = [timeline.since, timeline.until].map((time) => Date.parse(time) / 1000);
  const x = (time) => Number((WIDTH * Math.min(Math.max((time - since) / (until - since), 0), 1)).toFixed(1));
  const { group, wearers } = timeline;
  const events = eventSpans(timeline.events.slice(0, MOST_EVENTS), until).filter(({ end }) => end > since);
  const range = quantity.of && rangeOf([group, ...wearers].map((row) => quantity.of(row) ?? []));
  const clock = (time) => timeWords(1000 * time, until - since < 900 ? "medium" : "short");
  const reaches = (event, row) =>
    !event.headset || (event.headsets ?? [event.headset]).some((one) => row.headsets?.includes(one) ?? true);
  const edges = (row) => {
    const own = events.filter((event) => event.unix_s >= since && reaches(event, row));
    return svg("path.edge", { d: own.map((event) => `M${x(event.unix_s)} 0V${HEIGHT}`).join("") || null });
  };
  const shapes = (axis, row) => (quantity.of ? line(axis, quantity.of(row), range, x) : stacks(axis, row, x));
  const hasValues = (row) =>
    (quantity.of ? [quantity.of(row)] : Object.values(row.probabilities)).flat().some(Number.isFinite);

  const eventBlock = ({ label, unix_s: start, end }) =>
    placed(html("bdi.event", { title: `${label}, ${timeWords(1000 * start, "medium")}` }, label), start, end, x);
  const stretch = ({ start, end, reason }) =>
    placed(html("span.withheld", { title: `Withheld: ${reason}` }), start, end, x);
  const wearerTrack = (row) =>
    track(
      personName(row),
      picture(`${quantity.name} of ${personName(row)}`, shapes(timeline, row), edges(row)),
      !quantity.isMeasure &&
        row.withheld_stretches.filter(({ start, end }) => end > since && start < until).map(stretch),
    );
  const groupPlot = hasValues(group)
    ? picture(`${quantity.name} of the group`, shapes(group, group), edges(group))
    : html("small", {}, `Shown where ${group.least_people} or more people have this.`);
  const leftOut = timeline.events_left_out + Math.max(timeline.events.length - MOST_EVENTS, 0);
  return [
    legend(quantity, [group, ...wearers], range),
    events.length > 0 && track("Events", html("div.events", {}, events.map(eventBlock))),
    wearers.length !== 1 && track("Group", groupPlot),
    wearers.map(wearerTrack),
    track(
      "",
      html(
        "div.axis",
        {},
        [0, 0.5, 1].map((share) => html("span", {}, clock(since + share * (until - since)))),
      ),
    ),
    leftOut > 0 && html("small", {}, `${counted(leftOut, "more event")}. Zoom in to see them.`),
  ];
}
