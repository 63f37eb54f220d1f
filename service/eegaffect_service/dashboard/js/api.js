// Requests to the server's public API. Paths are relative, so the page also works under a proxy's prefix.

const TOKEN_KEY = "eegaffect.token";

/** Storage throws where a browser forbids it. The value then lasts as long as the page. */
export function remembered(storage, key) {
  let value = null;
  try {
    value = window[storage].getItem(key);
  } catch {
    // It starts empty.
  }
  return {
    get: () => value,
    set(next) {
      value = next;
      try {
        if (next === null) window[storage].removeItem(key);
        else window[storage].setItem(key, next);
      } catch {
        // It stays in memory.
      }
    },
  };
}

// For this tab only, since classroom computers are shared.
export const token = remembered("sessionStorage", TOKEN_KEY);

export class Refusal extends Error {
  /** @param status The HTTP status, or 0 if the server did not answer. */
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

async function send(method, path, body, signal) {
  const headers = token.get() ? { Authorization: `Bearer ${token.get()}` } : {};
  if (body) headers["Content-Type"] = "application/json";
  let answer;
  try {
    answer = await fetch(path, { method, headers, body: body && JSON.stringify(body), cache: "no-store", signal });
  } catch {
    throw new Refusal(0, "The server does not answer. Check that it is running, and try again.");
  }
  if (answer.ok) return answer;
  const problem = await answer.json().catch(() => ({}));
  throw new Refusal(answer.status, String(problem.detail ?? `The server answered with status ${answer.status}.`));
}

export async function request(method, path, body) {
  // A read that hangs is given up, so that polling and reconnecting go on. A change may take as long as it needs.
  const answer = await send(method, path, body, method === "GET" ? AbortSignal.timeout(20_000) : undefined);
  return answer.status === 204 ? null : answer.json();
}

/** A plain link could not carry the token. */
export async function download(path, filename) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await (await send("GET", path)).blob());
  link.download = filename;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

export const wearerPath = (name, rest = "") => `v1/wearers/${encodeURIComponent(name)}${rest}`;
export const sessionPath = (id, rest = "") => `v1/sessions/${encodeURIComponent(id)}${rest}`;
export const headsetPath = (name, rest = "") => `v1/headsets/${encodeURIComponent(name)}${rest}`;
