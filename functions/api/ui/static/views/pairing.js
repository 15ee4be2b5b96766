import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { when } from "../lib/format.js";
import { action, empty, live, page, table } from "../lib/parts.js";

/** A sender chooses the name, so the id is shown too, out of reach of the name's writing direction. @param {import("../lib/types.js").Party} party */
const who = ({ sender, channel, accountId }) => [
  h("div", {}, h("bdi", {}, sender.name ?? sender.username), h("div", { class: "muted small" }, sender.id)),
  `${channel} · ${accountId}`,
];

/** @type {import("../lib/parts.js").View} */
export const pairing = (_, signal) => page("Pairing", "A stranger who writes to a bot gets a code. Approve only a code that you expect.",
  live(signal, () => call("pairing.list", {}), ({ pending, approved }, refresh) => [
    pending?.length ? table(["Sender", "Account", "Code", "Expires", "Action"], pending.map((request) => [
      ...who(request), h("code", {}, request.code), when(request.expiresAt),
      action("Approve", async () => {
        await call("pairing.approve", { channel: request.channel, code: request.code }).finally(refresh);
        return `Approved ${request.sender.id}.`;
      }, "primary"),
    ])) : empty("pairing", "Nobody is waiting", "New requests appear here by themselves."),
    ...approved?.length ? [h("h2", {}, "Approved"), table(["Sender", "Account", "Since", "Action"], approved.map((approval) => [
      ...who(approval), when(approval.approvedAt),
      action("Revoke", async () => {
        await call("pairing.revoke", { channel: approval.channel, accountId: approval.accountId, user: approval.sender.id }).finally(refresh);
        return `Revoked ${approval.sender.id}.`;
      }),
    ]))] : [],
  ], 10));
