import { session } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { brand, failure, field, form, loading } from "../lib/parts.js";

/** @param {string | null} linked the token that came with the link, which is tried at once */
export function signIn(linked) {
  const input = h("input", { name: "token", type: "password", autocomplete: "off", required: true, autofocus: true, value: linked ?? "" });
  const status = h("div", {}, session.ended && failure(session.ended));
  function submit() {
    fill(status, loading());
    session.begin(input.value.trim()).catch((error) => fill(status, failure(error)));
  }
  if (linked) submit();
  return h("main", { class: "signin" }, form(submit, "card stack", brand(), h("h1", {}, "Sign in"),
    h("p", { class: "muted" }, "Open the link that the gateway printed when it started, or paste its token."),
    field("Gateway token", input), h("button", { class: "primary" }, "Sign in"), status));
}
