// The choice of a calibration, and consent.

import { check, choice, field, form } from "../controls.js";
import { html, setText, show } from "../dom.js";
import { duration } from "../words.js";

// Trials per class and their seconds. The full ones are the server's own defaults.
const KINDS = {
  two_state: { classes: 2, pause: 4, full: [12, 18], short: [10, 9] },
  quadrants: { classes: 4, pause: 15, full: [8, 27], short: [5, 9] },
};
const BASELINE_S = { full: 60, short: 18 };
const CONSENT =
  "The wearer agrees that their raw EEG and their ratings are stored on this server, where its operator can see them, " +
  "to train a model of them. Some prompts ask for sad or angry memories. They can stop, and have it all deleted, at any time.";
const ADD_EARLIER = "The same person did the earlier calibrations. Learn from those too.";

const group = (legend, ...children) => html("fieldset", {}, html("legend", {}, legend), children);
const number = (name, min, max) => html("input", { type: "number", name, min, max, required: true });

const consent = () => check({ name: "consent", required: true }, CONSENT);

function checkSetup({ problem, send, cancel }) {
  const node = form(
    problem,
    () => send("POST", "", { consent: true, check: true }),
    html("h2", {}, "Five-minute check"),
    html(
      "p",
      {},
      "A few trials like those of the calibration show how well the wearer’s model does on today’s signal.",
    ),
    consent(),
    html("div.buttons", {}, html("button.primary", {}, "Begin"), cancel),
  );
  return { node };
}

export function setupScreen(context) {
  const { status, mediaFiles, problem, send, cancel, afresh } = context;
  if (afresh === "check") return checkSetup(context);
  const [trials, seconds, baseline] = [number("trials", 2, 50), number("seconds", 9, 300), number("baseline", 9, 600)];
  const [estimate, pickers] = [html("span.quiet"), mediaFiles.pickers()];
  const prompts = group(
    "Prompts",
    html(
      "div.pair",
      {},
      choice({ name: "prompts", value: "recall", checked: true }, "Guided recall", "Relive a memory for each feeling."),
      choice(
        { name: "prompts", value: "media" },
        "Your own media",
        "Pictures, music or films. They stay in this browser.",
      ),
    ),
    pickers,
  );

  const submit = (values) =>
    send("POST", "", {
      consent: values.has("consent"),
      kind: values.get("kind"),
      prompts: values.get("kind") === "quadrants" ? values.get("prompts") : "recall",
      trials_per_class: trials.valueAsNumber,
      trial_s: seconds.valueAsNumber,
      baseline_s: baseline.valueAsNumber,
      add_earlier: afresh ? values.has("earlier") : undefined,
    });

  const isSimulated = status.simulated;
  const node = form(
    problem,
    submit,
    html("h2", {}, "A model of your own"),
    html("p.quiet", {}, "A model trained on other people often fits badly. This one learns from the wearer alone."),
    group(
      "What it tells apart",
      html(
        "div.pair",
        {},
        choice(
          { name: "kind", value: "two_state", checked: true },
          "Two states",
          "Calm against mental arithmetic. Best for a first try.",
        ),
        choice(
          { name: "kind", value: "quadrants" },
          "Four quadrants",
          "Happy, relaxed, angry and sad, with a rating after each trial.",
        ),
      ),
    ),
    prompts,
    group(
      "Length",
      html(
        "div.pair",
        {},
        choice(
          { name: "length", value: "full", checked: !isSimulated },
          "Full",
          "Enough trials for a real effect to show.",
        ),
        choice(
          { name: "length", value: "short", checked: isSimulated },
          "Shortened",
          "To try it out. Only a very strong effect shows.",
        ),
      ),
      html(
        "div.trio",
        {},
        field("Trials per state", trials),
        field("Trial (s)", seconds),
        field("Baseline (s)", baseline),
      ),
    ),
    afresh && check({ name: "earlier", checked: Boolean(status.wearer) }, ADD_EARLIER),
    consent(),
    html("div.buttons", {}, html("button.primary", {}, "Begin"), cancel, estimate),
  );

  function follow(changed) {
    const values = new FormData(node);
    const [kind, length] = [KINDS[values.get("kind")], values.get("length")];
    if (["kind", "length"].includes(changed))
      [trials.value, seconds.value, baseline.value] = [...kind[length], BASELINE_S[length]];
    show(prompts, kind === KINDS.quadrants);
    show(pickers, values.get("prompts") === "media");
    const pause = isSimulated ? KINDS.two_state.pause : kind.pause;
    const total = Number(baseline.value) + kind.classes * trials.value * (Number(seconds.value) + pause);
    setText(estimate, `About ${duration(total)}`);
  }
  node.addEventListener("input", ({ target }) => follow(target.name));
  follow("kind");
  return { node };
}
