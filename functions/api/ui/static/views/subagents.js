import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { when } from "../lib/format.js";
import { address, badge, empty, live, page } from "../lib/parts.js";

/** @import { Run } from "../lib/types.js" */

/** @type {Record<string, import("../lib/parts.js").Tone>} */
const tones = { running: "busy", ok: "good", error: "bad", timeout: "bad" };

/** Leaves out the running time, which would redraw the tree at every poll. @param {Run} run @returns {Run} */
const steady = ({ name, status, parentSessionKey, childSessionKey, createdAt, children }) =>
  ({ name, status, parentSessionKey, childSessionKey, createdAt, children: children.map(steady) });

/** @type {import("../lib/parts.js").View} */
export const subagents = (_, signal) => page("Sub-agents", "Work that agents have handed on, under the session that asked for it.",
  live(signal, async () => (await call("subagents.list", { all: true })).runs.map(steady), (runs) => runs.length
    ? [...new Set(runs.map((run) => run.parentSessionKey))].map((session) => h("section", { class: "tree" },
      h("div", {}, h("a", { href: address("chat", { session }) }, session), branch(runs.filter((run) => run.parentSessionKey === session)))))
    : [empty("subagents", "No sub-agents", "When an agent spawns one, it appears here as it runs.")], 3));

/** @param {Run[]} runs @returns {HTMLElement} */
const branch = (runs) => h("ul", { class: "tree" }, ...runs.map((run) => h("li", {},
  h("div", { class: "card pad row" },
    h("a", { class: "grow", href: address("chat", { session: run.childSessionKey }) }, run.name),
    h("span", { class: "muted small" }, when(run.createdAt)), badge(run.status, tones[run.status])),
  run.children.length > 0 && branch(run.children))));
