// One headset, in full.

import { bandRows, bars } from "../charts/bars.js";
import { headMap } from "../charts/head.js";
import { mark } from "../charts/mark.js";
import { plane } from "../charts/plane.js";
import { timeline } from "../charts/timeline.js";
import { LANE_UV, SPAN_S, traces } from "../charts/traces.js";
import { html, redraw, setAttribute, setText, show } from "../dom.js";
import { measureTable, recentMeasures } from "../measures.js";
import { deviceName, shownName } from "../names.js";
import { modelOf, room } from "../store.js";
import { banner } from "../scores.js";
import { certaintyWords, contactOf, displayOf } from "../display.js";
import { QUADRANTS, classWord, counted, percent, stateWord, toneOf } from "../words.js";
import { headsetActions } from "./actions.js";
import { panel } from "./panel.js";
import { setLook } from "./tile.js";

const STIMULUS_MS = 400;
const hasAxis = (model) => model?.classes.some((name) => QUADRANTS.has(name) || /^[HL][VA]$/.test(name));

function facts(status) {
  const { state, source, channels, rate, remote, node, wearer } = status;
  const parts = [
    wearer && `Wears ${deviceName(status)}`,
    room.link === "live" && stateWord(state),
    source,
    channels.length && counted(channels.length, "channel"),
  ];
  return [...parts, rate && `${Math.round(rate)} Hz`, remote && `on ${node}`].filter(Boolean).join(" · ");
}

function tracesPanel(name) {
  const place = html("div");
  const toggle = html("button", { type: "button", onclick: () => turn(!live) });
  const reason = html("p.quiet");
  let live = null;

  function turn(on) {
    live?.stop();
    live = on ? traces(name) : null;
    place.replaceChildren(...(live ? [live.node] : []));
    setText(toggle, on ? "Hide traces" : "Show traces");
  }

  turn(false);
  const node = panel(
    "raw",
    "Traces",
    `${SPAN_S} s, ${LANE_UV} µV between lines`,
    place,
    html("div.buttons", {}, toggle, reason),
  );
  return {
    node,
    stop: () => turn(false),
    update({ remote }, isFlowing) {
      show(toggle, !remote);
      setText(
        reason,
        remote
          ? "Raw EEG stays on the machine that this headset is connected to."
          : live
            ? ""
            : "Sent only while you look.",
      );
      setAttribute(place, "data-stale", !isFlowing);
    },
  };
}

export function headsetView(name) {
  const [symbol, field, chances, bands, head] = [mark(), plane(), bars(), bars(), headMap()];
  const [past, raw, actions] = [timeline({ withheld: true }), tracesPanel(name), headsetActions(name)];
  const [factLine, notices, word, note] = [html("p.quiet"), html("div.notices"), html("strong.word"), html("p")];
  const certainty = html("p.certainty");
  const words = html("div", {}, html("div", { role: "status" }, word), note, certainty);
  const now = html("section.panel.now", {}, symbol.node, words);
  const planePanel = panel("circumplex", "Valence and arousal", "trail of 20 s", field.node);
  const chancesPanel = panel("chances", "Probabilities", "", chances.node);
  const pastPanel = panel("past", "Timeline", "height is probability; solid is the label shown", past.node);
  const [measures, title, measuresNote] = [measureTable(), html("bdi"), html("small")];
  const grid = html(
    "div.panels",
    {},
    now,
    planePanel,
    chancesPanel,
    panel("electrodes", "Contact", "seen from above", head.node),
    pastPanel,
    panel("bands", "Band power", "µV², good electrodes", bands.node),
    panel("measures", "Measures", "over 10 s; these infer no emotion", measures.node, measuresNote),
    raw.node,
  );
  const heading = html("header.heading", {}, html("div", {}, html("h1", {}, title), factLine), actions.node);
  room.headsets.get(name).loadHistory();

  function drawModel(headset, model, display, time) {
    const { classes } = model;
    const shares = display.kind === "label" ? headset.latest.probabilities : null;
    const row = (one) => ({ share: shares?.[one] ?? 0, value: shares ? percent(shares[one]) : "–" });
    chances.update(classes.map((one) => ({ name: classWord(one), tone: toneOf(one, classes), ...row(one) })));
    past.update(classes, headset.history, model.kind === "erp" ? STIMULUS_MS : 1000 + 1500 * room.hop, time);
    if (hasAxis(model)) field.update(headset, display, time);
  }

  return {
    node: html("section.headset", {}, heading, actions.problem, notices, grid),
    title: shownName(room.headsets.get(name).status),
    headset: name,
    dispose: raw.stop,
    update(time) {
      const headset = room.headsets.get(name);
      const { status } = headset;
      const [display, contact, model] = [displayOf(headset, time), contactOf(headset, time), modelOf(headset)];
      setText(title, shownName(status));
      setText(factLine, facts(status));
      actions.update(status);
      const trouble =
        display.kind === "stale" && room.link === "live" && status.detail !== display.note && status.detail;
      redraw(notices, [status.warnings, status.ask_wearer, trouble], () => [
        status.ask_wearer && banner("plain", "Nobody is named.", status.ask_wearer),
        trouble && banner("plain", `${display.word}.`, trouble),
        status.warnings.map((warning) => banner("plain", "Warning.", warning)),
      ]);
      setLook(now, display);
      setText(certainty, certaintyWords(display));
      symbol.update(display, model?.classes);
      setText(word, display.word);
      setText(note, display.note);
      setAttribute(grid, "data-model", model ? (hasAxis(model) ? "plane" : "classes") : "none");
      show(planePanel, hasAxis(model));
      for (const one of [chancesPanel, pastPanel]) show(one, model);
      if (model) drawModel(headset, model, display, time);
      head.update(status.channels, contact, display.kind === "withheld");
      bands.update(bandRows(contact ? [headset.signal] : []));
      measures.update(recentMeasures(headset, time));
      const progress = headset.signal?.measures_baseline_progress ?? 1;
      setText(measuresNote, progress < 1 ? `Baseline ${percent(progress)} done. Rest with open eyes.` : "");
      raw.update(status, contact !== null);
    },
  };
}
