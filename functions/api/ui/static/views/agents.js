import { call } from "../lib/api.js";
import { channels } from "../lib/channels.js";
import { fill, h } from "../lib/dom.js";
import { nameOf } from "../lib/format.js";
import { address, badge, field, form, live, option, page, table } from "../lib/parts.js";

/** @import { Agent, Explanation, Match } from "../lib/types.js" */

/** @type {import("../lib/parts.js").View} */
export const agents = (_, signal) => page("Agents", "Who answers, and which messages reach them.",
  live(signal, () => call("agents.list", {}), (list) => [h("div", { class: "grid" }, ...list.agents.map(card))]), tester(signal));

/** @param {Match} match */
const describe = ({ channel, accountId, peer, guildId, roles, teamId }) => [
  channel, accountId && `account ${accountId}`, peer && `${peer.kind} ${peer.id}`,
  guildId && `server ${guildId}`, roles && `roles ${roles.join(", ")}`, teamId && `team ${teamId}`,
].filter(Boolean).join(" · ");

/** @param {Agent} agent */
function card(agent) {
  const bindings = (agent.bindings ?? []).map(({ match }) => h("li", { class: "busy" }, describe(match)));
  return h("article", { class: "card pad stack" },
    h("div", { class: "row" },
      h("span", { class: "avatar", "aria-hidden": "true" }, agent.identity.emoji ?? [...nameOf(agent)][0].toUpperCase()),
      h("div", { class: "grow" }, h("h2", {}, nameOf(agent)), h("p", { class: "muted small" }, `${agent.id} · ${agent.model.primary}`)),
      agent.default && badge("default", "busy"),
      h("a", { href: address("chat", { session: agent.mainSessionKey }), "aria-label": `Chat with ${nameOf(agent)}` }, "Chat")),
    h("ul", { class: "steps", "aria-label": "Bindings" }, ...bindings,
      (agent.default || !bindings.length) && h("li", { class: "plain muted" }, agent.default ? "Whatever no binding matches" : "No bindings")));
}

/** @param {AbortSignal} signal */
function tester(signal) {
  const channel = h("select", {}, ...channels.map(({ name }) => option(name)));
  const kind = h("select", {}, ...["direct", "group", "channel"].map((name) => option(name)));
  const peer = h("input", { name: "peer", required: true });
  const [account, guild, roles, team] = ["default", "Optional", "Optional, with commas", "Optional"].map((placeholder) => h("input", { placeholder }));
  const [withGuilds, withTeams] = [channels.filter(({ guilds }) => guilds), channels.filter(({ teams }) => teams)];
  const extras = [
    { on: withGuilds, input: guild, label: "Server id" }, { on: withGuilds, input: roles, label: "Role ids" }, { on: withTeams, input: team, label: "Team id" },
  ].map((extra) => ({ ...extra, node: field(extra.label, extra.input) }));
  function showExtras() {
    for (const { on, input, node } of extras) {
      node.hidden = !on.some(({ name }) => name === channel.value);
      input.value = "";
    }
  }
  channel.onchange = showExtras;
  showExtras();
  const result = h("div", { role: "status" });
  const explain = () => call("route.explain", {
    channel: channel.value, peer: `${kind.value}:${peer.value.trim()}`, accountId: account.value.trim(),
    guildId: guild.value.trim(), teamId: team.value.trim(), roles: roles.value.split(/[\s,]+/).filter(Boolean),
  });
  return h("section", { class: "card pad stack" }, h("h2", {}, "Where would this message go?"),
    form(() => fill(result, live(signal, explain, verdict)), "row", field("Channel", channel), field("Account", account), field("Kind of chat", kind),
      field("Sender or chat id", peer), ...extras.map(({ node }) => node), h("button", { class: "primary" }, "Find out")),
    result);
}

/** @param {Explanation} route */
const verdict = (route) => [
  ...(route.broadcast?.agents ?? [route]).map(({ agentId, sessionKey }) =>
    h("p", {}, "It goes to ", h("strong", {}, agentId), " in ", h("code", {}, sessionKey), " ", badge(route.broadcast ? "broadcast" : route.matchedBy, "good"))),
  route.warning && h("p", { class: "muted" }, route.warning),
  route.bindings?.length ? table(["Binding", "Agent", "Verdict"], route.bindings.map(({ match, agentId, won, reason }) =>
    [describe(match), agentId, h("span", {}, won && badge("wins", "good"), " ", reason)])) : null,
];
