// What the page knows of the room. The feed writes here, and the views read it a few times a second.

import { request } from "./api.js";
import { Smoother } from "./smoothing.js";

export const HISTORY_MS = 120_000;
const CLOSEST_POINTS_MS = 200;
const CLOCK_JUMP_MS = 10_000;
const MODELS_AGAIN_MS = 2000;
const byName = new Intl.Collator(undefined, { numeric: true }).compare;

export const room = {
  /** "connecting" at first, then "live" or "lost"; "locked" while a token is needed. */
  link: "connecting",
  refusal: "",
  role: null,
  hop: 0.5,
  headsets: new Map(),
  models: new Map(),
};

export const isOperator = () => room.role === "operator";
export const modelOf = (headset) => room.models.get(headset.status.model) ?? null;
export const everyHeadset = () => [...room.headsets.values()].sort((one, other) => byName(one.name, other.name));

/** Times are on this browser's clock, so a server whose clock is off does no harm. */
class Headset {
  signal = null;
  signalAt = 0;
  clockOffset = Infinity;

  constructor(status) {
    this.name = status.headset;
    this.status = status;
    this.forget();
  }

  forget() {
    this.latest = null;
    this.history = [];
    this.smoother = new Smoother();
  }

  /**
   * When a message was made. The quickest one so far tells the clocks' offset best. A far slower one means that a clock
   * was set, unless it is a reading: those come late from a machine that was cut off, and have to look old.
   */
  timeOf({ type, time }) {
    const offset = Date.now() - Date.parse(time);
    const hasJumped = type !== "reading" && offset > this.clockOffset + CLOCK_JUMP_MS;
    if (offset < this.clockOffset || hasJumped) this.clockOffset = offset;
    return Date.parse(time) + this.clockOffset;
  }

  addReading(reading, at) {
    const smoothed = () => (reading.stimulus ? reading : this.smoother.push(reading));
    const { withheld, stimulus } = reading;
    const { label, probabilities, valence, arousal } = withheld ? reading : smoothed();
    this.latest = { at, label, probabilities, valence, arousal, withheld, stimulus };
    if (stimulus || !(at - this.history.at(-1)?.at < CLOSEST_POINTS_MS)) this.history.push(this.latest);
    while (this.history[0].at < at - HISTORY_MS) this.history.shift();
  }

  /** Fills the timeline from the store, for a page that was opened a moment ago. */
  async loadHistory() {
    const { model } = this.status;
    if (!model) return;
    const query = new URLSearchParams({ headset: this.name, model, order: "desc", limit: 300 });
    const stored = await request("GET", `v1/readings?${query}`).catch(() => []);
    const past = new Headset(this.status);
    for (const reading of stored.reverse()) past.addReading(reading, Date.parse(reading.time) + this.clockOffset);
    const first = this.history[0]?.at ?? Date.now();
    if (model === this.status.model) this.history.unshift(...past.history.filter((point) => point.at < first));
  }
}

let modelsAskedAt = 0;

function learnModel(id) {
  if (!id || room.models.has(id) || Date.now() - modelsAskedAt < MODELS_AGAIN_MS) return;
  modelsAskedAt = Date.now();
  request("GET", "v1/models").then(
    (models) => models.forEach((model) => room.models.set(model.id, model)),
    () => {}, // The next message asks again.
  );
}

function takeStatus(status) {
  if (status.removed) {
    room.headsets.delete(status.headset);
    return;
  }
  if (!room.headsets.has(status.headset)) room.headsets.set(status.headset, new Headset(status));
  const headset = room.headsets.get(status.headset);
  if (headset.status.model !== status.model) headset.forget();
  if (String(headset.status.channels) !== String(status.channels)) headset.signal = null;
  headset.status = status;
  headset.timeOf(status);
}

function takeHello(hello) {
  Object.assign(room, { link: "live", refusal: "", role: hello.role, hop: hello.hop });
  room.models = new Map(hello.models.map((model) => [model.id, model]));
  const present = new Set(hello.headsets.map((status) => status.headset));
  for (const name of room.headsets.keys()) if (!present.has(name)) room.headsets.delete(name);
  hello.headsets.forEach(takeStatus);
}

export function receive(message) {
  if (message.type === "hello") takeHello(message);
  if (message.type === "status") takeStatus(message);
  const headset = room.headsets.get(message.headset);
  if (!headset) return;
  learnModel(headset.status.model);
  if (message.type === "reading" && message.model === headset.status.model)
    headset.addReading(message, headset.timeOf(message));
  if (message.type === "signal") Object.assign(headset, { signal: message, signalAt: headset.timeOf(message) });
}
