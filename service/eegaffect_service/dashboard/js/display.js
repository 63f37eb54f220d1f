// Decides what may be shown for a headset now. Every view asks here, so none can show an old label as a current one.

import { modelOf, room } from "./store.js";
import { QUADRANTS, classWord, duration, listed, percent, sentence, stateWord, toneOf } from "./words.js";

const FRESH_MS = 3000;
const SILENT_STATES = ["connecting", "stalled", "ended"];
// Of the way from chance to certainty. With two classes these are probabilities of 65% and 85%.
const [UNSURE_BELOW, SURE_FROM] = [0.3, 0.7];

/** Each channel's state, or null when that is not known of the present. */
export function contactOf(headset, now) {
  const silent = room.link !== "live" || SILENT_STATES.includes(headset.status.state);
  return silent || now - headset.signalAt > FRESH_MS ? null : (headset.signal?.quality ?? null);
}

export const badChannels = (contact) => Object.keys(contact ?? {}).filter((name) => contact[name] !== "good");

/** No electrode gives EEG, and at least one touches nothing. */
function isOffHead(contact) {
  const states = Object.values(contact ?? {});
  return states.includes("no_contact") && !states.includes("good");
}

/**
 * Contact is judged on the last 2 s, and a label on a longer window. While the label is withheld, good contact is
 * therefore not yet good news, and is not called so.
 */
export function contactWords(contact, display) {
  if (!contact) return "Contact unknown";
  if (isOffHead(contact)) return "Put it on";
  const bad = badChannels(contact);
  if (bad.length) return `Fix ${listed(bad, 2)}`;
  return display?.kind === "withheld" ? "Needs more clean signal" : "Contact good";
}

function lastSeen({ latest, signalAt }, now) {
  if (latest?.label) return `Was ${classWord(latest.label)} ${duration((now - latest.at) / 1000)} ago`;
  return signalAt ? `Last signal ${duration((now - signalAt) / 1000)} ago` : "";
}

function labelled({ label, probabilities, usable, stimulus, at }, model, now) {
  const quadrant = QUADRANTS.get(label);
  const cause = stimulus && `Stimulus ${stimulus.marker}, ${duration((now - at) / 1000)} ago`;
  const note = cause ?? (quadrant ? `${label} · ${quadrant.sense}` : "");
  const [probability, chance] = [probabilities[label], 1 / model.classes.length];
  const certainty = Math.max((probability - chance) / (1 - chance), 0);
  const sure = certainty < UNSURE_BELOW ? "low" : certainty < SURE_FROM ? "middle" : "high";
  const tone = toneOf(label, model.classes);
  return { kind: "label", word: classWord(label), note, label, tone, probability, certainty, sure, usable };
}

function withheld(reason, contact, model) {
  const isPast = contact && !badChannels(contact).length;
  const note = isPast ? `In the last ${model.window_s} s: ${reason.replace(/^bad signal: /, "")}` : sentence(reason);
  return { kind: "withheld", word: "Withheld", note };
}

/**
 * `kind` is "label", "withheld", "signal" (there is no model), "waiting", "stale" or "error". `word` is the headline
 * and `note` explains it. Only the kind "label" has `label`, `tone`, `probability`, `usable`, `certainty` (0 at chance,
 * up to 1) and `sure` ("low", "middle" or "high").
 */
export function displayOf(headset, now) {
  const { status, latest, signal } = headset;
  const { state, detail } = status;
  const [word, contact] = [stateWord(state), contactOf(headset, now)];
  if (room.link !== "live") return { kind: "stale", word: "Offline", note: lastSeen(headset, now) };
  if (state === "error") return { kind: "error", word, note: detail };
  if (state === "stalled" || state === "ended") return { kind: "stale", word, note: lastSeen(headset, now) || detail };
  if (isOffHead(contact)) return { kind: "withheld", word: "No contact", note: "This is not EEG. Is it on a head?" };
  if (state === "baseline") {
    const progress = signal?.baseline_progress ?? status.baseline_progress ?? 0;
    return { kind: "waiting", word, note: `${percent(progress)} done. Rest with open eyes.` };
  }
  if (state !== "streaming") return { kind: "waiting", word, note: detail };

  const stale = { kind: "stale", word: "Stale", note: lastSeen(headset, now) };
  if (!status.model) {
    if (contact) return { kind: "signal", word: "Signal only", note: "No model, so no emotion is inferred." };
    return signal ? stale : { kind: "waiting", word: "Waiting", note: "No signal has come yet." };
  }
  // A label is never shown before its model's score is known.
  const model = modelOf(headset);
  if (!latest || !model) return { kind: "waiting", word: "Waiting", note: "No reading has come yet." };
  // Stimuli can be minutes apart, so their readings last as long as the signal does.
  const isCurrent = now - latest.at < FRESH_MS + 1500 * room.hop || (latest.stimulus && contact);
  if (!isCurrent) return stale;
  return latest.withheld ? withheld(latest.withheld, contact, model) : labelled(latest, model, now);
}

/** How sure a label is, and how much of its window it rests on if that is not all. */
export function certaintyWords({ kind, probability, sure, usable }) {
  if (kind !== "label") return "";
  const likely = sure === "low" ? `Unsure, ${percent(probability)}` : `${percent(probability)} likely`;
  return usable < 0.995 ? `${likely} · ${percent(usable)} usable` : likely;
}
