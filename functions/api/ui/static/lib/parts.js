// The pieces that views are made of.
import { fill, h } from "./dom.js";
import { icon } from "./icons.js";

/** @import { Child } from "./dom.js" */
/** @import { Icon } from "./icons.js" */
/** @typedef {"good" | "bad" | "busy" | "plain"} Tone */
/** @typedef {(query: URLSearchParams, signal: AbortSignal) => HTMLElement} View the signal fires when the user leaves */

/** @param {string} title @param {string} lead @param {Child[]} children */
export const page = (title, lead, ...children) =>
  h("div", { class: "page" }, h("header", {}, h("h1", {}, title), h("p", { class: "muted" }, lead)), ...children);

/** @param {Icon} name @param {string} title @param {string} hint */
export const empty = (name, title, hint) =>
  h("div", { class: "empty" }, icon(name), h("h2", {}, title), h("p", { class: "muted" }, hint));

export const loading = () => h("div", { class: "loading", role: "status", "aria-label": "Loading" }, h("i"), h("i"), h("i"));

/** The gateway puts commands between backticks. @param {string} text */
export const withCode = (text) => text.split(/`([^`]+)`/).map((part, i) => i % 2 ? h("code", {}, part) : part);

/** @param {unknown} error @param {() => unknown} [retry] */
export const failure = (error, retry) => h("div", { class: "failure", role: "alert" }, icon("alert"),
  h("span", {}, ...withCode(error instanceof Error ? error.message : String(error))), retry && h("button", { onclick: retry }, "Try again"));

/** @param {string} text @param {Tone} [tone] */
export const badge = (text, tone = "plain") => h("span", { class: `badge ${tone}` }, text);

/** @param {string} label @param {HTMLElement} control */
export const field = (label, control) => h("label", { class: "field" }, h("span", {}, label), control);

/** @param {string} value @param {string} [label] */
export const option = (value, label = value) => h("option", { value }, label);

/** @param {string} view @param {Record<string, string>} query */
export const address = (view, query) => `#/${view}?${new URLSearchParams(query)}`;

/** @param {() => unknown} submit @param {string} style @param {Child[]} children */
export const form = (submit, style, ...children) =>
  h("form", { class: style, onsubmit: (event) => { event.preventDefault(); submit(); } }, ...children);

/** On a phone, each row becomes a stack of labelled lines. A heading that starts with # is for numbers. @param {string[]} headings @param {Child[][]} rows */
export function table(headings, rows) {
  const columns = headings.map((text) => ({ label: text.replace(/^#/, ""), style: text.startsWith("#") && "number" }));
  return h("div", { class: "card scroll" }, h("table", { class: "stacks" },
    h("thead", {}, h("tr", {}, ...columns.map(({ label, style }) => h("th", { scope: "col", class: style }, label)))),
    h("tbody", {}, ...rows.map((row) => h("tr", {}, ...row.map((cell, i) =>
      h("td", { class: columns[i].style, "data-label": columns[i].label }, h("div", {}, cell))))))));
}

/** A button that does its work once at a time, and says how it went. @param {string} label @param {() => Promise<string>} work @param {string} [style] */
export function action(label, work, style) {
  const button = h("button", { class: style, onclick: async () => {
    button.disabled = true;
    const toast = await work().then((done) => h("div", { class: "card pad" }, done), (error) => failure(error));
    button.disabled = false;
    document.querySelector(".toasts")?.replaceChildren(toast);
    setTimeout(() => toast.remove(), 8000);
  } }, label);
  return button;
}

/**
 * Shows what load returns, and with a period keeps it fresh, but only while the view is open in a
 * visible tab. Unchanged data is not drawn again, so focus and selection stay.
 * @template T
 * @param {AbortSignal} signal @param {() => Promise<T>} load
 * @param {(data: T, refresh: () => Promise<void>) => Child[]} draw @param {number} [seconds]
 */
export function live(signal, load, draw, seconds) {
  const region = h("div", { class: "stack" }, loading());
  let shown = "", timer = 0, latest = 0;
  async function refresh() {
    clearTimeout(timer);
    if (signal.aborted || (seconds && document.hidden)) return;
    const mine = ++latest;
    try {
      const data = await load();
      if (mine !== latest) return;
      if (JSON.stringify(data) !== shown) fill(region, ...draw(data, refresh));
      shown = JSON.stringify(data);
    } catch (error) {
      if (mine !== latest) return;
      shown = "";
      fill(region, failure(error, refresh));
    }
    if (seconds) timer = setTimeout(refresh, seconds * 1000);
  }
  if (seconds) document.addEventListener("visibilitychange", refresh, { signal });
  refresh();
  return region;
}

export const brand = () => h("div", { class: "brand" }, h("img", { src: "icon.svg", alt: "", width: 28, height: 28 }), "Spiny");
