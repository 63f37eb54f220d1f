// Saves what is stored: readings as a table, or one wearer's files.

import { download, headsetPath, wearerPath } from "../api.js";
import { choice, field, openDialog } from "../controls.js";
import { html } from "../dom.js";
import { isOperator, room } from "../store.js";

const PERIODS = [
  ["All that is stored", ""],
  ["The last hour", 1],
  ["The last 24 hours", 24],
];

/** Without a name, every headset's readings. Where the headset has a wearer, that person's data and nobody else's. */
export function exportData(name) {
  const { remote, wearer } = room.headsets.get(name)?.status ?? {};
  const [hasFiles, whose] = [name && isOperator() && !remote, wearer ?? name];

  function work(values) {
    if (values.get("what") === "files")
      return download(wearer ? wearerPath(wearer, "/files") : headsetPath(name, "/files"), `${whose}.zip`);
    const query = new URLSearchParams({ format: "csv" });
    if (name) query.set(wearer ? "wearer" : "headset", whose);
    if (values.get("hours")) query.set("since", new Date(Date.now() - values.get("hours") * 3_600_000).toISOString());
    return download(`v1/readings?${query}`, name ? `${whose}-readings.csv` : "readings.csv");
  }

  const periods = PERIODS.map(([words, value]) => html("option", { value }, words));
  openDialog(
    { title: name ? `Export this ${wearer ? "wearer" : "headset"}` : "Export the room", confirm: "Download", work },
    html(
      "div.choices",
      {},
      choice({ name: "what", value: "readings", checked: true }, "Readings", "A CSV table, one row each, unsmoothed"),
      hasFiles && choice({ name: "what", value: "files" }, "Files", "A zip of recordings, calibrations and models"),
    ),
    field("Readings from", html("select", { name: "hours" }, periods)),
  );
}
