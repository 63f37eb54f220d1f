// Past sessions, newest first.

import { request } from "../api.js";
import { problemLine } from "../controls.js";
import { html, redraw, setText } from "../dom.js";
import { isOperator, room } from "../store.js";
import { emptyState } from "../views/message.js";
import { counted, dateWords, duration, timeWords } from "../words.js";

export function sessionFacts({ started, ended }) {
  const length = ended ? duration((Date.parse(ended) - Date.parse(started)) / 1000) : "still running";
  return `${dateWords(started)}, ${timeWords(started)} · ${length}`;
}

function row(session) {
  const { name, wearers, headsets } = session;
  const who = wearers.length ? counted(wearers.length, "wearer") : counted(headsets.length, "headset");
  const link = html("a", { href: `#/review/${encodeURIComponent(session.session)}` }, html("bdi", {}, name));
  return html(
    "li",
    {},
    html("div", {}, html("strong", {}, link), html("small", {}, `${sessionFacts(session)} · ${who}`)),
  );
}

function none() {
  const how = isOperator() ? "Choose Start session in the top bar." : "The operator can start one.";
  return emptyState("No sessions yet", `A session stores a lesson or an experiment, to look at afterwards. ${how}`);
}

export function sessionListView() {
  const [problem, list] = [problemLine(), html("div")];
  let loadedFor;

  async function load() {
    const sessions = await request("GET", "v1/sessions");
    setText(problem, "");
    redraw(list, sessions, () => (sessions.length ? html("ul.rows", {}, sessions.map(row)) : none()));
  }

  return {
    node: html("section.page", {}, html("header.heading", {}, html("h1", {}, "Sessions")), problem, list),
    title: "Review",
    hidesScores: true,
    update() {
      const state = `${room.link} ${room.session?.session}`;
      if (state !== loadedFor) load().catch((refusal) => setText(problem, refusal.message));
      loadedFor = state;
    },
  };
}
