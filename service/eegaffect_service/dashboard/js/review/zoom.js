// Chooses a stretch of a session, with buttons or by dragging across the tracks.

import { html, setAttribute, setStyle, show } from "../dom.js";

const SHORTEST_MS = 10_000;
const LEAST_DRAG_PX = 8;

/** `span()` is the stretch as [since, until] in milliseconds, or null for all of `whole()`. */
export function zoom(area, whole, onChange) {
  let span = null;
  let dragFrom = null;

  function set(since, until) {
    const [first, last] = whole();
    const length = Math.min(Math.max(until - since, SHORTEST_MS), last - first);
    const start = Math.min(Math.max((since + until - length) / 2, first), last - length);
    span = length < last - first ? [start, start + length] : null;
    // Not `disabled`, which would drop the focus.
    for (const one of needZoom) setAttribute(one, "aria-disabled", !span && "true");
    onChange();
  }

  /** Moves both ends, each by a share of the present length. */
  function button(words, first, last) {
    const onclick = () => {
      const [since, until] = span ?? whole();
      set(since + first * (until - since), until + last * (until - since));
    };
    return html("button", { type: "button", onclick }, words);
  }
  const all = html("button", { type: "button", onclick: () => set(...whole()) }, "Whole session");
  const needZoom = [button("Zoom out", -0.5, 0.5), button("Earlier", -0.5, -0.5), button("Later", 0.5, 0.5), all];
  for (const one of needZoom) setAttribute(one, "aria-disabled", "true");

  const selection = html("div.selection", { hidden: true });
  area.append(selection);
  area.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || !event.target.closest(".plot")) return;
    dragFrom = event.clientX;
    area.setPointerCapture(event.pointerId);
  });
  area.addEventListener("pointermove", ({ clientX }) => {
    if (dragFrom === null) return;
    show(selection, true);
    setStyle(selection, "left", `${Math.min(dragFrom, clientX) - area.getBoundingClientRect().left}px`);
    setStyle(selection, "width", `${Math.abs(clientX - dragFrom)}px`);
  });
  area.addEventListener("pointerup", ({ clientX }) => {
    if (dragFrom === null || Math.abs(clientX - dragFrom) < LEAST_DRAG_PX) return;
    const { left, width } = area.querySelector(".plot").getBoundingClientRect();
    const [since, until] = span ?? whole();
    const time = (at) => since + Math.min(Math.max((at - left) / width, 0), 1) * (until - since);
    set(time(Math.min(dragFrom, clientX)), time(Math.max(dragFrom, clientX)));
  });
  area.addEventListener("lostpointercapture", () => {
    dragFrom = null;
    show(selection, false);
  });
  return { node: html("div.buttons.small", {}, button("Zoom in", 0.25, -0.25), needZoom), span: () => span };
}
