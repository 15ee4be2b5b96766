import { svg } from "./dom.js";

const outlines = {
  chat: "M6 4h12a3 3 0 0 1 3 3v7a3 3 0 0 1-3 3h-7l-5 4v-4a3 3 0 0 1-3-3V7a3 3 0 0 1 3-3z",
  agents: "M7 8h10a3 3 0 0 1 3 3v6a3 3 0 0 1-3 3H7a3 3 0 0 1-3-3v-6a3 3 0 0 1 3-3zM12 8V4M9 13v2M15 13v2",
  sessions: "M12 3l9 5-9 5-9-5zM3 12.5l9 5 9-5M3 17l9 5 9-5",
  subagents: "M3 3h7v5H3zM14 9h7v5h-7zM14 17h7v5h-7zM6.5 8v11.5H14M6.5 11.5H14",
  pairing: "M9 4a4 4 0 1 0 0 8 4 4 0 0 0 0-8zM2 21a7 6 0 0 1 14 0M16 11l2 2 4-4",
  spend: "M3 21h18M6 17v-5M12 17V4M18 17V9",
  asides: "M3 13l3-8h12l3 8v6H3zM3 13h5l1 3h6l1-3h5",
  trace: "M2 12h4l3-8 6 16 3-8h4",
  send: "M12 19V5M6 11l6-6 6 6",
  stop: "M7 7h10v10H7z",
  plus: "M12 5v14M5 12h14",
  tool: "M5 7l5 5-5 5M13 17h6",
  alert: "M12 3l10 18H2zM12 10v5M12 18v.1",
  theme: "M20 14A8 8 0 1 1 10 4a6.5 6.5 0 0 0 10 10z",
  leave: "M10 4H4v16h6M10 12h11M17 8l4 4-4 4",
};

/** @typedef {keyof typeof outlines} Icon */

/** @param {Icon} name */
export function icon(name) {
  return svg("svg", { class: "icon", viewBox: "0 0 24 24", "aria-hidden": "true" }, svg("path", { d: outlines[name] }));
}
