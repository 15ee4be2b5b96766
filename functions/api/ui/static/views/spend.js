import { call } from "../lib/api.js";
import { h, svg } from "../lib/dom.js";
import { count, dollars } from "../lib/format.js";
import { empty, field, live, option, page, table } from "../lib/parts.js";

/** @import { Totals, Usage } from "../lib/types.js" */

const colours = 6;
const plotHeight = 196;
const dayMs = 86_400_000;

/** @param {Totals} totals */
const tokens = ({ usage }) => usage.input + usage.output + (usage.cacheRead ?? 0) + (usage.cacheWrite ?? 0);

/** @type {import("../lib/parts.js").View} */
export function spend(_, signal) {
  const period = h("select", {}, ...["7", "30", "90"].map((days) => option(days, `Last ${days} days`)));
  const results = () => live(signal, () => call("usage.get", { days: Number(period.value), by: ["day", "agent"] }), report);
  period.value = "30";
  let shown = results();
  period.onchange = () => shown.replaceWith(shown = results());
  return page("Spend", "What the models cost, by day and agent.", h("div", { class: "narrow" }, field("Period", period)), shown);
}

/** @param {Usage} usage */
function report(usage) {
  const { rows, total } = usage;
  if (!rows?.length) return [empty("spend", "Nothing spent", "No model was called in this period.")];
  return [
    h("div", { class: "figures" }, ...[["Cost", dollars(total.usd)], ["Tokens", count(tokens(total))], ["Model calls", count(total.calls)]]
      .map(([label, value]) => h("p", { class: "card pad" }, h("span", { class: "muted small" }, label), h("strong", {}, value)))),
    total.unpricedTokens ? h("p", { class: "muted small" }, `The cost leaves out ${count(total.unpricedTokens)} tokens of models with no known price.`) : null,
    chart(usage, rows),
    table(["Day", "Agent", "#Calls", "#Tokens", "#Cost"], rows.toSorted((a, b) => b.day.localeCompare(a.day))
      .map((row) => [row.day, row.agent, count(row.calls), count(tokens(row)), dollars(row.usd)])),
  ];
}

/** Stacked bars of cost, or of tokens if nothing has a price. @param {Usage} usage @param {NonNullable<Usage["rows"]>} rows */
function chart({ since, until, total }, rows) {
  const [title, measure, format] = total.usd > 0 ? ["Cost", (/** @type {Totals} */ row) => row.usd, dollars] : ["Tokens", tokens, count];
  const agents = [...new Set(rows.map((row) => row.agent))].sort();
  const days = (Date.parse(until) - Date.parse(since)) / dayMs + 1;
  /** @type {Record<string, number>} */
  const sums = {};
  const bars = rows.map((row) => ({ row, top: sums[row.day] = (sums[row.day] ?? 0) + measure(row) }));
  const highest = Math.max(...Object.values(sums)) || 1;
  const unit = 10 ** Math.floor(Math.log10(highest));
  const ceiling = Math.ceil(highest / unit) * unit;
  /** @param {number} value */
  const y = (value) => 12 + plotHeight * (1 - value / ceiling);
  return h("figure", { class: "card pad stack" },
    h("figcaption", { class: "row small" }, h("h2", { class: "grow" }, `${title} by day`),
      ...agents.map((agent, i) => h("span", { class: `legend series-${i % colours}` }, agent))),
    svg("svg", { class: "chart", role: "img", "aria-label": `${title} by day and agent. The table below has the figures.` },
      ...[0, ceiling / 2, ceiling].flatMap((value) =>
        [svg("line", { x2: "100%", y1: y(value), y2: y(value) }), svg("text", { x: -8, y: y(value) + 4, "text-anchor": "end" }, format(value))]),
      ...bars.map(({ row, top }) => svg("rect", {
        class: `series-${agents.indexOf(row.agent) % colours}`, rx: 2,
        x: `${((Date.parse(row.day) - Date.parse(since)) / dayMs + 0.15) * 100 / days}%`, width: `${70 / days}%`,
        y: y(top), height: y(0) - y(measure(row)),
      }, svg("title", {}, `${row.day}, ${row.agent}: ${format(measure(row))}`))),
      svg("text", { y: y(0) + 18 }, since),
      svg("text", { x: "100%", y: y(0) + 18, "text-anchor": "end" }, until)));
}
