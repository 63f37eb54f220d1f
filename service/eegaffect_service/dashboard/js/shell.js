// The bar at the top of every view.

import { remembered } from "./api.js";
import { html, setAttribute, setText, show, svg } from "./dom.js";
import { startSession } from "./session.js";
import { isOperator, room } from "./store.js";
import { addHeadset } from "./views/add.js";
import { exportData } from "./views/export.js";

const LINK_WORDS = { connecting: "Connecting", live: "Connected", lost: "Offline", locked: "Locked" };
const ICONS = {
  add: "M12 5v14M5 12h14",
  session: "M8 5v14l11-7z",
  export: "M12 4v11m-5-4 5 5 5-5M5 20h14",
  theme: "M12 4a8 8 0 1 0 0 16 8 8 0 0 0 0-16v16m0-12 6.9 0M12 12h8m-8 4h6.9",
  screen: "M4 9V4h5m6 0h5v5m0 6v5h-5m-6 0H4v-5",
  lock: "M6 11h12v9H6zm2.5 0V8a3.5 3.5 0 0 1 7 0v3",
};
const theme = remembered("localStorage", "eegaffect.theme");

function tool(icon, label, onclick, style = "") {
  const picture = svg("svg.icon", { viewBox: "0 0 24 24", "aria-hidden": "true" }, svg("path", { d: ICONS[icon] }));
  return html(`button.tool${style}`, { type: "button", title: label, onclick }, picture, html("span", {}, label));
}

/** A choice that agrees with the system is not kept, so that the page follows the system again. */
function switchTheme() {
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  const next = (theme.get() ?? system) === "dark" ? "light" : "dark";
  theme.set(next === system ? null : next);
  setAttribute(document.documentElement, "data-theme", theme.get());
}

const switchScreen = () =>
  document.fullscreenElement ? document.exitFullscreen() : document.documentElement.requestFullscreen();

export function topBar({ onLock, hasToken }) {
  setAttribute(document.documentElement, "data-theme", theme.get());
  const tab = (page, word) => html("a", { href: `#/${page}` }, word);
  const wearers = tab("wearers", "Wearers");
  const tabs = [tab("", "Room"), tab("group", "Group"), wearers, tab("review", "Review")];
  const session = tool("session", "Start session", startSession, ".worded");
  const navigation = html("nav", { "aria-label": "Views" }, tabs);
  const link = html("span.link");
  const add = tool("add", "Add headset", addHeadset, ".worded");
  const save = tool("export", "Export", () => exportData(), ".worded");
  const lock = tool("lock", "Forget the token", onLock);
  const screen = document.fullscreenEnabled && tool("screen", "Full screen", switchScreen, ".wide-only");
  const node = html(
    "header.bar",
    {},
    html("span.brand", {}, html("img", { src: "static/icon.svg", alt: "" }), html("span", {}, "eegaffect")),
    navigation,
    link,
    html("div.tools", {}, add, session, save, tool("theme", "Light or dark", switchTheme), screen, lock),
  );
  return {
    node,
    update() {
      const isLive = room.link === "live";
      const page = `#/${location.hash.split("/")[1] ?? ""}`;
      for (const one of tabs) setAttribute(one, "aria-current", one.hash === page && "page");
      show(wearers, isOperator());
      show(session, isLive && isOperator() && !room.session);
      setText(link, LINK_WORDS[room.link] + (isLive && !isOperator() ? " as viewer" : ""));
      setAttribute(link, "data-link", room.link);
      show(navigation, room.link !== "locked");
      show(add, isLive && isOperator());
      show(save, isLive);
      show(lock, room.link !== "locked" && hasToken());
    },
  };
}
