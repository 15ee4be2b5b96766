/** @import { ChatEvent, Methods } from "./types.js" */

/** The token lives as long as the tab, and travels only in a header, so another site cannot use it. */
export const session = {
  token: sessionStorage.getItem("token") ?? "",
  /** Why the gateway signed the user out, if it did. */
  ended: "",
  onchange() {},
  /** @param {string} token */
  async begin(token) {
    await post("health", {}, token);
    sessionStorage.setItem("token", this.token = token);
    this.onchange();
  },
  end(reason = "") {
    sessionStorage.removeItem("token");
    this.token = "";
    this.ended = reason;
    this.onchange();
  },
};

/** @param {string} method @param {object} params @param {string} token @param {AbortSignal} [signal] */
async function post(method, params, token, signal) {
  if (/[^ -~]/.test(token)) throw new Error("A token has only ASCII characters. Copy it again.");
  const headers = { Authorization: `Bearer ${token}`, "Content-Type": "application/json" };
  const response = await fetch(`api/${method}`, { method: "POST", headers, body: JSON.stringify(params), signal }).catch(() => {
    throw new Error("The gateway does not answer. Check that it is running.");
  });
  if (response.ok) return response;
  const body = await response.json().catch(() => undefined);
  if (response.status === 401 && token === session.token) session.end("The gateway's token has changed. Sign in again.");
  throw new Error(body?.error?.message ?? `The gateway answered with status ${response.status}.`);
}

/**
 * @template {keyof Methods} M
 * @param {M} method @param {Methods[M][0]} params @returns {Promise<Methods[M][1]>}
 */
export async function call(method, params) {
  return (await post(method, params, session.token)).json();
}

/**
 * Yields a run's events up to its last. A stream that breaks off is asked for again, and then
 * starts with what has happened so far.
 * @param {string} runId @param {AbortSignal} signal @returns {AsyncGenerator<ChatEvent>}
 */
export async function* follow(runId, signal) {
  for (let failures = 0; !signal.aborted; await new Promise((resume) => setTimeout(resume, 1000 << failures))) {
    try {
      for await (const event of events(await post("chat.follow", { runId }, session.token, signal))) {
        failures = 0;
        yield event;
        if (event.state !== "delta" && event.state !== "tool") return;
      }
    } catch (error) {
      if (++failures > 4) throw error;
    }
  }
}

/** @param {Response} response @returns {AsyncGenerator<ChatEvent>} */
async function* events(response) {
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = "", chunk; (chunk = await reader?.read()) && !chunk.done;) {
    const lines = (rest + chunk.value).split("\n");
    rest = lines.pop() ?? "";
    for (const line of lines) if (line.startsWith("data: ")) yield JSON.parse(line.slice(6));
  }
}
