// The slider that takes a session's page back to any moment of its history.

/** @import {Opened} from "../pages.js" */

import { reportDialog } from "../dialogs/report.js";
import { h } from "../dom.js";
import { connected, now, state } from "../state.js";
import { travel } from "../sync.js";
import { dated } from "../words.js";
import { button } from "./parts.js";

/** @param {Opened} opened */
export function timeline(opened) {
  const { latest, at } = opened;
  if (!latest || !state.status?.history) return null;
  // The session began within the millisecond that its time is cut to.
  const start = Date.parse(latest.start_time) + 1;
  const seconds = Math.max(
    1,
    Math.ceil(((latest.release_time ? Date.parse(latest.release_time) : now()) - start) / 1000),
  );
  const end = latest.release_time ? "The end" : "Now";
  const words = at === undefined ? end : dated(at);
  const slider = h("input", {
    id: "moment",
    type: "range",
    min: 0,
    max: seconds,
    value: at === undefined ? seconds : Math.round((at - start) / 1000),
    "aria-valuetext": words,
    oninput: ({ target }) => travel(opened, target.value === target.max ? undefined : start + 1000 * target.value),
  });
  return h(
    "div.timeline",
    { class: at !== undefined && "past" },
    h("label", { for: "moment" }, "History"),
    slider,
    h("time", {}, words),
    button(`Back to ${end.toLowerCase()}`, () => travel(opened), { id: "present", off: at === undefined }),
    button("Report", () => reportDialog(opened), { id: "report", off: !connected() }),
  );
}
