import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { when } from "../lib/format.js";
import { address, badge, empty, live, page, table } from "../lib/parts.js";

/** @type {import("../lib/parts.js").View} */
export const sessions = (_, signal) => page("Sessions", "Each conversation has its own context. The most recent come first.",
  live(signal, async () => (await call("sessions.list", {})).sessions, (all) => [
    all?.length ? table(["Session", "Agent", "State", "#Turns", "Last active", "History"], all.map((session) => [
      h("a", { href: address("chat", { session: session.key }) }, session.key),
      session.agentId,
      session.running ? badge("running", "busy") : badge("idle"),
      String(session.turns),
      when(session.updatedAt),
      h("a", { href: address("trace", { sessionKey: session.key }), "aria-label": `Trace ${session.key}` }, "Trace"),
    ])) : empty("sessions", "No sessions yet", "A session begins with the first message to an agent, here or on a channel."),
  ], 15));
