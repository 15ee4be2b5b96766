import { call } from "../lib/api.js";
import { Conversation } from "../lib/conversation.js";
import { fill, h } from "../lib/dom.js";
import { nameOf } from "../lib/format.js";
import { icon } from "../lib/icons.js";
import { address, failure, field, form, loading, option } from "../lib/parts.js";

/** @import { Agent, Session } from "../lib/types.js" */

/** The session that the Chat link returns to. */
let last = "";
/** The picker that was just used, which gets the focus back so that arrow keys can go on. */
let picked = "";
/** Unsent text by session. @type {Map<string, string>} */
const drafts = new Map();

/** @param {number} length */
const randomID = (length) => Array.from(crypto.getRandomValues(new Uint8Array(length)), (byte) => (byte % 36).toString(36)).join("");

/** @type {import("../lib/parts.js").View} */
export function chat(query, signal) {
  const view = h("div", { class: "chat" }, h("div", { class: "page" }, loading()));
  async function open() {
    const { agents, defaultId } = await call("agents.list", {});
    const wanted = query.get("session") ?? last;
    const agent = agents.find(({ id }) => id === wanted.split(":")[1]) ?? agents.find(({ id }) => id === defaultId) ?? agents[0];
    const { sessions } = await call("sessions.list", { agentId: agent.id });
    if (signal.aborted) return;
    const key = last = wanted || agent.mainSessionKey;
    fill(view, h("h1", { class: "unseen" }, "Chat"), pickers(agents, agent, sessions ?? [], key), ...talk(agent, key, signal));
    document.getElementById(picked || (matchMedia("(hover: none)").matches ? "session" : "message"))?.focus();
    picked = "";
  }
  const start = () => open().catch((error) => fill(view, h("div", { class: "page" }, failure(error, start))));
  start();
  return view;
}

/** @param {Agent[]} agents @param {Agent} agent @param {Session[]} sessions @param {string} key */
function pickers(agents, agent, sessions, key) {
  /** @param {string} session */
  const go = (session, from = "") => { picked = from; location.hash = address("chat", { session }); };
  const who = h("select", { id: "agent" }, ...agents.map((each) => option(each.mainSessionKey, nameOf(each))));
  const keys = new Set([agent.mainSessionKey, key, ...sessions.map((each) => each.key)]);
  const where = h("select", { id: "session" }, ...[...keys].map((each) => option(each, each.replace(`agent:${agent.id}:`, ""))));
  who.value = agent.mainSessionKey;
  where.value = key;
  for (const select of [who, where]) select.onchange = () => go(select.value, select.id);
  return h("header", {}, field("Agent", who), field("Session", where),
    h("button", { id: "new", "aria-label": "New session", onclick: () => go(`agent:${agent.id}:web-${randomID(6)}`) }, icon("plus"), h("span", {}, "New session")));
}

/** @param {Agent} agent @param {string} sessionKey @param {AbortSignal} signal */
function talk(agent, sessionKey, signal) {
  const problem = h("div");
  /** @param {unknown} error */
  const report = (error) => fill(problem, failure(error));
  const input = h("textarea", { id: "message", rows: 1, "aria-label": "Message", placeholder: `Message ${nameOf(agent)}` }, drafts.get(sessionKey));
  const stop = h("button", { id: "stop", type: "button", hidden: true, "aria-label": "Stop", onclick: () => {
    call("chat.abort", { sessionKey }).catch(report);
    input.focus();
  } }, icon("stop"));
  const conversation = new Conversation(sessionKey, signal, (busy) => { stop.hidden = !busy; });
  // A message that is sent again after an error keeps its key, so it is never answered twice.
  let unsure = { text: "", key: "" };
  async function send() {
    const text = input.value.trim();
    if (!text) return;
    const key = unsure.text === text ? unsure.key : randomID(24);
    input.value = "";
    unsure = { text: "", key: "" };
    fill(problem);
    await conversation.send(text, key).catch((error) => {
      unsure = { text, key };
      input.value = `${text}\n${input.value}`.trim();
      report(error);
    });
  }
  input.onkeydown = (event) => {
    if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
    event.preventDefault();
    send();
  };
  signal.addEventListener("abort", () => drafts.set(sessionKey, input.value));
  return [conversation.element, h("footer", {}, problem,
    form(send, "composer card", input, stop, h("button", { class: "primary", "aria-label": "Send" }, icon("send"))))];
}
