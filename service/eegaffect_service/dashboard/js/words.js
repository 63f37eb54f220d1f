// The API's codes in plain words. These are Maps because a user's class or channel can have any name.

/** In reading order on the plane. `x` is the side of valence and `y` of arousal. */
export const QUADRANTS = new Map([
  ["LVHA", { word: "Angry", sense: "unpleasant, activated", x: -1, y: 1 }],
  ["HVHA", { word: "Happy", sense: "pleasant, activated", x: 1, y: 1 }],
  ["LVLA", { word: "Sad", sense: "unpleasant, calm", x: -1, y: -1 }],
  ["HVLA", { word: "Relaxed", sense: "pleasant, calm", x: 1, y: -1 }],
]);

const OTHER_CLASSES = new Map([
  ["HV", "Pleasant"],
  ["LV", "Unpleasant"],
  ["HA", "Activated"],
  ["LA", "Calm"],
  ["calm", "Calm"],
  ["effort", "Effort"],
  ["arithmetic", "Arithmetic"],
]);

const STATES = new Map([
  ["connecting", "Connecting"],
  ["warming_up", "Warming up"],
  ["baseline", "Baseline"],
  ["streaming", "Streaming"],
  ["stalled", "Stalled"],
  ["ended", "Ended"],
  ["error", "Error"],
]);

const FAULTS = new Map([
  ["no_contact", ["no contact", "Put it against the skin, with no hair in between."]],
  ["flat", ["no signal", "Check that it is plugged in and touches the skin."]],
  ["railed", ["off the scale", "Press it down, part the hair, and add gel or water."]],
  ["non_finite", ["invalid samples", "Check its lead, and the program that sends it."]],
  ["too_large", ["large swings", "Keep still, and tighten it if it moves."]],
  ["mains", ["mains hum", "Refit it and the reference, and move away from power cables."]],
  ["muscle", ["muscle tension", "Loosen the jaw, the forehead and the neck."]],
]);

const SPLITS = new Map([
  ["subject", "people"],
  ["session", "sessions"],
  ["trial", "trials"],
  ["personal", "trials"],
  ["external", "data"],
]);

const TONES = ["one", "two", "three", "four"];

export const classWord = (name) => QUADRANTS.get(name)?.word ?? OTHER_CLASSES.get(name) ?? name;
/** What was held out for a score. */
export const splitWord = (split) => SPLITS.get(split) ?? `${split}s`;
export const stateWord = (state) => STATES.get(state) ?? state;
/** What is wrong with an electrode, and what to do about it. */
export const faultWords = (state) => FAULTS.get(state) ?? [state.replaceAll("_", " "), "Refit it."];
/** A class's colour, as a value of `data-tone`. Classes that are no quadrant never borrow a quadrant's. */
export const toneOf = (name, classes) =>
  QUADRANTS.has(name) ? name : TONES[Math.max(classes.indexOf(name), 0) % TONES.length];

export const percent = (share) => `${Math.round(share * 100)}%`;
export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export function duration(seconds) {
  if (seconds < 90) return `${Math.round(seconds)} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`;
}

export function listed(names, most) {
  return names.slice(0, most).join(", ") + (names.length > most ? ` +${names.length - most}` : "");
}

export const dateWords = (time) => new Date(time).toLocaleDateString(undefined, { dateStyle: "medium" });
export const timeWords = (time, timeStyle = "short") => new Date(time).toLocaleTimeString(undefined, { timeStyle });
