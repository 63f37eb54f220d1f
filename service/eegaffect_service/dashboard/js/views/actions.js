// What can be done to one headset.

import { headsetPath, request } from "../api.js";
import { action, check, choice, field, openDialog, problemLine, textInput } from "../controls.js";
import { html, setAttribute, setText, show } from "../dom.js";
import { deviceName } from "../names.js";
import { scoreWords } from "../scores.js";
import { isStarter } from "../starter.js";
import { isOperator, loadWearers, modelOf, room } from "../store.js";
import { ERASED_HERE_ONLY, handOver } from "../wearers/dialogs.js";
import { classWord, listed } from "../words.js";
import { mapChannels } from "./channels.js";
import { exportData } from "./export.js";

async function chooseModel(headset) {
  const { model: used, wearer } = headset.status;
  const [models] = await Promise.all([request("GET", "v1/models"), loadWearers()]);
  const ownerOf = (id) => room.wearers.find((one) => one.model === id)?.name;
  // Another wearer's model, and its score, are theirs alone.
  const isOwn = ({ id }) => id === used || (wearer && ownerOf(id) === wearer);
  const offered = models.filter((one) => !isStarter(one) && (isOwn(one) || !(one.personal || ownerOf(one.id))));
  const option = ({ id, recipe, classes, score, simulated }) => {
    const about = [listed(classes.map(classWord), 4), score ? scoreWords(score) : "untested", simulated && "simulated"];
    const title = ownerOf(id) ? "Personal model" : `${recipe} ${id}`;
    return choice({ name: "model", value: id, checked: id === used }, title, about.filter(Boolean).join(" · "));
  };
  const starter = { name: "model", value: "starter", checked: isStarter(modelOf(headset)) };
  const work = (values) => request("PATCH", headsetPath(headset.name), { model: values.get("model") || null });
  openDialog(
    { title: "Model", confirm: "Switch", work },
    html(
      "div.choices",
      {},
      offered.map(option),
      choice(starter, "Starter model", "Calm or mental effort, after a resting baseline"),
      choice({ name: "model", value: "", checked: !used }, "No model", "Contact, band power and measures only"),
    ),
  );
}

function rename({ headset, display_name: value }) {
  const work = (values) => request("PATCH", headsetPath(headset), { display_name: values.get("name").trim() || null });
  const input = textInput({ name: "name", value, maxlength: 64, placeholder: "Red sticker" });
  const hint = `For the page only. Programs and stored data still know it as ${headset}.`;
  openDialog({ title: "Rename this headset", confirm: "Save", work }, field("Display name", input, hint));
}

function remove(status) {
  const name = status.headset;
  async function work(values) {
    // The headset's own page is about to have nothing to show, however this dialog is then closed.
    location.hash = "#/";
    // It may be gone already, if erasing failed at the first try.
    if (room.headsets.has(name)) await request("DELETE", headsetPath(name));
    const erased = values.has("erase") && (await request("DELETE", headsetPath(name, "/data")));
    if (erased.pending) throw new Error(ERASED_HERE_ONLY);
  }
  openDialog(
    { title: "Remove this headset?", confirm: "Remove", work, style: ".danger" },
    html("p", {}, html("bdi", {}, deviceName(status)), " leaves the room. What is stored stays, unless you erase it."),
    check({ name: "erase" }, "Also erase its readings, recordings and personal models, for good"),
    room.wearers.length > 0 &&
      html("p.quiet", {}, "That leaves what belongs to named wearers. Erase them under Wearers."),
  );
}

export function headsetActions(name) {
  const problem = problemLine();
  const status = () => room.headsets.get(name).status;
  const calibrate = html("a.button.primary", { href: `#/calibrate/${encodeURIComponent(name)}` }, "Calibrate");
  const wearer = action("", problem, () => handOver(name));
  const record = action("", problem, () =>
    request(status().recording ? "DELETE" : "PUT", headsetPath(name, "/recording")),
  );
  const changes = [
    calibrate,
    wearer,
    record,
    action("Model", problem, () => chooseModel(room.headsets.get(name))),
    action("New baseline", problem, () => request("POST", headsetPath(name, "/baseline?measures=true"))),
    action("Channels", problem, () => mapChannels(status())),
    action("Rename", problem, () => rename(status())),
  ];
  const removal = action("Remove", problem, () => remove(status()));
  const save = action("Export", problem, () => exportData(name));
  return {
    node: html("div.buttons", {}, changes, save, removal),
    problem,
    update({ recording, remote, wearer: worn, ask_wearer: question }) {
      for (const control of [...changes, removal]) show(control, isOperator() && !remote);
      setText(wearer, question ? "Who is wearing this?" : worn ? "Hand over" : "Wearer");
      setAttribute(wearer, "data-asking", Boolean(question));
      setText(record, recording ? "Stop recording" : "Record");
      setAttribute(record, "data-recording", recording);
    },
  };
}
