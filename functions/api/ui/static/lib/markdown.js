// Markdown goes straight to DOM nodes, so no text is ever parsed as HTML. Any prefix of a
// document renders too, which is what a streamed answer is.
import { h } from "./dom.js";

/** Deeper nesting is shown as plain text. */
const maxDepth = 8;

const fence = /^ {0,3}(`{3,}|~{3,})([^`]*)$/;
const heading = /^ {0,3}(#{1,6}) +(.*)/;
const rule = /^ {0,3}([-*_])(?: *\1){2,} *$/;
const quote = /^ {0,3}> ?/;
const item = /^( *)([-*+]|\d{1,9}[.)]) +/;

// Each span has a bounded length, which keeps a text full of unclosed marks linear to scan.
const span = new RegExp([
  /\\(?<escaped>[!-/:-@[-`{-~])/,
  /(?<ticks>`{1,3})(?<code>[^`].{0,999}?)\k<ticks>/,
  /!?\[(?<label>[^[\]]{0,500})\]\((?<target>(?:[^\s()]|\([^\s()]*\)){1,2000})(?: "[^"]{0,200}")?\)/,
  /<?(?<bare>https?:\/\/[^\s<>]{0,2000}[^\s<>.,;:!?)'"*])>?/,
  /\*\*(?<strong>\S.{0,999}?)\*\*(?!\*)/,
  /~~(?<del>\S.{0,999}?)~~/,
  /(?<![\w*])(?<mark>[*_])(?<em>[^\s*_].{0,999}?)(?<!\s)\k<mark>(?!\w)/,
].map((pattern) => pattern.source).join("|"), "g");

/** @typedef {(lines: string[], at: number, depth: number) => [Node, number] | undefined} Reader reads a block and says where the next starts */

/** @param {string} text */
export function markdown(text) {
  return h("div", { class: "markdown" }, ...blocks(text.split(/\r?\n/), 0));
}

/** @param {string[]} lines @param {number} depth @returns {Node[]} */
function blocks(lines, depth) {
  if (depth > maxDepth) return [h("p", {}, lines.join("\n"))];
  const nodes = [];
  for (let at = skip(lines, 0, blank); at < lines.length; at = skip(lines, at, blank)) {
    const [node, next] = code(lines, at, depth) ?? line(lines, at, depth) ?? quotation(lines, at, depth)
      ?? list(lines, at, depth) ?? table(lines, at, depth) ?? paragraph(lines, at);
    nodes.push(node);
    at = next;
  }
  return nodes;
}

/** @param {string} text */
const blank = (text) => text.trim() === "";

/** @param {string[]} lines @param {number} at @param {(line: string, at: number) => boolean} test */
function skip(lines, at, test) {
  while (at < lines.length && test(lines[at], at)) at++;
  return at;
}

/** @type {Reader} */
function code(lines, at) {
  const open = fence.exec(lines[at]);
  if (!open) return;
  const end = skip(lines, at + 1, (text) => !(text.trim().startsWith(open[1]) && /^[`~]+$/.test(text.trim())));
  const body = h("code", {}, lines.slice(at + 1, end).join("\n"));
  return [h("pre", { tabindex: 0, "data-language": open[2].trim() || undefined }, body), end + 1];
}

/** @type {Reader} */
function line(lines, at) {
  if (rule.test(lines[at])) return [h("hr"), at + 1];
  const title = heading.exec(lines[at]);
  if (title) return [h(title[1].length < 3 ? "h2" : "h3", {}, ...inline(title[2])), at + 1];
}

/** @type {Reader} */
function quotation(lines, at, depth) {
  const end = skip(lines, at, (text) => quote.test(text));
  if (end > at) return [h("blockquote", {}, ...blocks(lines.slice(at, end).map((text) => text.replace(quote, "")), depth + 1)), end];
}

/** @type {Reader} */
function list(lines, at, depth) {
  const first = item.exec(lines[at]);
  if (!first) return;
  const ordered = /\d/.test(first[2]);
  const node = ordered ? h("ol", { start: parseInt(first[2]) }) : h("ul");
  for (let mark; (mark = item.exec(lines[at] ?? "")) && /\d/.test(mark[2]) === ordered;) {
    const { 0: { length: width }, 1: { length: indent } } = mark;
    const end = skip(lines, at + 1, (text) => blank(text) || text.search(/\S/) > indent);
    const rest = lines.slice(at + 1, end).map((text) => text.slice(Math.max(0, Math.min(width, text.search(/\S/)))));
    node.append(h("li", {}, ...blocks([lines[at].slice(width), ...rest], depth + 1)));
    at = end;
  }
  return [node, at];
}

/** @param {string} row */
const cells = (row) => row.trim().replace(/^\||\|$/g, "").split(/(?<!\\)\|/).map((cell) => cell.trim());

/** @param {string[]} lines @param {number} at */
const startsTable = (lines, at) => lines[at].includes("|") && cells(lines[at + 1] ?? "").every((cell) => /^:?-+:?$/.test(cell));

/** @type {Reader} */
function table(lines, at) {
  if (!startsTable(lines, at)) return;
  const align = cells(lines[at + 1]).map((cell) => cell.endsWith(":") && (cell.startsWith(":") ? "center" : "number"));
  /** @param {"th" | "td"} tag @param {string} text */
  const row = (tag, text) => h("tr", {}, ...cells(text).map((cell, i) => h(tag, { class: align[i] }, ...inline(cell))));
  const end = skip(lines, at + 2, (text) => text.includes("|"));
  const body = h("tbody", {}, ...lines.slice(at + 2, end).map((text) => row("td", text)));
  return [h("div", { class: "card scroll" }, h("table", {}, h("thead", {}, row("th", lines[at])), body)), end];
}

/** @param {string[]} lines @param {number} at @returns {[Node, number]} */
function paragraph(lines, at) {
  const end = skip(lines, at + 1, (text, i) =>
    !blank(text) && !startsTable(lines, i) && ![fence, heading, rule, quote, item].some((start) => start.test(text)));
  return [h("p", {}, ...inline(lines.slice(at, end).join("\n"))), end];
}

/** @param {string} text @returns {(Node | string)[]} */
function inline(text, depth = 0) {
  if (depth > maxDepth) return [text];
  const nodes = [];
  let at = 0;
  for (const match of text.matchAll(span)) {
    nodes.push(text.slice(at, match.index), styled(match, depth + 1));
    at = match.index + match[0].length;
  }
  return [...nodes, text.slice(at)];
}

/** @param {RegExpExecArray} match @param {number} depth */
function styled({ 0: source, groups: found = {} }, depth) {
  if (found.code) return h("code", {}, found.code);
  if (found.target) return link(found.target, found.label || found.target) ?? source;
  if (found.bare) return link(found.bare, found.bare) ?? source;
  for (const tag of /** @type {const} */ (["strong", "del", "em"])) {
    if (found[tag]) return h(tag, {}, ...inline(found[tag], depth));
  }
  return found.escaped;
}

/** An image becomes a link too: loading it would tell its host what a model put in the address. @param {string} href @param {string} label */
function link(href, label) {
  if (/^(https?:\/\/|mailto:)/i.test(href)) return h("a", { href, title: href, target: "_blank", rel: "noopener noreferrer" }, label);
}
