// Who is in the session, by system. Rows keep their order, so none moves away from the pointer
// because its state changed.

/** @import {Child} from "../dom.js" */
/** @import {Opened} from "../pages.js" */
/** @import {Participant, Session} from "../types.js" */

import { byID, h } from "../dom.js";
import { change } from "../state.js";
import { age, reasonOf, STATES, shortName, tally } from "../words.js";
import { pick } from "./explain.js";
import { button, empty, paged, panel, signal, stateSignal, table } from "./parts.js";

const PAGE_SIZE = 100;

/** @type {(opened: Opened, session: Session) => Child} */
export function participantsPanel(opened, session) {
  const turn = (/** @type {number} */ page) => {
    change(opened, { page });
    byID("participant-rows").scrollTop = 0;
  };
  /** @param {Partial<Opened["filter"]>} changes */
  const narrow = (changes) => {
    Object.assign(opened.filter, changes);
    turn(0);
  };
  const { shown, controls } = paged(filtered(opened), { size: PAGE_SIZE, page: opened.page, turn });
  const systems = session.systems.map(({ system, counts, stale }) => {
    const chosen = opened.filter.system === system;
    const label = [h("strong", {}, system), stale && signal("bad", "Link down"), h("small", {}, tally(counts))];
    return button(label, () => narrow({ system: chosen ? "" : system }), { key: system, "aria-pressed": chosen });
  });
  // A system may have several domains. Namesakes there are shown by their whole IDs.
  const namesakes = Map.groupBy(shown, (p) => `${p.system} ${shortName(p.user)}`);
  const whole = new Set([...namesakes.values()].filter((group) => group.length > 1).flat());
  // The list is one stop for Tab, and the arrow keys move within it.
  const stop = shown.find((p) => p.user === opened.explanation?.participant.user) ?? shown[0];
  const rows = shown.map((p) => row(opened, p, whole.has(p) ? p.user : shortName(p.user), p === stop));
  return panel(
    "participants",
    "Participants",
    filters(narrow),
    h("div.systems", { role: "group", "aria-label": "Show only one system" }, systems),
    h(
      "div.rows",
      { id: "participant-rows", onkeydown: moveFocus },
      rows.length > 0 ? table(["User", "System", "State", "Reason", "For"], rows) : nothing(opened),
    ),
    controls,
  );
}

/** @param {(changes: Partial<Opened["filter"]>) => void} narrow */
function filters(narrow) {
  return [
    h("input", {
      id: "filter-text",
      type: "search",
      placeholder: "Filter by ID",
      "aria-label": "Filter by ID",
      oninput: (event) => narrow({ text: event.target.value.trim().toLowerCase() }),
    }),
    h(
      "select",
      { id: "filter-state", "aria-label": "State", onchange: (event) => narrow({ state: event.target.value }) },
      h("option", { value: "" }, "Any state"),
      Object.entries(STATES).map(([value, { words }]) => h("option", { value }, words)),
    ),
  ];
}

/** @param {Opened} opened */
function filtered({ participants, filter: { text, state, system } }) {
  return participants.filter(
    (p) => (!state || p.state === state) && (!system || p.system === system) && p.user.toLowerCase().includes(text),
  );
}

/** @param {Opened} opened */
function nothing({ participants }) {
  if (participants.length === 0) return empty("Nobody has been called yet");
  return empty("Nobody fits the filter", "To ask about a user who is not listed, enter the ID in the box above.");
}

/** @type {(opened: Opened, participant: Participant, name: string, tabStop: boolean) => Child} */
function row(opened, participant, name, tabStop) {
  const { user, system, state, obstacle, obstacle_detail, marked_by, update_time } = participant;
  const stale = participant.position_stale && [" ", signal("warn", "Stale position")];
  const chosen = user === opened.explanation?.participant.user;
  const why = reasonOf(participant, opened.session);
  const by = /^(Added|Removed)/.test(why) && marked_by && ` (${shortName(marked_by)})`;
  // The state or the reason says these already.
  const cause = !/UNSPECIFIED|UNANSWERED|SILENT|DECLINED|LEFT/.test(obstacle) && h("small", {}, obstacle_detail);
  return h(
    "tr",
    { key: user, "data-user": user, "aria-current": chosen, onclick: () => pick(opened, user) },
    h("th", { scope: "row" }, h("button.link", { type: "button", title: user, tabindex: tabStop ? 0 : -1 }, name)),
    h("td", {}, system),
    h("td", {}, stateSignal(state)),
    h("td", {}, why, by, stale, cause),
    h("td", {}, update_time && age(update_time, opened.at)),
  );
}

/** @param {KeyboardEvent & {target: Element}} event */
function moveFocus(event) {
  const current = event.target.closest("tr");
  const next = { ArrowDown: current?.nextElementSibling, ArrowUp: current?.previousElementSibling }[event.key];
  if (!next) return;
  event.preventDefault();
  next.querySelector("button")?.focus();
}
