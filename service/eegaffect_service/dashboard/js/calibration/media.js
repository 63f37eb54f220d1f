// The wearer's own pictures, music and films. They are played from this browser, and never sent anywhere.

import { field } from "../controls.js";
import { html, setText } from "../dom.js";
import { QUADRANTS, counted } from "../words.js";

export class MediaFiles {
  #files = new Map();

  has = (prompt) => this.#files.get(prompt)?.length > 0;

  pickers() {
    const picker = ([prompt, { word }]) => {
      const chosen = html("span");
      const count = () =>
        setText(
          chosen,
          this.has(prompt) ? `${counted(this.#files.get(prompt).length, "file")} ready` : "Recall, if left empty",
        );
      const onchange = ({ target }) => {
        this.#files.set(prompt, [...target.files]);
        count();
      };
      count();
      return field(
        word,
        html("input", { type: "file", multiple: true, accept: "image/*,audio/*,video/*", onchange }),
        chosen,
      );
    };
    return html("div.pair", {}, [...QUADRANTS].map(picker));
  }

  /** A player for a prompt's `turn`th trial. A file that comes round again goes on from where it stopped. */
  player(prompt, turn, seconds, onFailure) {
    const files = this.#files.get(prompt);
    const file = files[turn % files.length];
    const src = URL.createObjectURL(file);
    const onerror = () => onFailure(`This browser cannot play ${file.name}. Choose another file.`);
    const onloadedmetadata = ({ target }) => {
      if (Number.isFinite(target.duration) && target.duration > 0) {
        target.currentTime = (Math.floor(turn / files.length) * seconds) % target.duration;
      }
    };
    const playing = { src, autoplay: true, loop: true, playsinline: true, onerror, onloadedmetadata };
    const node = file.type.startsWith("image/")
      ? html("img.media", { src, alt: "Your picture", onerror })
      : html(file.type.startsWith("audio/") ? "audio" : "video.media", playing);
    return { node, isSeen: node.tagName !== "AUDIO", release: () => URL.revokeObjectURL(src) };
  }
}
