// Adds a wearer, hands a headset over, and erases a wearer.

import { headsetPath, request, wearerPath } from "../api.js";
import { action, check, field, openDialog, problemLine, textInput } from "../controls.js";
import { html } from "../dom.js";
import { deviceName } from "../names.js";
import { loadWearers, room } from "../store.js";

const CONSENT =
  "This person, or their guardian, agrees that what is measured of them is stored on this server under this name. " +
  "They can have it exported or erased at any time.";
export const ERASED_HERE_ONLY =
  "Erased on this server only. The others erase their copies once the broker can be reached.";

/** `then` gets the new wearer's name. */
export function addWearer(then = () => {}) {
  async function work(values) {
    const body = {
      name: values.get("name").trim(),
      consent: true,
      consent_note: values.get("note").trim() || undefined,
    };
    const { name } = await request("POST", "v1/wearers", body);
    await loadWearers();
    await then(name);
  }
  const name = textInput({ name: "name", required: true, maxlength: 64, placeholder: "otter" });
  const note = textInput({ name: "note", maxlength: 200, placeholder: "Form signed on 3 May" });
  openDialog(
    { title: "Add a wearer", confirm: "Add", work },
    field("Pseudonym", name, "Not their real name. Everyone who can open this page sees it."),
    check({ name: "consent", required: true }, CONSENT),
    field("Note on consent", note, "Optional."),
  );
}

export const headsetOf = (wearer) => [...room.headsets.values()].find(({ status }) => status.wearer === wearer);

/** Choosing a name is the handover: there is nothing more to confirm. */
export async function handOver(headset) {
  await loadWearers();
  const { status } = room.headsets.get(headset);
  const problem = problemLine();
  const give = (wearer) => request("PATCH", headsetPath(headset), { wearer }).then(() => dialog.close());

  function option({ name }) {
    const worn = headsetOf(name)?.status;
    const about = worn ? `on ${deviceName(worn)}` : name === status.previous_wearer && "wore it last";
    return action([html("bdi", {}, name), about && html("small", {}, about)], problem, () => give(name), ".person");
  }
  const rank = ({ name }) => (name === status.previous_wearer ? 0 : headsetOf(name) ? 2 : 1);
  const others = room.wearers
    .filter(({ name }) => name !== status.wearer)
    .sort((one, other) => rank(one) - rank(other));
  const dialog = openDialog(
    { title: `Who is wearing ${deviceName(status)}?` },
    html(
      "p.quiet",
      {},
      status.ask_wearer ?? "From now on, what it measures is stored as theirs. A new baseline starts.",
    ),
    html("div.people", {}, others.map(option)),
    html(
      "div.buttons",
      {},
      action("New wearer", problem, () => addWearer(give)),
      (status.wearer || status.ask_wearer) && action("Nobody", problem, () => give(null)),
    ),
    problem,
  );
}

/** `then` gets the server's count of what was erased. */
export function eraseWearer(name, then) {
  async function work() {
    const erased = await request("DELETE", wearerPath(name));
    await loadWearers();
    then(erased);
  }
  const text =
    "’s readings, measures, recordings, calibrations and models are deleted for good. Nobody else’s are touched.";
  openDialog(
    { title: "Erase this wearer?", confirm: "Erase", work, style: ".danger" },
    html("p", {}, html("strong", {}, html("bdi", {}, name)), text),
    html("p.quiet", {}, "Files that were downloaded earlier are out of the server’s reach. Delete those yourself."),
  );
}
