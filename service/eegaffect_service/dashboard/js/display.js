// Decides what may be shown for a headset now. Every view asks here, so none can show an old label as a current one.

import { modelOf, room } from "./store.js";
import { QUADRANTS, classWord, duration, listed, percent, sentence, stateWord, toneOf } from "./words.js";

const FRESH_MS = 3000;
const SILENT_STATES = ["connecting", "stalled", "ended"];

/** Each channel's state, or null when that is not known of the present. */
export function contactOf(headset, now) {
  const silent = room.link !== "live" || SILENT_STATES.includes(headset.status.state);
  return silent || now - headset.signalAt > FRESH_MS ? null : (headset.signal?.quality ?? null);
}

export const badChannels = (contact) => Object.keys(contact ?? {}).filter((name) => contact[name] !== "good");

export function contactWords(contact) {
  if (!contact) return "Contact unknown";
  const bad = badChannels(contact);
  return bad.length ? `Fix ${listed(bad, 2)}` : "Contact good";
}

function lastSeen({ latest, signalAt }, now) {
  if (latest?.label) return `Was ${classWord(latest.label)} ${duration((now - latest.at) / 1000)} ago`;
  return signalAt ? `Last signal ${duration((now - signalAt) / 1000)} ago` : "";
}

function labelled({ label, stimulus, at }, model, now) {
  const quadrant = QUADRANTS.get(label);
  const cause = stimulus && `Stimulus ${stimulus.marker}, ${duration((now - at) / 1000)} ago`;
  const note = cause ?? (quadrant ? `${label} · ${quadrant.sense}` : "");
  return { kind: "label", word: classWord(label), note, label, tone: toneOf(label, model.classes) };
}

/**
 * `kind` is "label", "withheld", "signal" (there is no model), "waiting", "stale" or "error". `word` is the headline
 * and `note` explains it. Only the kind "label" has a `label` and a `tone`.
 */
export function displayOf(headset, now) {
  const { status, latest, signal } = headset;
  const { state, detail } = status;
  const word = stateWord(state);
  if (room.link !== "live") return { kind: "stale", word: "Offline", note: lastSeen(headset, now) };
  if (state === "error") return { kind: "error", word, note: detail };
  if (state === "stalled" || state === "ended") return { kind: "stale", word, note: lastSeen(headset, now) || detail };
  if (state === "baseline") {
    const progress = signal?.baseline_progress ?? status.baseline_progress ?? 0;
    return { kind: "waiting", word, note: `${percent(progress)} done. Sit still.` };
  }
  if (state !== "streaming") return { kind: "waiting", word, note: detail };

  const stale = { kind: "stale", word: "Stale", note: lastSeen(headset, now) };
  const isFlowing = contactOf(headset, now) !== null;
  if (!status.model) {
    if (isFlowing) return { kind: "signal", word: "Signal only", note: "No model, so no emotion is inferred." };
    return signal ? stale : { kind: "waiting", word: "Waiting", note: "No signal has come yet." };
  }
  // A label is never shown before its model's score is known.
  const model = modelOf(headset);
  if (!latest || !model) return { kind: "waiting", word: "Waiting", note: "No reading has come yet." };
  // Stimuli can be minutes apart, so their readings last as long as the signal does.
  const isCurrent = now - latest.at < FRESH_MS + 1500 * room.hop || (latest.stimulus && isFlowing);
  if (!isCurrent) return stale;
  if (latest.withheld) return { kind: "withheld", word: "Withheld", note: sentence(latest.withheld) };
  return labelled(latest, model, now);
}
