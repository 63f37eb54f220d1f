// What the page knows of the room. The feed writes here, and the views read it a few times a second.

import { request } from "./api.js";
import { byName, deviceName } from "./names.js";
import { Smoother } from "./smoothing.js";

export const HISTORY_MS = 120_000;
export const MEASURES_MS = 10_000;
const CLOSEST_POINTS_MS = 200;
const CLOCK_JUMP_MS = 10_000;
const MODELS_AGAIN_MS = 2000;

export const room = {
  /** "connecting" at first, then "live" or "lost"; "locked" while a token is needed. */
  link: "connecting",
  refusal: "",
  role: null,
  hop: 0.5,
  headsets: new Map(),
  models: new Map(),
  /** Rows of GET /v1/wearers. Only the operator has them. */
  wearers: [],
  /** The running session, or null. */
  session: null,
  /** The whole room's last event as `{label, until}`, or null. */
  condition: null,
};

export const isOperator = () => room.role === "operator";
export const modelOf = (headset) => room.models.get(headset.status.model) ?? null;
/** By device, so that a tile keeps its place when its headset is handed over. */
export const everyHeadset = () =>
  [...room.headsets.values()].sort((one, other) => byName(deviceName(one.status), deviceName(other.status)));

/** Times are on this browser's clock, so a server whose clock is off does no harm. */
class Headset {
  signal = null;
  signalAt = 0;
  /** The `signal` messages of the last few seconds that have measures, with their time as `at`. */
  measured = [];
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
    const { withheld, stimulus, usable } = reading;
    const { label, probabilities, valence, arousal } = withheld ? reading : smoothed();
    this.latest = { at, label, probabilities, valence, arousal, withheld, stimulus, usable };
    if (stimulus || !(at - this.history.at(-1)?.at < CLOSEST_POINTS_MS)) this.history.push(this.latest);
    while (this.history[0].at < at - HISTORY_MS) this.history.shift();
  }

  addSignal(signal) {
    const at = this.timeOf(signal);
    Object.assign(this, { signal, signalAt: at });
    this.measured = this.measured.filter((one) => one.at > at - MEASURES_MS);
    if (signal.measures) this.measured.push({ at, plain: signal.measures, change: signal.measures_vs_baseline });
  }

  /** Whether a message is about the person who wears this headset now. */
  isOfWearer = (message) => (message.wearer ?? null) === (this.status.wearer ?? null);

  /** Fills the timeline from the store, for a page that was opened a moment ago. */
  async loadHistory() {
    const { model, wearer } = this.status;
    if (!model) return;
    const query = new URLSearchParams({ headset: this.name, model, order: "desc", limit: 300 });
    const stored = await request("GET", `v1/readings?${query}`).catch(() => []);
    const past = new Headset(this.status);
    const handover = stored.findIndex((reading) => !this.isOfWearer(reading));
    for (const reading of stored.slice(0, handover < 0 ? undefined : handover).reverse())
      past.addReading(reading, Date.parse(reading.time) + this.clockOffset);
    const first = this.history[0]?.at ?? Date.now();
    if (model === this.status.model && wearer === this.status.wearer)
      this.history.unshift(...past.history.filter((point) => point.at < first));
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

export async function loadWearers() {
  const rows = isOperator() ? await request("GET", "v1/wearers") : [];
  room.wearers = rows.sort((one, other) => byName(one.name, other.name));
}

/** Whether anybody has been named. Until then the room's tiles say nothing of wearers. */
export const hasWearers = () =>
  room.wearers.length > 0 || [...room.headsets.values()].some(({ status }) => status.wearer);

export function takeSession(session) {
  if (session?.ended && room.session && session.session !== room.session.session) return;
  room.session = session && !session.ended ? session : null;
  if (!room.session) room.condition = null;
}

function takeEvent({ label, duration_s: seconds, headset, source }) {
  // A marker stream's event names the headset that reported it, though it is meant for the room.
  if (!headset || source === "marker") room.condition = { label, until: Date.now() + 1000 * (seconds ?? Infinity) };
}

function takeStatus(status) {
  if (status.removed) {
    room.headsets.delete(status.headset);
    return;
  }
  if (!room.headsets.has(status.headset)) room.headsets.set(status.headset, new Headset(status));
  const headset = room.headsets.get(status.headset);
  const isHandedOver = !headset.isOfWearer(status);
  if (isHandedOver) Object.assign(headset, { signal: null, signalAt: 0, measured: [] });
  if (isHandedOver || headset.status.model !== status.model) headset.forget();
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
  takeSession(hello.session);
  room.condition = hello.condition ? { label: hello.condition, until: Infinity } : null;
  loadWearers().catch(() => {}); // Whatever lists them asks again.
}

export function receive(message) {
  if (message.type === "hello") takeHello(message);
  if (message.type === "status") takeStatus(message);
  if (message.type === "session") takeSession(message);
  if (message.type === "event") takeEvent(message);
  const headset = room.headsets.get(message.headset);
  if (!headset) return;
  learnModel(headset.status.model);
  if (!headset.isOfWearer(message)) return;
  if (message.type === "reading" && message.model === headset.status.model)
    headset.addReading(message, headset.timeOf(message));
  if (message.type === "signal") headset.addSignal(message);
}
