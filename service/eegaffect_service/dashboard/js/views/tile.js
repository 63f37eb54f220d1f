// One headset in the room.

import { bandRows } from "../charts/bars.js";
import { mark } from "../charts/mark.js";
import { html, redraw, setAttribute, setStyle, setText, show } from "../dom.js";
import { action } from "../controls.js";
import { deviceName, shownName } from "../names.js";
import { isOperator, modelOf, room } from "../store.js";
import { handOver } from "../wearers/dialogs.js";
import { badChannels, certaintyWords, contactOf, contactWords, displayOf } from "../display.js";
import { QUADRANTS, percent, stateWord } from "../words.js";

const MOST_PIPS = 8;

/** A pip per electrode, or per share of them. One bad electrode always shows. */
function pips(contact) {
  const total = Object.keys(contact ?? {}).length;
  const count = Math.min(total, MOST_PIPS);
  const bad = Math.ceil((badChannels(contact).length * count) / total);
  return Array.from({ length: count }, (_, index) => html("i", { "data-bad": index >= count - bad }));
}

export const isSimulated = (headset) => Boolean(headset.status.simulated || modelOf(headset)?.simulated);

/** Where the tiles differ, the score strip cannot speak for all, so each says what holds for it. */
function flags(headset, { kind }, differ) {
  const model = kind === "label" && modelOf(headset);
  const score = model?.score;
  return [
    model && !model.above_chance && (score ? "Not above chance" : "Untested"),
    differ.inSimulation && isSimulated(headset) && "Simulated",
    differ.inModel && score && `${percent(score.balanced_accuracy)}, chance ${percent(score.chance)}`,
  ].filter(Boolean);
}

/** A label is coloured and weighted by how far its probability is above chance. */
export function setLook(node, { kind, tone, sure, certainty = 1 }) {
  setAttribute(node, "data-kind", kind);
  setAttribute(node, "data-tone", tone);
  setAttribute(node, "data-sure", sure);
  setStyle(node, "--certainty", certainty.toFixed(1));
}

function setName(node, text, isCutAtStart) {
  setText(node.firstChild, text);
  setAttribute(node, "data-cut-start", isCutAtStart);
  setStyle(node, "--letters", text.length);
}

/** `problem` is the line on which a refused handover is explained. */
export function tile(name, problem) {
  const [title, device] = ["span.name", "span.device"].map((part) => html(part, {}, html("bdi")));
  const wearer = action("", problem, () => handOver(name), ".handover");
  const symbol = mark();
  const [state, word, note, flagLine] = ["span.state", "strong.word", "span.note", "span.flags"].map((part) =>
    html(part),
  );
  const [pipRow, contactLine] = [html("span.pips", { "aria-hidden": "true" }), html("span")];
  const [certainty, warning] = [html("span.certainty"), html("span.warning")];
  const recording = html("span.recording", {}, "Rec");
  const bands = bandRows([]).map((band) => html("span", { "data-letter": band.name[0] }));
  const spectrum = html("span.spectrum", { role: "img", "aria-label": "Band power" }, bands);
  const footer = html("span.contact", {}, pipRow, contactLine);
  const link = html(
    "a.tile",
    { href: `#/headset/${encodeURIComponent(name)}` },
    html("span.top", {}, title, recording, state),
    device,
    html("span.middle", {}, symbol.node, html("span.words", {}, word, note, certainty), spectrum),
    warning,
    html("span.bottom", {}, footer, flagLine),
  );
  return {
    node: html("li", {}, link, wearer),
    update(headset, differ, now) {
      const [display, contact, model] = [displayOf(headset, now), contactOf(headset, now), modelOf(headset)];
      const { status } = headset;
      const { warnings, ask_wearer: question } = status;
      setName(title, shownName(status), differ.atEndOnly.has(shownName(status)));
      setName(device, status.wearer ? deviceName(status) : "", differ.atEndOnly.has(deviceName(status)));
      show(device, status.wearer);
      const canHandOver = isOperator() && !status.remote && Boolean(question || differ.hasWearers);
      show(wearer, canHandOver);
      setText(wearer, question ? "Who is wearing this?" : status.wearer ? "Hand over" : "Wearer");
      setAttribute(wearer, "aria-label", `${wearer.textContent}: ${deviceName(status)}`);
      setAttribute(wearer, "data-asking", Boolean(question));
      setLook(link, display);
      symbol.update(display, model?.classes);
      setText(state, room.link === "live" ? stateWord(headset.status.state) : "");
      show(state, state.textContent !== display.word && !canHandOver);
      setText(word, display.word);
      setStyle(word, "--letters", Math.min(Math.max(display.word.length, 7), 14));
      // A quadrant's note is kept to one line, so that the word does not jump when the label changes.
      setText(note, QUADRANTS.get(display.label)?.sense ?? display.note);
      setText(certainty, certaintyWords(display));
      setText(warning, warnings.join(" "));
      const tip = [status.wearer, deviceName(status), display.kind !== "label" && display.note, ...warnings];
      setAttribute(link, "title", tip.filter(Boolean).join("\n"));
      show(recording, headset.status.recording);
      const bad = badChannels(contact).length;
      redraw(pipRow, [Object.keys(contact ?? {}).length, bad], () => pips(contact));
      setText(contactLine, contactWords(contact, display));
      setAttribute(footer, "data-bad", bad > 0);
      setText(flagLine, flags(headset, display, differ).join(" · "));
      show(spectrum, display.kind === "signal");
      if (display.kind === "signal") {
        bandRows([headset.signal]).forEach(({ share }, index) => setStyle(bands[index], "--share", percent(share)));
      }
    },
  };
}
