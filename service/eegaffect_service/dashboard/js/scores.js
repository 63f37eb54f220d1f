// The strip that stays above every view: how well the models in sight did on held-out data, and what to beware of.

import { scoreMeter } from "./charts/score.js";
import { html, redraw } from "./dom.js";
import { modelOf, room } from "./store.js";
import { counted, percent } from "./words.js";

export const banner = (kind, title, text) =>
  html("p.banner", { "data-kind": kind }, html("strong", {}, title), " ", html("span", {}, text));

const spread = (shares) => [...new Set([Math.min(...shares), Math.max(...shares)].map(percent))].join(" to ");

/** Scores are only ever summed up among models with the same chance. */
function scoreLines(models, lead) {
  const tested = models.filter((model) => model.score);
  return [...new Set(tested.map(({ score }) => score.chance))].map((chance) => {
    const alike = tested.filter(({ score }) => score.chance === chance);
    const [{ score, recipe }] = alike;
    return html(
      "p.score-line",
      {},
      alike.length === 1 && scoreMeter(score),
      html(
        "span",
        {},
        lead,
        html("strong", {}, `${spread(alike.map((model) => model.score.balanced_accuracy))} held out`),
        `, chance ${percent(chance)} `,
        html("span.source", {}, alike.length > 1 ? `${alike.length} models` : `by ${score.split} · ${recipe}`),
      ),
    );
  });
}

function modelBanners(models) {
  const subject = (some) => {
    if (models.length === 1) return "This model";
    return some.length === models.length ? "Each model" : `${some.length} of ${models.length} models`;
  };
  const untested = models.filter((model) => !model.score);
  const weak = models.filter((model) => model.score && !model.above_chance);
  // The cautions that have a banner of their own are known by their words; any other is passed on as it is.
  const others = models.flatMap((model) => model.cautions).filter((text) => !/simulated|above chance/.test(text));
  return [
    weak.length > 0 &&
      banner("alarm", "Not above chance.", `${subject(weak)} did not beat guessing. Do not rely on it.`),
    untested.length > 0 && banner("alarm", "No held-out score.", `${subject(untested)} may be no better than chance.`),
    [...new Set(others)].map((text) => banner("alarm", "Caution.", text)),
  ];
}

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

export function scoreStrip() {
  const node = html("div.truth", { role: "status", "aria-label": "How far to trust this" });
  return {
    node,
    /** `scoreLead` goes before the score, in a view that shows another score too. */
    update(headsets, scoreLead) {
      const models = [...new Set(headsets.map(modelOf))].filter(Boolean);
      const simulated = headsets.filter((headset) => headset.status.simulated).length;
      const hasNoModel = headsets.length > 0 && headsets.every((headset) => !headset.status.model);
      const ids = models.map((model) => model.id);
      const facts = [room.link, room.refusal, ids, simulated, headsets.length, hasNoModel, scoreLead];
      redraw(node, facts, () => [
        linkBanner(),
        scoreLines(models, scoreLead),
        hasNoModel && banner("plain", "No model.", "Contact and band power only. Calibrate a headset to get one."),
        modelBanners(models),
        simulatedBanner(models, simulated, headsets.length),
      ]);
    },
  };
}
