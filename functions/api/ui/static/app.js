import { session } from "./lib/api.js";
import { fill, h } from "./lib/dom.js";
import { icon } from "./lib/icons.js";
import { brand } from "./lib/parts.js";
import { agents } from "./views/agents.js";
import { asides } from "./views/asides.js";
import { chat } from "./views/chat.js";
import { pairing } from "./views/pairing.js";
import { sessions } from "./views/sessions.js";
import { signIn } from "./views/signin.js";
import { spend } from "./views/spend.js";
import { subagents } from "./views/subagents.js";
import { trace } from "./views/trace.js";

/** @type {{id: import("./lib/icons.js").Icon, title: string, view: import("./lib/parts.js").View}[]} */
const places = [
  { id: "chat", title: "Chat", view: chat },
  { id: "agents", title: "Agents", view: agents },
  { id: "sessions", title: "Sessions", view: sessions },
  { id: "subagents", title: "Sub-agents", view: subagents },
  { id: "pairing", title: "Pairing", view: pairing },
  { id: "spend", title: "Spend", view: spend },
  { id: "asides", title: "Set aside", view: asides },
  { id: "trace", title: "Trace", view: trace },
];

const root = document.documentElement;
const main = h("main", { tabindex: -1 });
const nav = h("nav", { "aria-label": "Views" });
const shell = h("div", { class: "shell" },
  h("button", { class: "skip", onclick: () => main.focus() }, "Skip to content"),
  h("header", { class: "rail" }, brand(), nav, h("footer", {},
    h("button", { onclick: switchTheme }, icon("theme"), h("span", {}, "Switch theme")),
    h("button", { id: "sign-out", onclick: () => session.end() }, icon("leave"), h("span", {}, "Sign out")))),
  main, h("div", { class: "toasts", role: "status" }));

let visit = new AbortController();

function switchTheme() {
  const dark = root.dataset.theme ? root.dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  localStorage.setItem("theme", root.dataset.theme = dark ? "light" : "dark");
}

function show() {
  visit.abort();
  visit = new AbortController();
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  if (token) history.replaceState(null, "", location.pathname);
  if (token || !session.token) {
    document.title = "Sign in · Spiny";
    return fill(document.body, signIn(token));
  }
  const [, id, query] = /^#\/(\w+)\??(.*)/.exec(location.hash) ?? [];
  const here = places.find((place) => place.id === id) ?? places[0];
  document.title = `${here.title} · Spiny`;
  fill(nav, ...places.map((place) => h("a", { href: `#/${place.id}`, "aria-current": place === here && "page" },
    icon(place.id), h("span", {}, place.title))));
  fill(main, here.view(new URLSearchParams(query), visit.signal));
  if (!shell.isConnected) fill(document.body, shell);
  main.focus();
  main.scrollTo(0, 0);
}

root.dataset.theme = localStorage.getItem("theme") ?? "";
addEventListener("hashchange", show);
session.onchange = show;
show();
