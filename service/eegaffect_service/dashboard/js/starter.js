// The model that comes with the package: the offer to switch it on, and its card.

import { headsetPath, request } from "./api.js";
import { scoreMeter } from "./charts/score.js";
import { openDialog } from "./controls.js";
import { html } from "./dom.js";
import { deviceName } from "./names.js";
import { listed, percent } from "./words.js";

export const BASELINE_ADVICE =
  "Sit still with open eyes, look at one spot, and do not talk, read or work anything out.";

export const isStarter = (model) => model?.recipe === "starter";

/** Tries every headset, and then says which of them refused. */
export async function useStarter(headsets) {
  const refusals = [];
  const change = ({ name, status }) =>
    request("PATCH", headsetPath(name), { model: "starter" }).catch(({ message }) =>
      refusals.push(`${deviceName(status)}: ${message}`),
    );
  await Promise.all(headsets.map(change));
  if (refusals.length) throw new Error(listed(refusals, 2));
}

function scores({ montage, score, transfer = [] }) {
  const row = (words, ...figure) => html("tr", {}, html("th", { scope: "row" }, words), html("td", {}, figure));
  const [low, high] = score.interval.map(percent);
  return html(
    "table.figures",
    {},
    html("caption", {}, `Correct labels with the electrodes of ${montage}. Chance is ${percent(score.chance)}.`),
    row(
      "People held out",
      scoreMeter(score),
      html("strong", {}, percent(score.balanced_accuracy)),
      ` (${low} to ${high})`,
    ),
    transfer.map((one) =>
      row(`Data set held out: ${one.tested_on}`, html("strong", {}, percent(one.balanced_accuracy))),
    ),
  );
}

/** One table for each set of electrodes among these models. */
export function showStarterCard(models) {
  const unique = [...new Map(models.map((model) => [model.id, model])).values()];
  const sentences = (key) => [...new Set(unique.flatMap((model) => model[key] ?? []))];
  openDialog(
    { title: "The starter model" },
    html(
      "p",
      { tabindex: "-1", autofocus: true },
      "It tells calm from mental effort, such as arithmetic, with no training. ",
      html("strong", {}, "Mental effort is not an emotion,"),
      " so it gives no valence and no arousal.",
    ),
    unique.filter((model) => model.score).map(scores),
    html(
      "p",
      {},
      "These scores are from laboratory caps. Your headset is new to it, so a held-out data set is the better guide.",
    ),
    // The others say what stands above.
    sentences("cautions").map((text) => !/%|not an emotion/.test(text) && html("p", {}, text)),
    html("p", {}, html("strong", {}, "It starts with a resting baseline. "), BASELINE_ADVICE),
    html("small", {}, sentences("credit").join(" ")),
  );
}

/** The card for headsets that do not use the starter yet. Those with the same channels are asked about once. */
export async function previewStarter(headsets) {
  const distinct = new Map(headsets.map((headset) => [String(headset.status.channels), headset.name]));
  const answers = await Promise.allSettled(
    [...distinct.values()].map((name) => request("GET", headsetPath(name, "/starter"))),
  );
  const models = answers.map((answer) => answer.value).filter(Boolean);
  if (!models.length) throw answers[0].reason;
  showStarterCard(models);
}
