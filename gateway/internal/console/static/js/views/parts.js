// Small pieces that several views use.

/** @import {Child, Children, Props} from "../dom.js" */
/** @import {Tone} from "../words.js" */

import { h } from "../dom.js";
import { redraw } from "../state.js";
import { number, STATES } from "../words.js";

/**
 * Each tone's shape, as SVG path data that starts at its centre: a disc, a diamond, a triangle, a cross, a square, a speck.
 * @type {Record<Tone, string>}
 */
export const SHAPES = {
  good: "m-4.5 0a4.5 4.5 0 1 0 9 0a4.5 4.5 0 1 0-9 0",
  warn: "m0-5 5 5-5 5-5-5z",
  bad: "m0-5.5 6 10.5h-12z",
  off: "m-3.5-3.5 7 7m0-7-7 7",
  new: "m-4.5-4.5h9v9h-9z",
  faint: "m-2.5 0a2.5 2.5 0 1 0 5 0a2.5 2.5 0 1 0-5 0",
};

/** @param {Tone} tone */
export function mark(tone) {
  const shape = h("path.shape", { class: tone, d: `M0 0${SHAPES[tone]}` });
  return h("svg.mark", { viewBox: "-7 -7 14 14", "aria-hidden": true }, shape);
}

/** @type {(tone: Tone, ...words: Children) => Child} */
export function signal(tone, ...words) {
  return h("span.signal", { class: tone }, mark(tone), h("span", {}, words));
}

/** @param {string} state A participant's. */
export function stateSignal(state) {
  return signal(STATES[state]?.tone ?? "off", STATES[state]?.words ?? state);
}

/** @type {(tone: Tone, ...words: Children) => Child} */
export function notice(tone, ...words) {
  return h("p.notice", { class: tone, role: tone === "bad" ? "alert" : "status" }, mark(tone), h("span", {}, words));
}

/** @type {(heading: string, ...advice: Children) => Child} */
export function empty(heading, ...advice) {
  return h("div.empty", {}, h("strong", {}, heading), h("p", {}, advice));
}

/**
 * A button. One that is off can still hold the focus, so a live update never takes it away.
 * @type {(label: Child, action: () => unknown, props?: Props & {off?: boolean}) => Child}
 */
export function button(label, action, { off = false, ...props } = {}) {
  return h("button", { type: "button", "aria-disabled": off, onclick: () => void (off || action()), ...props }, label);
}

/** @type {(id: string, heading: string, tools: Child, ...content: Children) => Child} */
export function panel(id, heading, tools, ...content) {
  const head = h("header", {}, h("h2", { id: `${id}-title` }, heading), h("div.tools", {}, tools));
  return h("section.panel", { id, "aria-labelledby": `${id}-title` }, head, content);
}

/** @type {(headings: string[], rows: Children) => Child} */
export function table(headings, rows) {
  const head = headings.map((heading) => h("th", { scope: "col" }, heading));
  return h("table", {}, h("thead", {}, h("tr", {}, head)), h("tbody", {}, rows));
}

/**
 * One page of a list, and the controls to turn it.
 * @template T
 * @param {T[]} items
 * @param {{size: number, page: number, turn: (page: number) => void}} paging
 */
export function paged(items, { size, page, turn }) {
  const last = Math.max(0, Math.ceil(items.length / size) - 1);
  const at = Math.min(page, last);
  const shown = items.slice(at * size, (at + 1) * size);
  const controls = h(
    "footer.pager",
    {},
    h("span", {}, `${number(at * size + 1)}–${number(at * size + shown.length)} of ${number(items.length)}`),
    button("Previous", () => turn(at - 1), { off: at === 0 }),
    button("Next", () => turn(at + 1), { off: at === last }),
  );
  return { shown, controls: last > 0 && controls };
}

/**
 * The width of a figure's box. Figures are drawn to size, so that their text is never scaled.
 * @param {string} id
 */
export function widthOf(id) {
  const box = document.getElementById(id);
  if (!box) redraw(); // It can be measured once this drawing is on the page.
  return box?.clientWidth || 600;
}
