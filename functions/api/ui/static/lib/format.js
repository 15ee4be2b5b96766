import { h } from "./dom.js";

/** @param {number} n */
export const count = (n) => n.toLocaleString("en", { notation: "compact", maximumFractionDigits: 1 });

/** Small sums keep the digits that tell them apart. @param {number} usd */
export const dollars = (usd) => usd.toLocaleString("en", { style: "currency", currency: "USD", maximumFractionDigits: usd < 1 ? 4 : 2 });

/** @param {number} ms */
export const duration = (ms) => ms < 1000 ? `${Math.round(ms)} ms` : ms < 120_000 ? `${(ms / 1000).toFixed(1)} s` : `${Math.round(ms / 60_000)} min`;

/** @param {string | number | undefined} at */
export function when(at) {
  if (!at) return "";
  const date = new Date(at);
  const today = date.toDateString() === new Date().toDateString();
  return h("time", { datetime: date.toISOString(), title: date.toString() },
    date.toLocaleString(undefined, { dateStyle: today ? undefined : "medium", timeStyle: "short" }));
}

/** @param {import("./types.js").Agent} agent */
export const nameOf = (agent) => agent.identity.name ?? agent.name ?? agent.id;
