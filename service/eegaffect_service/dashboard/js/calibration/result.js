// The screens of training and of its result.

import { scoreMeter } from "../charts/score.js";
import { action } from "../controls.js";
import { html, setAttribute, setText } from "../dom.js";
import { banner } from "../scores.js";
import { exportData } from "../views/export.js";
import { classWord, percent } from "../words.js";

export function trainingScreen() {
  const [bar, stage] = [html("progress", { "aria-label": "Training" }), html("p.quiet")];
  const words = html("p", {}, "The recording is done. The server goes on with this even if you leave the page.");
  return {
    node: html("div.stage", {}, html("h2", {}, "Training"), words, bar, stage),
    update(_, { progress, detail }) {
      setAttribute(bar, "value", progress || null);
      setText(stage, detail);
    },
  };
}

function scoreWords({ balanced_accuracy: score, interval: [low, high], chance, p_value: p, trials }) {
  const figures = `95% interval ${percent(low)} to ${percent(high)}; p = ${Number(p.toPrecision(2))}. Only a p below 0.01 counts as above chance.`;
  return [
    html("p.instruction", {}, `${percent(score)} on held-out trials, where chance is ${percent(chance)}.`),
    html(
      "p.quiet",
      {},
      `Balanced accuracy on ${trials} trials, each tested by a model that had not seen it. ${figures}`,
    ),
  ];
}

export function resultScreen({ name, calibration, problem, send, startStep, startAfresh }) {
  const { model, plan, step, advice, detail, in_use: inUse } = calibration;
  const isGood = model?.above_chance;
  const title = model ? (isGood ? "Above chance" : "Not above chance") : "No model could be trained";
  const use = action(
    isGood ? "Switch to this model" : "Use it anyway",
    problem,
    () => send("POST", "/switch"),
    isGood ? ".primary" : "",
  );
  const watch = html(
    "a.button.primary",
    { href: `#/headset/${encodeURIComponent(name)}`, autofocus: true },
    "Watch it live",
  );
  const relabel = action("Train on the prompts", problem, () => send("POST", "/training", { labels: "prompts" }));
  return {
    node: html(
      "div.stage.result",
      {},
      html("h2", {}, title),
      model?.score
        ? [scoreMeter(model.score), scoreWords(model.score)]
        : html("p", {}, detail || model.cautions.at(-1)),
      model && html("p.quiet", {}, `Its classes are ${model.classes.map(classWord).join(", ")}.`),
      model?.simulated && banner("simulated", "Simulated.", "This result says nothing about real people."),
      advice.length > 0 &&
        html(
          "div.tips",
          {},
          html("h3", {}, "What to try"),
          html(
            "ul",
            {},
            advice.map((tip) => html("li", {}, tip)),
          ),
        ),
      inUse && html("p.fine", {}, "This headset now uses its personal model."),
      html(
        "div.buttons",
        {},
        inUse && watch,
        isGood && !inUse && use,
        step && action("Do more trials", problem, startStep),
        action("Calibrate again", problem, startAfresh, isGood || inUse ? "" : ".primary"),
        !isGood && plan.labels === "ratings" && relabel,
        !model && action("Train again", problem, () => send("POST", "/training")),
        model && !isGood && !inUse && use,
        action("Export", problem, () => exportData(name)),
      ),
    ),
  };
}
