import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { when } from "../lib/format.js";
import { action, address, empty, live, page, table } from "../lib/parts.js";

/** @type {import("../lib/parts.js").View} */
export const asides = (_, signal) => page("Set aside", "Messages that kept failing, and replies that could not be sent, are held here, so that their chats can go on.",
  live(signal, () => call("asides.list", {}), (list, refresh) => [
    list.asides.length ? table(["Session", "When", "Reason", "Action"], list.asides.map(({ id, sessionKey, at, reason }) => [
      sessionKey ? h("a", { href: address("trace", { sessionKey, since: "168h" }) }, sessionKey) : "None", when(at), reason,
      action("Retry", async () => {
        await call("asides.retry", { id }).finally(refresh);
        return "The message is queued again.";
      }, "primary"),
    ])) : empty("asides", "Nothing is set aside", "No message has been given up."),
  ], 30));
