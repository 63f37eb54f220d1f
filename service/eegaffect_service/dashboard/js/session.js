// The running session: its name, the condition that holds, and the operator's controls for events.

import { request, sessionPath } from "./api.js";
import { action, field, form, openDialog, problemLine, textInput } from "./controls.js";
import { html, redraw, setAttribute, setText, show } from "./dom.js";
import { isOperator, room, takeSession } from "./store.js";
import { duration } from "./words.js";

const MOST_SHORTCUTS = 6;

export function startSession() {
  const work = async (values) => takeSession(await request("POST", "v1/sessions", { name: values.get("name").trim() }));
  openDialog(
    { title: "Start a session", confirm: "Start", work },
    field("Name", textInput({ name: "name", required: true, maxlength: 100, placeholder: "Tuesday, class 9b" })),
    html("p.quiet", {}, "Readings, measures and events are stored under this name, to review later. Raw EEG is not."),
  );
}

function endSession({ session }) {
  async function work() {
    takeSession(await request("POST", sessionPath(session, "/end")));
    location.hash = `#/review/${encodeURIComponent(session)}`;
  }
  const text = html("p", {}, "Its review opens next. The headsets stay connected.");
  openDialog({ title: "End this session?", confirm: "End and review", work }, text);
}

export function sessionBar() {
  const [name, facts, condition] = [html("bdi"), html("span.quiet"), html("bdi")];
  const [problem, shortcuts] = [problemLine(), html("div.buttons")];
  const input = textInput({ name: "label", required: true, "aria-label": "Event", placeholder: "Next activity" });
  let labels = [];
  let sessionId = null;

  // New labels go at the end, so that a button stays where the hand expects it.
  const remember = (label) => (labels = [...new Set([...labels, label])].slice(-MOST_SHORTCUTS));
  const mark = (label) => request("POST", "v1/events", { label }).then(() => remember(label));
  const submit = (values) => mark(values.get("label").trim()).then(() => (input.value = ""));
  const marking = form(problem, submit, input, html("button", {}, "Mark"));
  const end = action("End session", problem, () => endSession(room.session));
  const controls = html("div.controls", {}, shortcuts, marking, end);
  const conditionLine = html("span", {}, "Now: ", html("strong", {}, condition));
  const about = html("p", {}, html("strong.running", {}, name), facts, conditionLine);
  const node = html("section.session-bar", { "aria-label": "Session" }, about, controls, problem);

  async function loadLabels(session) {
    const events = await request("GET", `v1/events?${new URLSearchParams({ session })}`).catch(() => []);
    if (session === sessionId) for (const event of events) if (event.source === "api") remember(event.label);
  }

  return {
    node,
    update(now) {
      const { session } = room;
      show(node, session);
      if (!session) return;
      if (session.session !== sessionId) {
        [sessionId, labels] = [session.session, []];
        loadLabels(sessionId);
      }
      const holding = room.condition?.until > now ? room.condition.label : "";
      setText(name, session.name);
      setText(facts, duration(Math.max((now - Date.parse(session.started)) / 1000, 0)));
      setText(condition, holding);
      show(conditionLine, holding);
      show(controls, isOperator());
      redraw(shortcuts, labels, () =>
        labels.map((label) => action(html("bdi", {}, label), problem, () => mark(label))),
      );
      labels.forEach((label, index) =>
        setAttribute(shortcuts.children[index], "aria-current", label === holding && "true"),
      );
    },
  };
}
