// The screens of the contact check, the baseline and the trials.

import { headMap } from "../charts/head.js";
import { mark } from "../charts/mark.js";
import { action, form } from "../controls.js";
import { html, setAttribute, setText, show, svg } from "../dom.js";
import { badChannels, contactOf } from "../display.js";
import { QUADRANTS, classWord, duration, listed } from "../words.js";

const MEDIA_WORDS = "Watch or listen, and let the feeling come.";
const SCALES = [
  ["valence", "How pleasant did you feel?", "very unpleasant", "very pleasant"],
  ["arousal", "How activated did you feel?", "very calm", "very excited"],
];

const usesMedia = ({ calibration: { plan, step }, mediaFiles }) =>
  plan.prompts === "media" && mediaFiles.has(step.prompt);
const titleOf = (step) => (step.kind === "trial" ? classWord(step.prompt) : "Resting baseline");

function focused(button) {
  button.setAttribute("autofocus", "");
  return button;
}

/** What a simulated wearer, who follows the prompt, would answer. */
export function simulatedRating(prompt) {
  const { x, y } = QUADRANTS.get(prompt) ?? {};
  return x ? { valence: 5 + 3 * x, arousal: 5 + 3 * y } : {};
}

export function contactScreen({ calibration: { plan, step, state }, problem, send, startStep }) {
  const head = headMap();
  let bad = [];
  const leaveOut = action("", problem, async () => {
    const { kind, prompts, trials_per_class, trial_s, baseline_s, labels, recipe } = plan;
    const channels = plan.channels.filter((name) => !bad.includes(name));
    await send("DELETE", "");
    await send("POST", "", {
      consent: true,
      kind,
      prompts,
      trials_per_class,
      trial_s,
      baseline_s,
      labels,
      recipe,
      channels,
    });
  });
  const checking = html("p.quiet", {}, "Checking…");
  const buttons = html("div.buttons", {}, focused(action("Check contact", problem, startStep, ".primary")), leaveOut);
  const words = [html("h2", {}, "Contact check"), html("p", {}, step.instruction)];
  return {
    node: html("div.stage", {}, words, head.node, state === "ready" ? buttons : checking),
    update(headset, _, now) {
      const contact = contactOf(headset, now);
      bad = badChannels(contact).filter((name) => plan.channels.includes(name));
      head.update(plan.channels, contact);
      setText(leaveOut, `Go on without ${listed(bad, 3)}`);
      show(leaveOut, bad.length > 0 && bad.length < plan.channels.length && !plan.check);
    },
  };
}

export function readyScreen(context) {
  const { plan, step } = context.calibration;
  const [symbol, instruction] = [mark(), html("p.instruction")];
  const isQuadrant = QUADRANTS.has(step.prompt);
  symbol.update({ label: step.prompt });
  const start = action(
    step.kind === "trial" ? "Start the trial" : "Start the baseline",
    context.problem,
    context.startStep,
    ".primary",
  );
  const media = html(
    "details",
    { open: !usesMedia(context) },
    html("summary", {}, "Your media"),
    context.mediaFiles.pickers(),
  );
  return {
    node: html(
      "div.stage",
      { "data-tone": isQuadrant && step.prompt },
      isQuadrant && symbol.node,
      html("h2", {}, titleOf(step)),
      instruction,
      html("p.quiet", {}, `Start when you are ready, then keep still for ${duration(step.duration_s)}.`),
      html("div.buttons", {}, focused(start)),
      plan.prompts === "media" && isQuadrant && media,
    ),
    update: () => setText(instruction, usesMedia(context) ? MEDIA_WORDS : step.instruction),
  };
}

export function recordingScreen(context) {
  const { calibration, problem, send, mediaFiles } = context;
  const { plan, step, trials_done: done } = calibration;
  const stop = action("Stop this step", problem, () => send("DELETE", "/step"));
  const turn = plan.order.slice(0, done).filter((prompt) => prompt === step.prompt).length;
  const onFailure = (words) => send("DELETE", "/step").finally(() => setText(problem, words));
  const player = usesMedia(context) && mediaFiles.player(step.prompt, turn, step.duration_s, onFailure);
  const arc = svg("circle.arc", { r: 46, pathLength: 1 });
  // Nothing counts down in figures, which would draw the eyes and the mind.
  const dial = svg(
    "svg.dial",
    { viewBox: "-50 -50 100 100", role: "progressbar", "aria-label": "This step" },
    svg("circle", { r: 46 }),
    arc,
    svg("path", { d: "M-7 0H7M0-7V7" }),
  );
  const words = [html("h2", {}, titleOf(step)), html("p.instruction", {}, player ? MEDIA_WORDS : step.instruction)];
  return {
    node: html(
      "div.stage",
      { "data-tone": QUADRANTS.has(step.prompt) && step.prompt, "data-media": player?.isSeen },
      !player?.isSeen && words,
      player?.node,
      dial,
      html("div.buttons", {}, stop),
    ),
    dispose: player?.release,
    update(_, { progress }) {
      setAttribute(arc, "stroke-dasharray", `${progress.toFixed(3)} 1`);
      setAttribute(dial, "aria-valuenow", Math.round(progress * 100));
    },
  };
}

export function ratingScreen({ calibration: { plan, step }, problem, send, keepTrial }) {
  const given = plan.simulated ? simulatedRating(step.prompt) : {};
  const scale = ([name, question, low, high], index) => {
    const point = (value) => {
      const autofocus = !index && value === (given[name] ?? 5);
      const input = html("input", {
        type: "radio",
        name,
        value,
        required: true,
        checked: given[name] === value,
        autofocus,
      });
      return html("label.choice", {}, input, html("span", {}, String(value)));
    };
    const ends = html("div.ends", {}, html("span", {}, `1 ${low}`), html("span", {}, `${high} 9`));
    const points = html("div.segments", {}, [1, 2, 3, 4, 5, 6, 7, 8, 9].map(point));
    return html("fieldset", {}, html("legend", {}, question), points, ends);
  };
  const isRated = plan.kind === "quadrants";
  const submit = (values) => keepTrial(Object.fromEntries([...values].map(([name, value]) => [name, Number(value)])));
  const node = form(
    problem,
    submit,
    html("h2", {}, isRated ? "How was that?" : "Keep this trial?"),
    html(
      "p.quiet",
      {},
      isRated
        ? "Rate what you felt, even if it is not what was asked for."
        : "Keep it if you followed the prompt to its end.",
    ),
    isRated && SCALES.map(scale),
    html(
      "div.buttons",
      {},
      html("button.primary", { autofocus: !isRated }, "Keep and go on"),
      action("Do it again", problem, () => send("DELETE", "/step")),
    ),
  );
  node.classList.add("stage");
  return { node };
}
