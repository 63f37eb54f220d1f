// The measures that infer no emotion: their names, their formats, and their means over the last seconds.

import { html, setText, show } from "./dom.js";
import { MEASURES_MS } from "./store.js";

const share = (band) => [`relative_${band}`, { name: `Relative ${band} power`, isShare: true }];

export const MEASURES = new Map([
  ...["delta", "theta", "alpha", "beta", "gamma"].map(share),
  ["frontal_alpha_asymmetry", { name: "Frontal alpha asymmetry" }],
  ["beta_over_alpha_theta", { name: "Beta / (alpha + theta)" }],
]);

/** A share is given in percent, and its change in percentage points. */
export function measureWords(key, value, isChange = false) {
  if (value === null || value === undefined) return "–";
  const isShare = MEASURES.get(key)?.isShare;
  const size = isShare ? String(Math.round(Math.abs(value) * 100)) : Math.abs(value).toFixed(2);
  const sign = Number(size) === 0 ? "" : value < 0 ? "−" : isChange ? "+" : "";
  return sign + size + (isShare ? (isChange ? " pt" : "%") : "");
}

/** Each measure's mean over some sets of measures, or null where fewer than `least` of them have it. */
export function meanMeasures(sets, least = 1) {
  const mean = (key) => {
    const values = sets.map((set) => set?.[key]).filter(Number.isFinite);
    return values.length < least ? null : values.reduce((sum, value) => sum + value) / values.length;
  };
  return Object.fromEntries([...MEASURES.keys()].map((key) => [key, mean(key)]));
}

/** A headset's recent measures, as they are (`plain`) and less their values in its baseline (`change`). */
export function recentMeasures({ measured }, now) {
  const recent = measured.filter(({ at }) => at > now - MEASURES_MS);
  return { plain: meanMeasures(recent.map((one) => one.plain)), change: meanMeasures(recent.map((one) => one.change)) };
}

export function measureTable() {
  const heads = ["Measure", "Now", "Against baseline"].map((words) => html("th", { scope: "col" }, words));
  const row = ({ name }) => html("tr", {}, html("th", { scope: "row" }, name), html("td"), html("td"));
  const body = html("tbody", {}, [...MEASURES.values()].map(row));
  return {
    node: html("table.figures", {}, html("thead", {}, html("tr", {}, heads)), body),
    update({ plain, change }) {
      const hasBaseline = Object.values(change).some(Number.isFinite);
      show(heads[2], hasBaseline);
      [...MEASURES.keys()].forEach((key, index) => {
        const [, now, against] = body.children[index].children;
        setText(now, measureWords(key, plain[key]));
        setText(against, measureWords(key, change[key], true));
        show(against, hasBaseline);
      });
    },
  };
}
