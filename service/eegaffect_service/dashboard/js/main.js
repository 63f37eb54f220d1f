// Joins the feed to the store, and the address to a view.
//
// A view is `{node, title, update(now)}`, and may have `dispose()`. With `headset`, the score strip speaks of that one
// alone, and `scoreLead` and `isQuiet` are passed to it. With `hidesScores` it shows no live label, and needs no strip.

import { token } from "./api.js";
import { calibrationView } from "./calibration/view.js";
import { html } from "./dom.js";
import { follow } from "./feed.js";
import { sessionListView } from "./review/list.js";
import { sessionView } from "./review/session.js";
import { scoreStrip } from "./scores.js";
import { sessionBar } from "./session.js";
import { topBar } from "./shell.js";
import { receive, room } from "./store.js";
import { groupView } from "./views/group.js";
import { headsetView } from "./views/headset.js";
import { messageView } from "./views/message.js";
import { roomView } from "./views/room.js";
import { tokenView } from "./views/token.js";
import { wearersView } from "./wearers/view.js";

const REDRAW_MS = 250;
const FEED = ["status", "reading", "signal", "event", "session"].map((type) => ["types", type]);
const OF_THE_ROOM = new Map([
  ["group", groupView],
  ["wearers", wearersView],
  ["review", sessionListView],
]);
const OF_ONE_HEADSET = new Map([
  ["headset", headsetView],
  ["calibrate", calibrationView],
]);

const bar = topBar({ onLock: lock, hasToken: () => Boolean(token.get()) });
const [session, scores] = [sessionBar(), scoreStrip()];
const main = html("main", { tabindex: "-1" });
let current = { key: null, view: null };
let disconnect = () => {};

function connect() {
  room.link = "connecting";
  disconnect = follow(FEED, {
    onMessage(message) {
      receive(message);
      if (message.type === "hello") draw();
    },
    onDown(refusal) {
      if (refusal?.status === 401) lock();
      else Object.assign(room, { link: "lost", refusal: refusal?.status ? refusal.message : "" });
    },
    expectsMessages: () => [...room.headsets.values()].some((headset) => headset.status.state === "streaming"),
  });
}

function lock() {
  disconnect();
  token.set(null);
  Object.assign(room, {
    link: "locked",
    role: null,
    headsets: new Map(),
    models: new Map(),
    wearers: [],
    session: null,
  });
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
}

function decoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** A key that changes when the view has to, and the view's maker. */
function wanted() {
  if (room.link === "locked") return ["token", () => tokenView(connect)];
  if (!room.role) return ["connecting", () => messageView("Connecting", "Looking for the server.")];
  const [, page, ...rest] = location.hash.split("/");
  const name = decoded(rest.join("/"));
  if (page === "review" && name) return [`review/${name}`, () => sessionView(name)];
  if (!OF_ONE_HEADSET.has(page)) return OF_THE_ROOM.has(page) ? [page, OF_THE_ROOM.get(page)] : ["room", roomView];
  // A handover builds the view anew, so that nothing of the last wearer stays in it.
  const status = room.headsets.get(name)?.status;
  if (status) return [JSON.stringify([page, name, status.wearer]), () => OF_ONE_HEADSET.get(page)(name)];
  const back = html("a.button", { href: "#/" }, "Back to the room");
  return [`absent/${name}`, () => messageView("No such headset", `“${name}” is not in this room now.`, back)];
}

function draw() {
  const [key, make] = wanted();
  if (key !== current.key) {
    const isFirst = [null, "connecting"].includes(current.key);
    current.view?.dispose?.();
    current = { key, view: make() };
    main.replaceChildren(current.view.node);
    main.scrollTop = 0;
    document.title = `${current.view.title} · eegaffect`;
    if (!document.querySelector("dialog[open]"))
      (main.querySelector("[autofocus]") ?? (isFirst ? null : main))?.focus({ preventScroll: true });
  }
  const { view } = current;
  bar.update();
  session.update(Date.now());
  const inSight = view.headset ? [room.headsets.get(view.headset)] : [...room.headsets.values()];
  scores.update(view.hidesScores ? [] : inSight, view);
  view.update(Date.now());
}

const skip = html("button.skip", { type: "button", onclick: () => main.focus() }, "Skip to the content");
document.body.append(skip, bar.node, session.node, scores.node, main);
addEventListener("hashchange", draw);
document.addEventListener("visibilitychange", draw);
setInterval(() => document.hidden || draw(), REDRAW_MS);
connect();
draw();
