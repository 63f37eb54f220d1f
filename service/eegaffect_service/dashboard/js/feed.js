// Keeps a WebSocket to the feed open, through restarts of the server and lost networks.

import { request, token } from "./api.js";

const FIRST_RETRY_MS = 400;
const SLOWEST_RETRY_MS = 4000;
const LONGEST_SILENCE_MS = 10_000;

function protocols() {
  if (!token.get()) return ["eegaffect.v1"];
  const base64url = btoa(token.get()).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
  return ["eegaffect.v1", `eegaffect.token.${base64url}`];
}

/**
 * Follows the feed until the function that it returns is called.
 *
 * `onDown` gets the Refusal, if there was one. While `expectsMessages()` holds, a silent connection counts as lost: a
 * browser can take minutes to notice that by itself.
 */
export function follow(query, { onMessage, onDown = () => {}, expectsMessages = () => false }) {
  let socket = null;
  let retry = null;
  let stopped = false;
  let heard = 0;
  let pause = FIRST_RETRY_MS;

  function disconnect() {
    if (!socket) return;
    socket.onmessage = socket.onclose = null;
    socket.close();
    socket = null;
  }

  function tryAgain(refusal) {
    if (stopped) return;
    disconnect();
    retry = setTimeout(connect, pause * (0.75 + Math.random() / 4));
    pause = Math.min(pause * 2, SLOWEST_RETRY_MS);
    onDown(refusal);
  }

  async function connect() {
    try {
      // A WebSocket does not say why it was refused, and this does.
      await request("GET", "v1/access");
    } catch (refusal) {
      tryAgain(refusal);
      return;
    }
    if (stopped) return;
    const address = new URL(`v1/feed?${new URLSearchParams(query)}`, document.baseURI);
    socket = new WebSocket(address.href.replace(/^http/, "ws"), protocols());
    heard = performance.now();
    socket.onclose = () => tryAgain();
    socket.onmessage = ({ data }) => {
      [heard, pause] = [performance.now(), FIRST_RETRY_MS];
      const message = JSON.parse(data);
      // A status may be among what was dropped, and a new connection brings them all.
      if (message.type === "gap" && message.reason === "slow") tryAgain();
      else onMessage(message);
    };
  }

  const watch = setInterval(() => {
    const waiting = socket && (socket.readyState === WebSocket.CONNECTING || expectsMessages());
    if (waiting && performance.now() - heard > LONGEST_SILENCE_MS) tryAgain();
  }, 1000);
  connect();

  return () => {
    stopped = true;
    clearInterval(watch);
    clearTimeout(retry);
    disconnect();
  };
}
