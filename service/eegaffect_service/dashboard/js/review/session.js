// One session to look back on: its timeline, its summary by condition, and its downloads.

import { download, request, sessionPath } from "../api.js";
import { action, check, field, problemLine } from "../controls.js";
import { html, redraw, setText, show } from "../dom.js";
import { banner, modelNotes } from "../scores.js";
import { isOperator, room } from "../store.js";
import { emptyState } from "../views/message.js";
import { panel } from "../views/panel.js";
import { sessionFacts } from "./list.js";
import { quantitiesOf } from "./quantities.js";
import { summaryTable } from "./summary.js";
import { tracks } from "./tracks.js";
import { zoom } from "./zoom.js";

const RELOAD_MS = 10_000;
const POINTS = 300;
const MOST_HOLDING = 60;
const FIRST_CHOICES = ["labels", "measures.relative_alpha"];
const DOWNLOADS = [
  ["Report", "html", "html"],
  ["CSV", "csv", "zip"],
  ["BIDS", "bids", "bids.zip"],
];

export function sessionView(id) {
  const [problem, title, facts, notes] = [problemLine(), html("bdi"), html("p.quiet"), html("div.truth")];
  const [chart, table, empty] = [html("div.review-tracks"), html("div.stack"), html("div")];
  const select = html("select", { onchange: draw });
  const groupOnly = check({ onchange: () => load(loadTimeline) }, "Hide individuals");
  const area = html("div.zoom-area", {}, chart);
  let [summary, timeline, quantities] = [null, null, []];
  let [asked, loadedAt, wholeSpan, allEvents] = [0, 0, null, []];
  const stretch = zoom(
    area,
    () => wholeSpan,
    () => load(loadTimeline),
  );
  const isGroupOnly = () => groupOnly.firstChild.checked;

  function load(part) {
    part().then(
      () => setText(problem, ""),
      (refusal) => setText(problem, refusal.message),
    );
  }

  async function loadTimeline() {
    const [number, span] = [(asked += 1), stretch.span()];
    const query = new URLSearchParams({ points: POINTS, group_only: isGroupOnly() });
    span?.forEach((time, end) => query.set(end ? "until" : "since", new Date(time).toISOString()));
    const answer = await request("GET", sessionPath(id, `/timeline?${query}`));
    // A slow answer must not replace a later one.
    if (number !== asked) return;
    timeline = answer;
    if (!span)
      [wholeSpan, allEvents] = [
        [answer.since, answer.until].map(Date.parse),
        answer.events_left_out ? [] : answer.events,
      ];
    // An event from before the stretch may still hold in it.
    const before = span ? allEvents.filter((event) => 1000 * event.unix_s < span[0]) : [];
    timeline.events.unshift(...before.slice(-MOST_HOLDING));
    draw();
  }

  async function loadAll() {
    summary = await request("GET", sessionPath(id, "/summary"));
    quantities = quantitiesOf(summary);
    const keys = quantities.map(({ key }) => key);
    const chosen = [select.value, ...FIRST_CHOICES].find((key) => keys.includes(key));
    const option = ({ key, name }) => html("option", { value: key, selected: key === chosen }, name);
    redraw(select, keys, () => quantities.map(option));
    await loadTimeline();
  }

  function draw() {
    const quantity = quantities.find(({ key }) => key === select.value);
    setText(title, summary.name);
    setText(facts, sessionFacts(summary));
    redraw(notes, [summary.models, summary.simulated], () => [
      modelNotes(summary.models, problem),
      quantity && !summary.models.length && banner("plain", "No model.", "These measures infer no emotion."),
      summary.simulated && banner("simulated", "Simulated.", "Some or all of this signal is from no real person."),
      summary.models.some((model) => model.simulated) &&
        banner("simulated", "Simulated model.", "It was trained on no real person."),
    ]);
    show(content, quantity);
    show(downloads, quantity);
    // Only this one holds raw EEG.
    show(downloads.lastChild, isOperator());
    redraw(
      empty,
      [!quantity],
      () => !quantity && emptyState("Nothing is stored", "No headset has given signal in this session."),
    );
    if (!quantity) return;
    show(groupOnly, summary.wearers.length > 1);
    redraw(chart, [timeline, quantity.key], () => tracks(timeline, quantity));
    redraw(table, [summary, quantity.key, isGroupOnly()], () => summaryTable(summary, quantity, isGroupOnly()));
  }

  const save = ([words, format, ending]) =>
    action(words, problem, () => download(sessionPath(id, `/export?format=${format}`), `${summary.name}.${ending}`));
  const downloads = html("div.downloads", { hidden: true }, html("span.quiet", {}, "Download"), DOWNLOADS.map(save));
  const content = html(
    "div.stack",
    { hidden: true },
    html("div.review-choices", {}, field("Show", select), groupOnly),
    panel("review-timeline", "Timeline", "drag across it to zoom", stretch.node, area),
    panel("review-summary", "By condition", "over the whole session", table),
  );
  const heading = html("header.heading", {}, html("div", {}, html("h1", {}, title), facts), downloads);
  return {
    node: html("section.page.review", {}, heading, problem, notes, content, empty),
    title: "Review",
    hidesScores: true,
    update(now) {
      if (summary?.ended || now - loadedAt < RELOAD_MS || room.link !== "live") return;
      loadedAt = now;
      load(loadAll);
    },
  };
}
