// Every headset as a tile. On a large screen they all fit, as large as they can be.

import { problemLine } from "../controls.js";
import { html, redraw, setStyle, show } from "../dom.js";
import { alikeAtStart, deviceName } from "../names.js";
import { everyHeadset, hasWearers, isOperator } from "../store.js";
import { addHeadset } from "./add.js";
import { emptyState } from "./message.js";
import { isSimulated, tile } from "./tile.js";

const TILE_SHAPE = 1.55;
// In pixels. With less room than this the page scrolls.
const [LEAST_WIDTH, LEAST_HEIGHT] = [108, 72];

/** The number of columns that leaves room for the largest tile of a good shape. */
function bestColumns(count, width, height) {
  const size = (columns) => Math.min(width / columns, (TILE_SHAPE * height) / Math.ceil(count / columns));
  const most = Math.max(Math.floor(width / (width < 640 ? 160 : LEAST_WIDTH)), 1);
  const options = Array.from({ length: Math.min(count, most) }, (_, index) => index + 1);
  return options.reduce((best, columns) => (size(columns) > size(best) ? columns : best), 1);
}

function emptyRoom() {
  if (!isOperator()) return emptyState("No headsets yet", "They appear here as soon as the operator adds them.");
  const add = html("button.primary", { type: "button", onclick: addHeadset }, "Add the first headset");
  return emptyState("No headsets yet", "Add a board or an LSL stream. With none at hand, try a simulated wearer.", add);
}

export function roomView() {
  const tiles = new Map();
  const list = html("ul.tiles");
  const [empty, problem] = [html("div.fill"), problemLine()];
  const node = html("section.room", {}, html("h1.unseen", {}, "The room"), problem, list, empty);

  function arrange() {
    const { clientWidth: width, clientHeight: height } = node;
    const columns = bestColumns(tiles.size, width, height);
    const fitting = height / Math.ceil(tiles.size / columns);
    const row = Math.min(Math.max(fitting, width < 640 ? 132 : LEAST_HEIGHT), width / columns / 1.1);
    setStyle(list, "--columns", columns);
    setStyle(list, "--row", `${Math.floor(row)}px`);
  }
  const sizes = new ResizeObserver(arrange);
  sizes.observe(node);

  /** Tiles that stay are not moved, so the focus stays too. */
  function syncTiles(headsets) {
    const names = new Set(headsets.map((headset) => headset.name));
    if (names.size === tiles.size && [...names].every((name, at) => tiles.get(name)?.node === list.children[at]))
      return;
    for (const [name, one] of tiles) {
      if (names.has(name)) continue;
      one.node.remove();
      tiles.delete(name);
    }
    headsets.forEach(({ name }, index) => {
      if (!tiles.has(name)) tiles.set(name, tile(name, problem));
      const place = list.children[index] ?? null;
      if (tiles.get(name).node !== place) list.insertBefore(tiles.get(name).node, place);
    });
    arrange();
  }

  return {
    node,
    title: "Room",
    dispose: () => sizes.disconnect(),
    update(now) {
      const headsets = everyHeadset();
      syncTiles(headsets);
      show(list, headsets.length);
      show(empty, !headsets.length);
      redraw(empty, [headsets.length > 0, isOperator()], () => !headsets.length && emptyRoom());
      const differ = {
        inModel: new Set(headsets.map(({ status }) => status.model).filter(Boolean)).size > 1,
        inSimulation: new Set(headsets.map(isSimulated)).size > 1,
        atEndOnly: alikeAtStart(headsets.flatMap(({ status }) => [deviceName(status), status.wearer ?? ""])),
        hasWearers: hasWearers(),
      };
      for (const headset of headsets) tiles.get(headset.name).update(headset, differ, now);
    },
  };
}
