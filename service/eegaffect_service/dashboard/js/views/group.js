// The whole group, with no name, no point and no tile of any one person.

import { bandRows, bars } from "../charts/bars.js";
import { flower } from "../charts/flower.js";
import { timeline } from "../charts/timeline.js";
import { badChannels, contactOf, displayOf } from "../display.js";
import { html, redraw, setText, show } from "../dom.js";
import { meanMeasures, measureTable, recentMeasures } from "../measures.js";
import { LEAST_PEOPLE, pool } from "../pooling.js";
import { HISTORY_MS, room } from "../store.js";
import { QUADRANTS, classWord, percent, toneOf } from "../words.js";
import { emptyState } from "./message.js";
import { panel } from "./panel.js";

// Slow on purpose: a picture that moved with every reading would give away who had just moved it.
const EVERY_MS = 5000;
const OVER_MS = 10_000;

function pooledAt(headsets, at) {
  const from = at - Math.max(OVER_MS, 1500 * room.hop);
  const recent = ({ history }) => history.filter((point) => point.label && point.at <= at && point.at > from);
  const people = headsets.map((headset) => recent(headset).map((point) => point.probabilities));
  return { at, ...pool(people.filter((shares) => shares.length)) };
}

function pastOf(headsets, now) {
  const times = Array.from({ length: HISTORY_MS / EVERY_MS }, (_, step) => now - HISTORY_MS + step * EVERY_MS);
  return times.map((at) => pooledAt(headsets, at)).filter((point) => point.classes);
}

const needs = (count, what) =>
  `It takes ${LEAST_PEOPLE} people with ${what} to hide each one among the others. There ${count === 1 ? "is" : "are"} ${count} now.`;
const needsLabels = (count) => needs(count, "a current label of the same kind");

export function groupView() {
  const [petals, shares, bands, past] = [flower(), bars(), bars(), timeline({ withheld: false })];
  const [headline, countLine, empty, measures] = [html("h1"), html("p.quiet"), html("div.fill"), measureTable()];
  const sharesPanel = panel("shares", "Now", "over 10 s, in steps of 5%", shares.node);
  const pastPanel = panel("past", "Timeline", "solid where one class leads", past.node);
  const signalPanels = html(
    "div.pair",
    {},
    panel("bands", "Band power", "µV², over all good electrodes", bands.node),
    panel("measures", "Measures", "over 10 s; these infer no emotion", measures.node),
  );
  const side = html("div.side", {}, html("header", {}, headline, countLine), sharesPanel, pastPanel, signalPanels);
  const content = html("div.group", {}, petals.node, side);
  let history = pastOf([...room.headsets.values()], Date.now());
  let shown = null;

  function drawLabels(group, total, now) {
    const { classes, label, probabilities, count } = group;
    const isQuadrants = classes.every((name) => QUADRANTS.has(name));
    history = [...history.filter((one) => one.at > now - HISTORY_MS && String(one.classes) === String(classes)), group];
    // A third of the way from chance to certainty, which is a half with four classes.
    const isMost = label && 3 * probabilities[label] > 1 + 2 / classes.length;
    setText(headline, label ? `${isMost ? "Mostly" : "Leaning"} ${classWord(label)}` : "Mixed");
    setText(countLine, `Mean probabilities of ${count} of ${total} headsets. No individual is shown.`);
    if (isQuadrants) petals.update(probabilities);
    const row = (name) => ({ name: classWord(name), tone: toneOf(name, classes), share: probabilities[name] });
    shares.update(classes.map(row).map((one) => ({ ...one, value: percent(one.share) })));
    show(petals.node, isQuadrants);
    show(sharesPanel, !isQuadrants);
  }

  function drawSignal(people, total, whyNoLabels, now) {
    const good = people.filter((headset) => !badChannels(contactOf(headset, now)).length).length;
    setText(headline, `${good} of ${total} with good contact`);
    setText(countLine, `${whyNoLabels} No individual is shown.`);
    bands.update(bandRows(people.map((headset) => headset.signal)));
    const each = people.map((headset) => recentMeasures(headset, now));
    const mean = (key) =>
      meanMeasures(
        each.map((one) => one[key]),
        LEAST_PEOPLE,
      );
    measures.update({ plain: mean("plain"), change: mean("change") });
    for (const one of [petals.node, sharesPanel]) show(one, false);
  }

  return {
    node: html("section.group-view", {}, content, empty),
    title: "Group",
    isQuiet: true,
    /** Labels if enough people have them, and else their signal, so that one wearer's own model never empties the view. */
    update(now) {
      const headsets = [...room.headsets.values()];
      const hasModel = headsets.some(({ status }) => status.model);
      const group = pooledAt(
        headsets.filter((headset) => displayOf(headset, now).kind === "label"),
        now,
      );
      const people = headsets.filter((headset) => Object.values(contactOf(headset, now) ?? {}).includes("good"));
      const mode = group.classes ? "labels" : people.length >= LEAST_PEOPLE ? "signal" : "none";
      if (mode !== shown?.mode || now - shown.at >= EVERY_MS) {
        shown = { at: now, mode };
        const why = hasModel
          ? `No labels. ${needsLabels(group.count)}`
          : "There is no model, so no emotion is inferred.";
        if (mode === "labels") drawLabels(group, headsets.length, now);
        if (mode === "signal") drawSignal(people, headsets.length, why, now);
      }
      show(content, mode !== "none");
      show(empty, mode === "none");
      const text = hasModel ? needsLabels(group.count) : needs(people.length, "a good signal");
      redraw(empty, [mode, text, room.link], () => {
        if (room.link !== "live")
          return emptyState("Offline", "The group is shown again as soon as the server answers.");
        return mode === "none" && emptyState("Too few for a group", text);
      });
      show(pastPanel, mode === "labels");
      show(signalPanels, mode === "signal");
      if (mode === "labels") past.update(history.at(-1).classes, history, 1.5 * EVERY_MS, now);
    },
  };
}
