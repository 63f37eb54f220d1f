// The whole group, with no name, no point and no tile of any one person.

import { bandRows, bars } from "../charts/bars.js";
import { flower } from "../charts/flower.js";
import { timeline } from "../charts/timeline.js";
import { html, redraw, setText, show } from "../dom.js";
import { LEAST_PEOPLE, pool } from "../pooling.js";
import { HISTORY_MS, room } from "../store.js";
import { badChannels, contactOf, displayOf } from "../display.js";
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

function tooFew(count, what) {
  if (room.link !== "live") return emptyState("Offline", "The group is shown again as soon as the server answers.");
  const text = `It takes ${LEAST_PEOPLE} people with ${what} to hide each one among the others. There ${count === 1 ? "is" : "are"} ${count} now.`;
  return emptyState("Too few for a group", text);
}

export function groupView() {
  const [petals, shares, bands, past] = [flower(), bars(), bars(), timeline({ withheld: false })];
  const [headline, countLine, empty] = [html("h1"), html("p.quiet"), html("div.fill")];
  const sharesPanel = panel("shares", "Now", "over 10 s, in steps of 5%", shares.node);
  const pastPanel = panel("past", "Timeline", "solid where one class leads", past.node);
  const bandsPanel = panel("bands", "Band power", "µV², over all good electrodes", bands.node);
  const side = html("div.side", {}, html("header", {}, headline, countLine), sharesPanel, pastPanel, bandsPanel);
  const content = html("div.group", {}, petals.node, side);
  let history = pastOf([...room.headsets.values()], Date.now());
  let shown = null;

  function drawLabels(people, total, now) {
    const group = pooledAt(people, now);
    if (!group.classes) return group.count;
    const { classes, label, probabilities, count } = group;
    const isQuadrants = classes.every((name) => QUADRANTS.has(name));
    history = [...history.filter((one) => one.at > now - HISTORY_MS && String(one.classes) === String(classes)), group];
    const isMost = label && probabilities[label] > 0.5;
    setText(headline, label ? `${isMost ? "Mostly" : "Leaning"} ${classWord(label)}` : "Mixed");
    setText(countLine, `Mean probabilities of ${count} of ${total} headsets. No individual is shown.`);
    if (isQuadrants) petals.update(probabilities);
    const row = (name) => ({ name: classWord(name), tone: toneOf(name, classes), share: probabilities[name] });
    shares.update(classes.map(row).map((one) => ({ ...one, value: percent(one.share) })));
    show(petals.node, isQuadrants);
    show(sharesPanel, !isQuadrants);
    return count;
  }

  function drawSignal(people, total, now) {
    const good = people.filter((headset) => !badChannels(contactOf(headset, now)).length).length;
    setText(headline, `${good} of ${total} with good contact`);
    setText(countLine, "There is no model, so no emotion is inferred. No individual is shown.");
    bands.update(bandRows(people.map((headset) => headset.signal)));
    for (const one of [petals.node, sharesPanel]) show(one, false);
    return people.length;
  }

  return {
    node: html("section.group-view", {}, content, empty),
    title: "Group",
    update(now) {
      const headsets = [...room.headsets.values()];
      const hasModel = headsets.some(({ status }) => status.model);
      const counts = (headset) =>
        hasModel
          ? displayOf(headset, now).kind === "label"
          : Object.values(contactOf(headset, now) ?? {}).includes("good");
      const people = headsets.filter(counts);
      const isSteady = shown?.hasModel === hasModel && Math.min(shown.count, people.length) >= LEAST_PEOPLE;
      if (!isSteady || now - shown.at >= EVERY_MS) {
        shown = { at: now, hasModel, count: (hasModel ? drawLabels : drawSignal)(people, headsets.length, now) };
      }
      const isEnough = shown.count >= LEAST_PEOPLE;
      show(content, isEnough);
      show(empty, !isEnough);
      const what = hasModel ? "a current label of the same kind" : "a good signal";
      redraw(empty, [shown.count, what, room.link], () => !isEnough && tooFew(shown.count, what));
      show(pastPanel, hasModel);
      show(bandsPanel, !hasModel);
      if (isEnough && hasModel) past.update(history.at(-1).classes, history, 1.5 * EVERY_MS, now);
    },
  };
}
