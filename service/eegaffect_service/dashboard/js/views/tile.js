// One headset in the room.

import { bandRows } from "../charts/bars.js";
import { mark } from "../charts/mark.js";
import { html, redraw, setAttribute, setStyle, setText, show } from "../dom.js";
import { modelOf, room } from "../store.js";
import { badChannels, contactOf, contactWords, displayOf } from "../display.js";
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
    headset.status.warnings.length > 0 && "Warning",
  ].filter(Boolean);
}

export function tile(name) {
  const symbol = mark();
  const [state, word, note, flagLine] = ["span.state", "strong.word", "span.note", "span.flags"].map((part) =>
    html(part),
  );
  const [pipRow, contactLine] = [html("span.pips", { "aria-hidden": "true" }), html("span")];
  const recording = html("span.recording", {}, "Rec");
  const bands = bandRows([]).map((band) => html("span", { "data-letter": band.name[0] }));
  const spectrum = html("span.spectrum", { role: "img", "aria-label": "Band power" }, bands);
  const footer = html("span.contact", {}, pipRow, contactLine);
  const link = html(
    "a.tile",
    { href: `#/headset/${encodeURIComponent(name)}` },
    html("span.top", {}, html("bdi.name", {}, name), recording, state),
    html("span.middle", {}, symbol.node, html("span.words", {}, word, note), spectrum),
    html("span.bottom", {}, footer, flagLine),
  );
  return {
    node: html("li", {}, link),
    update(headset, differ, now) {
      const [display, contact, model] = [displayOf(headset, now), contactOf(headset, now), modelOf(headset)];
      setAttribute(link, "data-kind", display.kind);
      setAttribute(link, "data-tone", display.tone);
      symbol.update(display, model?.classes);
      setText(state, room.link === "live" ? stateWord(headset.status.state) : "");
      show(state, state.textContent !== display.word);
      setText(word, display.word);
      setStyle(word, "--letters", Math.min(Math.max(display.word.length, 7), 14));
      // A quadrant's note is kept to one line, so that the word does not jump when the label changes.
      setText(note, QUADRANTS.get(display.label)?.sense ?? display.note);
      setAttribute(link, "title", display.kind === "label" ? name : `${name}: ${display.note}`);
      show(recording, headset.status.recording);
      const bad = badChannels(contact).length;
      redraw(pipRow, [Object.keys(contact ?? {}).length, bad], () => pips(contact));
      setText(contactLine, contactWords(contact));
      setAttribute(footer, "data-bad", bad > 0);
      setText(flagLine, flags(headset, display, differ).join(" · "));
      show(spectrum, display.kind === "signal");
      if (display.kind === "signal") {
        bandRows([headset.signal]).forEach(({ share }, index) => setStyle(bands[index], "--share", percent(share)));
      }
    },
  };
}
