// The head from above, and in words which electrode to fix and how. A bad one is a filled square, a good one a circle.

import { html, redraw, svg } from "../dom.js";
import { badChannels } from "../display.js";
import { counted, faultWords, listed } from "../words.js";
import { siteOf } from "./sites.js";

const RADIUS = 100;
const [SMALLEST, SMALLEST_NAMED, LARGEST] = [3.5, 6.5, 15];

const outline = () => [
  svg("path.skull", { d: "M-13-98 0-115 13-98M-99-17c-15-6-15 40 0 34M99-17c15-6 15 40 0 34" }),
  svg("circle.skull", { r: RADIUS }),
  svg("path.guide", { d: "M-100 0H100M0-100V100M-80 0a80 80 0 1 0 160 0 80 80 0 1 0-160 0" }),
  svg("text.side", { x: -100, y: -88 }, "left"),
  svg("text.side", { x: 100, y: -88 }, "right"),
];

/** The largest radius at which no two electrodes overlap. */
function roomFor(names) {
  const sites = names.map(siteOf);
  const gaps = sites.map(([x, y], index) =>
    Math.min(...sites.slice(0, index).map(([u, v]) => Math.hypot(x - u, y - v))),
  );
  return Math.max(Math.min(LARGEST, (RADIUS * Math.min(...gaps)) / 2), SMALLEST);
}

function electrode(name, state, usual) {
  const [x, y] = siteOf(name).map((at) => at * RADIUS);
  const look = state === undefined ? "unknown" : state === "good" ? "good" : "bad";
  const size = look === "bad" ? Math.max(usual, 10) : usual;
  const shape = { x: -size, y: -size, width: 2 * size, height: 2 * size, rx: look === "bad" ? 2 : size };
  return svg(
    "g.electrode",
    { "data-look": look, transform: `translate(${x.toFixed(1)} ${y.toFixed(1)})` },
    svg("title", {}, `${name}: ${look === "bad" ? faultWords(state)[0] : look}`),
    svg("rect", shape),
    (look === "bad" || size >= SMALLEST_NAMED) &&
      svg("text", { "font-size": size * (name.length > 3 ? 0.6 : 0.78) }, name),
  );
}

function advice(channels, contact, isWithheld) {
  if (!contact) return html("li.quiet", {}, "There is no signal to judge.");
  const bad = badChannels(contact).filter((name) => channels.includes(name));
  if (!bad.length && isWithheld) return html("li", {}, "The last 2 s are clean. A label needs more clean signal.");
  if (!bad.length) return html("li.fine", {}, `Good contact on ${counted(channels.length, "electrode")}.`);
  const faults = [...new Set(bad.map((name) => contact[name]))].map((state) => {
    const names = bad.filter((name) => contact[name] === state);
    const [fault, fix] = faultWords(state);
    return html("li.fault", {}, html("strong", {}, `Fix ${listed(names, 8)}: ${fault}.`), " ", fix);
  });
  const isAll = bad.length === channels.length && bad.length > 1;
  return [isAll && html("li.fault", {}, "All are bad. Check that it is worn, then its reference and ground."), faults];
}

export function headMap() {
  const electrodes = svg("g");
  const picture = svg("svg.head", { viewBox: "-128 -120 256 238", role: "img", "aria-label": "Head map" });
  const words = html("ul.advice");
  picture.append(...outline(), electrodes);
  return {
    node: html("div.head-map", {}, picture, words),
    update(channels, contact, isWithheld = false) {
      const states = new Map(Object.entries(contact ?? {}));
      const placed = channels.filter(siteOf);
      const unplaced = channels.filter((name) => !siteOf(name));
      // Bad ones are drawn last, so that they lie on top.
      placed.sort((one, other) => (states.get(other) === "good") - (states.get(one) === "good"));
      const facts = [channels, contact, isWithheld];
      redraw(electrodes, facts, () => {
        const size = roomFor(placed);
        return placed.map((name) => electrode(name, states.get(name), size));
      });
      redraw(words, facts, () => [
        advice(channels, contact, isWithheld),
        unplaced.length > 0 &&
          html("li.quiet", {}, `Not on the map, for lack of a 10-20 name: ${listed(unplaced, 8)}.`),
      ]);
    },
  };
}
