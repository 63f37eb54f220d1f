// Everyone who has a name here: their consent, their headset, and the export or erasure of their data.

import { download, wearerPath } from "../api.js";
import { action, problemLine } from "../controls.js";
import { html, redraw, setText } from "../dom.js";
import { deviceName } from "../names.js";
import { isOperator, loadWearers, room } from "../store.js";
import { emptyState, messageView } from "../views/message.js";
import { counted, dateWords } from "../words.js";
import { ERASED_HERE_ONLY, addWearer, eraseWearer, headsetOf } from "./dialogs.js";

const RELOAD_MS = 5000;
const WHY =
  "Name wearers when people take turns with headsets, so that each one’s data stays theirs. One person alone needs none.";

export function wearersView() {
  if (!isOperator()) return messageView("Only the operator can see wearers", "That takes the operator’s token.");
  const [problem, done, list] = [problemLine(), html("p", { role: "status" }), html("div")];
  const add = action("Add wearer", problem, () => addWearer(), ".primary");
  let loadedAt = 0;

  function erased({ wearer, readings, files, pending }) {
    setText(done, `Erased ${wearer}: ${counted(readings, "reading")} and ${counted(files, "file")}.`);
    setText(problem, pending ? ERASED_HERE_ONLY : "");
  }

  function row({ name, consented, consent_note: note, calibrations, model }) {
    const worn = headsetOf(name)?.status;
    const facts = [
      `Consent recorded on ${dateWords(consented)}`,
      note,
      calibrations > 0 && counted(calibrations, "calibration"),
      model && "has a personal model",
    ];
    const buttons = [
      action("Export", problem, () => download(wearerPath(name, "/files"), `${name}.zip`)),
      action("Erase", problem, () => eraseWearer(name, erased)),
    ];
    for (const button of buttons) button.setAttribute("aria-label", `${button.textContent} ${name}`);
    return html(
      "li",
      {},
      html("div", {}, html("strong", {}, html("bdi", {}, name)), html("small", {}, facts.filter(Boolean).join(" · "))),
      worn && html("a", { href: `#/headset/${encodeURIComponent(worn.headset)}` }, `on ${deviceName(worn)}`),
      html("div.buttons", {}, buttons),
    );
  }

  return {
    node: html("section.page", {}, html("header.heading", {}, html("h1", {}, "Wearers"), add), done, problem, list),
    title: "Wearers",
    hidesScores: true,
    update(now) {
      if (now - loadedAt > RELOAD_MS) {
        loadedAt = now;
        loadWearers().catch(() => {}); // The banner of a lost connection says why.
      }
      const worn = room.wearers.map(({ name }) => headsetOf(name)).map((one) => one && deviceName(one.status));
      redraw(list, [room.wearers, worn], () =>
        room.wearers.length ? html("ul.rows", {}, room.wearers.map(row)) : emptyState("No wearers yet", WHY),
      );
    },
  };
}
