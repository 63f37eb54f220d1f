// The screens of training, of its result, and of the check of a model on today's signal.

import { scoreMeter } from "../charts/score.js";
import { action } from "../controls.js";
import { html, setAttribute, setText } from "../dom.js";
import { banner, hasTooLittleData, otherCautions } from "../scores.js";
import { exportData } from "../views/export.js";
import { classWord, counted, percent } from "../words.js";

export function trainingScreen({ calibration: { plan } }) {
  const title = plan.check ? "Scoring" : "Training";
  const [bar, stage] = [html("progress", { "aria-label": title }), html("p.quiet")];
  const words = html("p", {}, "The recording is done. The server goes on with this even if you leave the page.");
  return {
    node: html("div.stage", {}, html("h2", {}, title), words, bar, stage),
    update(_, { progress, detail }) {
      setAttribute(bar, "value", progress || null);
      setText(stage, detail);
    },
  };
}

const isInflated = (score, cautions) => score.duplicates?.length > 0 || cautions.some((text) => /too high/.test(text));

function conclusion(score, cautions) {
  if (isInflated(score, cautions)) return { title: "This score cannot be trusted" };
  if (score.above_chance) return { title: "Above chance", isGood: true };
  return { title: hasTooLittleData(score) ? "Too little data to say" : "No better than guessing" };
}

function scoreLines(score, cautions, tested) {
  const { balanced_accuracy: accuracy, interval, chance, p_value: p, threshold = 0.01, trials } = score;
  const [low, high] = interval.map(percent);
  if (isInflated(score, cautions)) return html("p", {}, `It came out as ${percent(accuracy)}, which is too high.`);
  const test =
    p === null ? "" : ` p = ${Number(p.toPrecision(2))}; only a p below ${threshold} counts as above chance.`;
  return [
    scoreMeter(score),
    html("p.instruction", {}, `${percent(accuracy)} correct on ${tested}, where chance is ${percent(chance)}.`),
    html("p.quiet", {}, `Balanced accuracy on ${counted(trials, "trial")}. 95% interval ${low} to ${high}.${test}`),
  ];
}

function tips(advice) {
  const items = advice.map((tip) => html("li", {}, tip));
  return items.length > 0 && html("div.tips", {}, html("h3", {}, "What to try"), html("ul", {}, items));
}

function remarks({ model, plan, notes, advice }, cautions) {
  return [
    otherCautions(cautions).map((text) => banner("alarm", "Caution.", text)),
    (plan.simulated || model?.simulated) && banner("simulated", "Simulated.", "This says nothing about real people."),
    notes.map((text) => html("p.quiet", {}, text)),
    tips(advice),
  ];
}

const watchLink = (name) =>
  html("a.button.primary", { href: `#/headset/${encodeURIComponent(name)}`, autofocus: true }, "Watch it live");

export function checkScreen({ name, calibration, problem, startAfresh }) {
  const { check: score, cautions, detail } = calibration;
  const { title, isGood } = score ? conclusion(score, cautions) : { title: "The check gave no score" };
  const again = action("Calibrate again", problem, () => startAfresh(), isGood ? "" : ".primary");
  return {
    node: html(
      "div.stage.result",
      {},
      html("h2", {}, score ? `Today: ${title.toLowerCase()}` : title),
      score ? scoreLines(score, cautions, "today’s trials") : html("p", {}, detail),
      score && html("p.quiet", {}, "The model was not changed, and had seen none of these trials."),
      remarks(calibration, cautions),
      html(
        "div.buttons",
        {},
        isGood && watchLink(name),
        action("Check again", problem, () => startAfresh("check")),
        again,
      ),
    ),
  };
}

export function resultScreen({ name, calibration, problem, send, startStep, startAfresh }) {
  const { model, plan, step, detail, earlier, in_use: inUse } = calibration;
  const cautions = [...calibration.cautions, ...(model?.cautions ?? [])];
  const unscored = { title: model ? "No held-out score" : "No model could be trained" };
  const { title, isGood } = model?.score ? conclusion(model.score, cautions) : unscored;
  const switchOver = () => send("POST", "/switch");
  const use = action(isGood ? "Switch to this model" : "Use it anyway", problem, switchOver, isGood ? ".primary" : "");
  const relabel = action("Train on the prompts", problem, () => send("POST", "/training", { labels: "prompts" }));
  const added =
    earlier?.calibrations > 0 &&
    ` It also learnt from ${counted(earlier.trials, "trial")} of ${counted(earlier.calibrations, "earlier calibration")}.`;
  return {
    node: html(
      "div.stage.result",
      {},
      html("h2", {}, title),
      model?.score ? scoreLines(model.score, cautions, "held-out trials") : html("p", {}, detail),
      model && html("p.quiet", {}, `Its classes are ${model.classes.map(classWord).join(", ")}.`, added),
      remarks(calibration, cautions),
      inUse && html("p.fine", {}, "This headset now uses this model."),
      html(
        "div.buttons",
        {},
        inUse && watchLink(name),
        isGood && !inUse && use,
        step && action("Do more trials", problem, startStep),
        inUse && action("Five-minute check", problem, () => startAfresh("check")),
        action("Calibrate again", problem, () => startAfresh(), isGood || inUse ? "" : ".primary"),
        !isGood && plan.labels === "ratings" && relabel,
        !model && action("Train again", problem, () => send("POST", "/training")),
        model && !isGood && !inUse && use,
        action("Export", problem, () => exportData(name)),
      ),
    ),
  };
}
