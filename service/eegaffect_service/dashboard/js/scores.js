// The strip above the live views: how well the models in sight did on held-out data, and what to beware of.

import { scoreMeter } from "./charts/score.js";
import { action, problemLine } from "./controls.js";
import { html, redraw } from "./dom.js";
import { BASELINE_ADVICE, isStarter, previewStarter, showStarterCard, useStarter } from "./starter.js";
import { isOperator, modelOf, room } from "./store.js";
import { counted, percent, splitWord } from "./words.js";

export const banner = (kind, title, text, ...controls) =>
  html("p.banner", { "data-kind": kind }, html("strong", {}, title), " ", html("span", {}, text), controls);

export const scoreWords = ({ balanced_accuracy: score, chance, split }) =>
  `${percent(score)} correct on held-out ${splitWord(split)}, chance ${percent(chance)}`;

export const hasTooLittleData = (score) => score?.verdict === "too_little_data";

/** Cautions that have words of their own on the page are known by their text. Any other is passed on as it is. */
export const otherCautions = (cautions) =>
  [...new Set(cautions)].filter((text) => !/simulated|above chance|too little data|not an emotion/i.test(text));

const spread = (shares) => [...new Set([Math.min(...shares), Math.max(...shares)].map(percent))].join(" to ");

/** Scores are only ever summed up among models with the same chance. */
function scoreLines(models, lead) {
  const tested = models.filter((model) => model.score);
  return [...new Set(tested.map(({ score }) => score.chance))].map((chance) => {
    const alike = tested.filter(({ score }) => score.chance === chance);
    const splits = new Set(alike.map(({ score }) => splitWord(score.split)));
    return html(
      "p.score-line",
      {},
      alike.length === 1 && scoreMeter(alike[0].score),
      html(
        "span",
        {},
        lead,
        html("strong", {}, `${spread(alike.map((model) => model.score.balanced_accuracy))} correct`),
        ` on held-out ${splits.size > 1 ? "data" : [...splits][0]}, chance ${percent(chance)} `,
        html("span.source", {}, alike.length > 1 ? `${alike.length} models` : alike[0].recipe),
      ),
    );
  });
}

function modelBanners(models, problem) {
  const subject = (some) => {
    if (models.length === 1) return "This model";
    return some.length === models.length ? "Each model" : `${some.length} of ${models.length} models`;
  };
  const warn = (some, title, text) => some.length > 0 && banner("alarm", title, `${subject(some)} ${text}`);
  const weak = models.filter((model) => model.score && !model.above_chance);
  const [unknown, guessing] = [true, false].map((is) => weak.filter(({ score }) => hasTooLittleData(score) === is));
  const starters = models.filter(isStarter);
  const transfer = starters.flatMap((model) => model.transfer ?? []).map((one) => one.balanced_accuracy);
  const onOtherData = transfer.length ? `${spread(transfer)} on a held-out data set. ` : "";
  const card = action("About it", problem, () => showStarterCard(starters));
  const cautions = otherCautions(models.flatMap((model) => (isStarter(model) ? [] : model.cautions)));
  return [
    starters.length > 0 && banner("plain", "Starter model.", `${onOtherData}Mental effort is not an emotion.`, card),
    warn(guessing, "Not above chance.", "did no better than guessing. Do not rely on it."),
    warn(unknown, "Too little data to say.", "may be no better than guessing. Do not rely on it yet."),
    warn(
      models.filter((model) => !model.score),
      "No held-out score.",
      "may be no better than chance.",
    ),
    cautions.map((text) => banner("alarm", "Caution.", text)),
  ];
}

/** What has to be said wherever these models' labels are shown. */
export const modelNotes = (models, problem, lead) => [scoreLines(models, lead), modelBanners(models, problem)];

function simulatedBanner(models, simulated, total) {
  const trained = models.filter((model) => model.simulated).length;
  if (!simulated && !trained) return null;
  const signals =
    simulated === total ? (total === 1 ? "this signal" : "these signals") : `${simulated} of ${total} signals`;
  const training =
    trained === models.length ? "the training data" : `the training data of ${counted(trained, "model")}`;
  const parts = [simulated > 0 && signals, trained > 0 && training].filter(Boolean);
  return banner("simulated", "Simulated.", `No real person is behind ${parts.join(" or ")}.`);
}

function linkBanner() {
  if (room.link !== "lost") return null;
  return banner("alarm", "Connection lost.", `${room.refusal || "Nothing here is current."} Reconnecting…`);
}

function noModelBanner(without, offered, total, problem) {
  if (!without.length || (without.length < total && !offered.length)) return null;
  const whom = total === 1 ? "" : offered.length === total ? " for all" : ` for ${counted(offered.length, "headset")}`;
  return banner(
    "plain",
    without.length === total ? "No model." : `No model on ${without.length} of ${total}.`,
    without.length === total && "No emotion is inferred.",
    offered.length > 0 && [
      action(`Use the starter model${whom}`, problem, () => useStarter(offered), total === 1 ? ".primary" : ""),
      action("What is that?", problem, () => previewStarter(offered)),
    ],
  );
}

const isTakingBaseline = ({ status, signal }) =>
  status.state === "baseline" || (status.state === "streaming" && (signal?.measures_baseline_progress ?? 1) < 1);

export function scoreStrip() {
  const problem = problemLine();
  const node = html("div.truth", { role: "status", "aria-label": "How far to trust this" });
  return {
    node,
    /** `scoreLead` goes before the score, in a view that shows another score too. With `isQuiet`, nothing is offered. */
    update(headsets, { scoreLead, isQuiet }) {
      const models = [...new Set(headsets.map(modelOf))].filter(Boolean);
      const simulated = headsets.filter(({ status }) => status.simulated).length;
      const without = headsets.filter(({ status }) => !status.model);
      const offered = without.filter(({ status }) => isOperator() && !status.remote && !isQuiet);
      const isResting = !scoreLead && headsets.some(isTakingBaseline);
      const names = [models.map(({ id }) => id), ...[without, offered].map((some) => some.map(({ name }) => name))];
      redraw(node, [room.link, room.refusal, names, simulated, headsets.length, isResting, scoreLead], () => [
        linkBanner(),
        modelNotes(models, problem, scoreLead),
        noModelBanner(without, offered, headsets.length, problem),
        simulatedBanner(models, simulated, headsets.length),
        isResting && banner("plain", "Resting baseline.", BASELINE_ADVICE),
        headsets.length > 0 && problem,
      ]);
    },
  };
}
