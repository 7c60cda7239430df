// Suggestions under a field, as one types. In a field of several lines they are for the line with the caret.

/** @import {Child, View} from "./dom.js" */
/** @typedef {HTMLInputElement | HTMLTextAreaElement} Control */
/** @typedef {{kind: "KEY" | "VALUE" | "LABEL" | "USER", key?: string, session_id?: string}} Wanted */

import { get } from "./api.js";
import { h } from "./dom.js";
import { change } from "./state.js";

/** The one list that can be open. `asks` tells the latest request from earlier ones. */
const list = { control: "", words: /** @type {string[]} */ ([]), active: -1, asks: 0 };

function close() {
  change(list, { control: "", words: [], active: -1, asks: list.asks + 1 });
}

/** @param {Control} control Where the line with the caret starts and ends. */
function lineOf({ value, selectionStart }) {
  const start = value.slice(0, selectionStart ?? 0).lastIndexOf("\n") + 1;
  const end = value.indexOf("\n", start);
  return [start, end < 0 ? value.length : end];
}

/** @type {(control: Control, wanted: Wanted) => Promise<void>} */
async function ask(control, { kind, ...about }) {
  const [mine, text] = [++list.asks, control.value.slice(...lineOf(control)).trim()];
  if (kind === "USER" && !text) return close();
  change(list, { active: -1 });
  // Typing works without them, and the page says if the gateway is lost.
  const reply = await get("suggestions", { kind: `SUGGESTION_KIND_${kind}`, text, ...about }).catch(() => undefined);
  if (mine !== list.asks) return;
  const given = control.value.split("\n").map((line) => line.trim());
  const words = (reply?.suggestions ?? []).filter((/** @type {string} */ word) => !given.includes(word));
  // An entry that was chosen while the reply was on its way stays chosen.
  change(list, { control: control.id, words, active: words.indexOf(list.words[list.active]) });
  reveal(list.active < 0 ? "suggestions" : `suggestion-${list.active}`);
}

/** @param {string} id What is to be in sight once the page is drawn again. */
function reveal(id) {
  setTimeout(() => document.getElementById(id)?.scrollIntoView({ block: "nearest" }));
}

/** @type {(control: Control, word: string) => void} */
function take(control, word) {
  const [start, end] = lineOf(control);
  control.setRangeText(word, start, end, "end");
  control.dispatchEvent(new Event("input", { bubbles: true }));
  close();
}

/** @param {KeyboardEvent & {target: Control}} event */
function onkeydown(event) {
  const { words, active } = list;
  if (event.key === "Enter" && active < 0) return close();
  if (event.target.id !== list.control || words.length === 0) return;
  if (event.key === "ArrowDown") change(list, { active: (active + 1) % words.length });
  else if (event.key === "ArrowUp") change(list, { active: (active < 1 ? words.length : active) - 1 });
  else if (event.key === "Escape") close();
  else if (event.key === "Enter") take(event.target, words[active]);
  else return;
  event.preventDefault();
  reveal(`suggestion-${list.active}`);
}

/**
 * Gives suggestions to an input or a textarea that has an ID.
 * @type {(control: View, wanted: () => Wanted) => Child}
 */
export function suggesting(control, wanted) {
  const { id, oninput } = control.props;
  const words = id === list.control ? list.words : [];
  const props = {
    ...control.props,
    role: "combobox",
    autocomplete: "off",
    autocapitalize: "off",
    spellcheck: "false",
    "aria-autocomplete": "list",
    "aria-expanded": words.length > 0,
    "aria-controls": "suggestions",
    "aria-activedescendant": words[list.active] && `suggestion-${list.active}`,
    onblur: close,
    onkeydown,
    /** @param {{target: Control}} event */
    onfocus: ({ target }) => target.value || ask(target, wanted()),
    /** @param {Event & {target: Control}} event */
    oninput: (event) => {
      if (typeof oninput === "function") oninput(event);
      ask(event.target, wanted());
    },
  };
  const options = words.map((word, i) => {
    const onclick = () => take(/** @type {Control} */ (document.getElementById(String(id))), word);
    return h("bdi", { id: `suggestion-${i}`, role: "option", "aria-selected": i === list.active, onclick }, word);
  });
  // The field keeps the focus through a click in the list.
  const box = {
    id: "suggestions",
    role: "listbox",
    tabindex: -1,
    onmousedown: (/** @type {Event} */ e) => e.preventDefault(),
  };
  return h("span.combo", {}, { ...control, props }, words.length > 0 && h("span.suggestions", box, options));
}
