import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { duration, when } from "../lib/format.js";
import { address, badge, empty, field, form, live, option, page, withCode } from "../lib/parts.js";

/** @type {Record<string, import("../lib/parts.js").Tone>} */
const tones = { done: "good", stopped: "bad" };

/** @type {import("../lib/parts.js").View} */
export function trace(query, signal) {
  const filters = { sender: "Sender", sessionKey: "Session", message: "Message" };
  const chosen = Object.keys(filters).find((name) => query.has(name)) ?? "sender";
  const by = h("select", {}, ...Object.entries(filters).map(([name, label]) => option(name, label)));
  const value = h("input", { value: query.get(chosen) ?? "", placeholder: "All" });
  const since = h("select", {}, option("1h", "Last hour"), option("24h", "Last day"), option("168h", "Last week"));
  by.value = chosen;
  since.value = query.get("since") ?? "24h";
  const params = () => ({ [by.value]: value.value.trim(), since: since.value });
  const results = () => live(signal, () => call("trace.get", params()), ({ messages, note }) => messages?.length
    ? [...messages.map(story), note && h("p", { class: "muted small" }, note)]
    : [empty("trace", "No messages found", note ?? "")]);
  let shown = results();
  function search() {
    history.replaceState(null, "", address("trace", params()));
    shown.replaceWith(shown = results());
  }
  return page("Trace", "What became of each message, step by step, and why.",
    form(search, "row", field("Find by", by), field("Id or key", value), field("Period", since), h("button", { class: "primary" }, "Search")), shown);
}

/** @param {import("../lib/types.js").Story} told */
function story({ message, sender, sessionKey, state, summary, fix, steps }) {
  const tone = tones[state] ?? "busy";
  return h("article", { class: "card pad stack" },
    h("div", {},
      h("div", { class: "row" }, h("h2", { class: "grow" }, summary), badge(state, tone), h("span", { class: "muted small" }, when(steps[0].at))),
      h("code", { class: "muted" }, [message, sender && `from ${sender}`, sessionKey].filter(Boolean).join(" · "))),
    h("ol", { class: "steps" }, ...steps.map(({ at, step, detail }, i) => h("li", { class: i === steps.length - 1 ? tone : "plain" },
      h("span", {}, h("strong", {}, step), " ", detail),
      h("span", { class: "muted number" }, `+${duration(Date.parse(at) - Date.parse(steps[0].at))}`)))),
    fix && h("p", {}, h("strong", {}, "Fix: "), ...withCode(fix)));
}
