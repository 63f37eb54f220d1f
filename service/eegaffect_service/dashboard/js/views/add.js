// Adds a headset: a stream in sight, a board, a simulated wearer, or any source by its text.

import { request } from "../api.js";
import { action, check, choice, field, openDialog, problemLine, textInput } from "../controls.js";
import { html, setText } from "../dom.js";
import { room } from "../store.js";
import { counted } from "../words.js";

const CONNECTIONS = [
  ["serial_port", "Serial port", "COM3 or /dev/ttyUSB0"],
  ["mac_address", "Bluetooth address", ""],
  ["ip_address", "IP address", ""],
  ["ip_port", "IP port", ""],
];
const sourcesInUse = () => new Set([...room.headsets.values()].map(({ status }) => status.source));

const isAdded = ({ source, added }) => added || sourcesInUse().has(source);

function streamPart() {
  const [list, problem] = [html("div.choices"), problemLine()];
  const option = (stream, _, streams) => {
    const { label, name, host, channels, rate, source } = stream;
    const facts = [!label.includes(name) && name, counted(channels, "channel"), `${rate} Hz`, host];
    const about = [...facts, isAdded(stream) && "already added"].filter(Boolean).join(" · ");
    const checked = stream === (streams.find((one) => !isAdded(one)) ?? streams[0]);
    return choice({ name: "stream", value: source, checked }, html("bdi", {}, label), about);
  };
  const search = action("Search again", problem, async () => {
    list.replaceChildren(html("p.quiet", {}, "Looking for LSL streams…"));
    const found = await request("GET", "v1/streams").finally(() => list.replaceChildren());
    const streams = found.filter((stream) => stream.is_eeg);
    const none = html("p.quiet", {}, "No EEG stream is in sight. Switch on LSL in the headset's own program.");
    list.replaceChildren(...(streams.length ? streams.map(option) : [none]));
  });
  search.click();
  function sourceText(values) {
    if (!values.has("stream")) throw new Error("No stream is chosen. Search again, or add a board.");
    return values.get("stream");
  }
  return { nodes: [list, problem, html("div.buttons", {}, search)], sourceText };
}

function boardPart() {
  const [select, problem] = [html("select", { name: "board", required: true }), problemLine()];
  const option = ({ name, channels, source }) =>
    html("option", { value: source }, channels ? `${name} (${counted(channels, "channel")})` : name);
  request("GET", "v1/boards").then(
    (boards) => select.append(html("option", { value: "" }, "Choose…"), ...boards.map(option)),
    (refusal) => setText(problem, refusal.message),
  );
  const inputs = CONNECTIONS.map(([name, label, placeholder]) => field(label, textInput({ name, placeholder })));
  function sourceText(values) {
    const given = CONNECTIONS.map(([name]) => [name, values.get(name).trim()]).filter(([, value]) => value);
    const options = given.map(([name, value]) => `${name}=${encodeURIComponent(value)}`).join("&");
    return values.get("board") + (options && `?${options}`);
  }
  const hint = html("p.quiet", {}, "Fill in only what your board needs. Most Bluetooth boards need nothing.");
  return { nodes: [field("Board", select), problem, html("div.pair", {}, inputs), hint], sourceText };
}

function simulatedPart() {
  function sourceText() {
    let seed = 1;
    const used = new Set([...sourcesInUse()].map((source) => source.split("?")[0]));
    while (room.headsets.has(`sim-${seed}`) || used.has(`sim:${seed}`)) seed += 1;
    // Its own markers would cut the operator's events short.
    return `sim:${seed}?markers=off`;
  }
  return {
    nodes: [html("p.quiet", {}, "A made-up wearer with eight electrodes, who follows a calibration's prompts.")],
    sourceText,
  };
}

function textPart() {
  const input = textInput({ name: "source", required: true, placeholder: "file:session.edf?loop=true" });
  return { nodes: [field("Source", input, "As after --source.")], sourceText: (values) => values.get("source") };
}

const PARTS = new Map([
  ["Stream", streamPart],
  ["Board", boardPart],
  ["Simulated", simulatedPart],
  ["Other", textPart],
]);

export function addHeadset() {
  const place = html("div.stack");
  let part;
  const open = (kind) => place.replaceChildren(...(part = PARTS.get(kind)()).nodes);
  const tab = (value, index) => choice({ name: "kind", value, checked: !index, onchange: () => open(value) }, value);

  function work(values) {
    const names = values
      .get("channels")
      .split(/[\s,;]+/)
      .filter(Boolean);
    return request("POST", "v1/headsets", {
      source: part.sourceText(values),
      name: values.get("name").trim() || undefined,
      channel_names: names.length ? names : undefined,
      record: values.has("record") || undefined,
    });
  }

  open("Stream");
  openDialog(
    { title: "Add a headset", confirm: "Add", work },
    html("div.segments", { role: "radiogroup", "aria-label": "Kind of source" }, [...PARTS.keys()].map(tab)),
    place,
    html(
      "div.pair",
      {},
      field("Name", textInput({ name: "name", maxlength: 64, placeholder: "desk-1" }), "Optional."),
      field(
        "Channel names",
        textInput({ name: "channels", placeholder: "F3, F4, C3, C4" }),
        "In order, if it has none.",
      ),
    ),
    check({ name: "record" }, "Record its raw EEG"),
  );
}
