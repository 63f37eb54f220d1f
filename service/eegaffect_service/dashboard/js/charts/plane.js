// The valence/arousal plane, with a point and the trail behind it.

import { setAttribute, setStyle, show, svg } from "../dom.js";
import { QUADRANTS } from "../words.js";

const TRAIL_MS = 20_000;
const TRAIL_PARTS = 8;
const LONGEST_STEP_MS = 6000;
const REACH = 90;

export const axisWords = () => [
  svg("text.axis-word", { y: -106 }, "activated"),
  svg("text.axis-word", { y: 111 }, "calm"),
  svg("text.axis-word", { transform: "rotate(-90)", y: -106 }, "unpleasant"),
  svg("text.axis-word", { transform: "rotate(90)", y: -106 }, "pleasant"),
];

const place = ({ valence, arousal }) => [(valence ?? 0) * REACH, -(arousal ?? 0) * REACH].map((at) => at.toFixed(1));
const signed = (value) => (value === null ? "not modelled" : value.toFixed(2));

/** The trail in parts from new to old, which fade in turn. It breaks where labels were withheld or absent. */
function trailParts(history, now) {
  const parts = Array(TRAIL_PARTS).fill("");
  history.forEach((point, index) => {
    const before = history[index - 1];
    const part = Math.floor(((now - point.at) / TRAIL_MS) * TRAIL_PARTS);
    if (part >= 0 && part < TRAIL_PARTS && point.label && before?.label && point.at - before.at < LONGEST_STEP_MS) {
      parts[part] += `M${place(before)}L${place(point)}`;
    }
  });
  return parts;
}

export function plane() {
  const fields = [...QUADRANTS].map(([name, { word, x, y }]) =>
    svg(
      "g.quadrant",
      { "data-tone": name },
      svg("rect", { x: x > 0 ? 1 : -100, y: y > 0 ? -100 : 1, width: 99, height: 99, rx: 5 }),
      svg("text", { x: x * 92, y: y > 0 ? -85 : 91, "text-anchor": x > 0 ? "end" : "start" }, word),
    ),
  );
  const trail = Array.from({ length: TRAIL_PARTS }, (_, part) =>
    svg("path.trail", { opacity: 0.75 * (1 - part / TRAIL_PARTS), "stroke-width": 1.8 - part / 7 }),
  );
  const point = svg("g.point", {}, svg("circle.halo", { r: 9 }), svg("circle.core", { r: 4.5 }));
  const node = svg("svg.plane", { viewBox: "-116 -116 232 232", role: "img" }, fields, axisWords(), trail, point);
  return {
    node,
    update({ history, latest }, display, now) {
      const isCurrent = display.kind === "label";
      const last = isCurrent ? latest : history.findLast((one) => one.label);
      for (const one of fields) setAttribute(one, "data-on", one.dataset.tone === display.label);
      trailParts(history, now).forEach((outline, part) => setAttribute(trail[part], "d", outline || null));
      show(point, last);
      if (last) setStyle(point, "transform", `translate(${place(last).join("px, ")}px)`);
      setAttribute(node, "data-stale", !isCurrent);
      const words = isCurrent ? `Valence ${signed(last.valence)}, arousal ${signed(last.arousal)}` : "No current point";
      setAttribute(node, "aria-label", words);
    },
  };
}
