// "Why is this medic not in the call?", for any user.

/** @import {Child} from "../dom.js" */
/** @import {Opened} from "../pages.js" */
/** @import {Explanation} from "../types.js" */

import { addDialog, removeDialog } from "../dialogs/participants.js";
import { byID, h } from "../dom.js";
import { userAddress } from "../route.js";
import { connected } from "../state.js";
import { suggesting } from "../suggest.js";
import { explain } from "../sync.js";
import { capital, dated, duration, located, reasonOf, STATES } from "../words.js";
import { button, notice, stateSignal } from "./parts.js";

const UTC_TIME = /(\d{4}-\d\d-\d\d) (\d\d:\d\d:\d\d) UTC/g;

/**
 * Explains a user who was picked elsewhere on the page.
 * @type {(opened: Opened, user: string) => void}
 */
export function pick(opened, user) {
  /** @type {HTMLInputElement} */ (byID("explain-user")).value = user;
  explain(opened, user);
  byID("explain").scrollIntoView({ block: "nearest" });
}

/** @type {(opened: Opened, mayName: boolean) => Child} */
export function explainPanel(opened, mayName) {
  /** @param {SubmitEvent & {target: HTMLFormElement}} event */
  const onsubmit = (event) => {
    event.preventDefault();
    explain(opened, String(new FormData(event.target).get("user")).trim());
  };
  const input = h("input", { id: "explain-user", name: "user", placeholder: "Name or ID", "aria-keyshortcuts": "/" });
  const box = suggesting(input, () => ({ kind: "USER", session_id: opened.id }));
  return h(
    "section.panel.explain",
    { id: "explain", "aria-labelledby": "explain-title" },
    h(
      "form",
      { onsubmit },
      h("h2", { id: "explain-title" }, h("label", { for: "explain-user" }, "Why is someone in, or not?")),
      h("div.row", {}, box, h("button.primary", {}, "Explain")),
    ),
    h("div.answer", { id: "answer" }, h("div", { "aria-live": "polite" }, summary(opened)), details(opened, mayName)),
  );
}

/** @param {Opened} opened */
function summary({ asked, explanation, explanationError }) {
  if (explanationError) return notice("bad", `${capital(explanationError)}.`);
  if (explanation) {
    const [verdict, ...why] = explanation.summary
      .replace(UTC_TIME, (_, date, time) => dated(`${date}T${time}Z`))
      .split(/(?<=\.) /);
    return h("p", {}, h("strong", {}, verdict), " ", why.join(" "));
  }
  if (asked) return h("p.muted", {}, connected() ? `Asking about ${asked}…` : "There is no gateway to ask.");
  return [
    h(
      "p.muted",
      {},
      "Enter any user's name or ID, even one who was never called, or pick someone in the list or on the map.",
    ),
    h("small", {}, "Press ", h("kbd", {}, "/"), " to ask from anywhere on this page."),
  ];
}

/** @type {(opened: Opened, mayName: boolean) => Child} */
function details(opened, mayName) {
  const { explanation } = opened;
  if (!explanation) return null;
  const { user, state, reason, functional_alias } = explanation.participant;
  const props = { id: "act-on-user", off: !connected() };
  const action =
    STATES[state]?.tone === "off"
      ? button("Add to session", () => addDialog(opened, user), props)
      : reason !== "REASON_INITIATOR" && button("Remove from session", () => removeDialog(opened, user), props);
  return h(
    "div.details",
    {},
    state in STATES && stateSignal(state),
    state in STATES && h("span", {}, reasonOf(explanation.participant, opened.session)),
    functional_alias && h("span", {}, "Answered as ", h("bdi", {}, functional_alias)),
    position(explanation),
    mayName && state in STATES && action,
    h("a", { id: "user-page", href: userAddress(user) }, "User's page"),
  );
}

/** @param {Explanation} explanation */
function position({ participant: { position }, position_age_seconds }) {
  if (!position) return null;
  // A released session has the position behind the last verdict, which has no age.
  const taken = position.fix_time ? `at ${dated(position.fix_time)}` : "without a time";
  const when = position_age_seconds === undefined ? taken : `${duration(position_age_seconds)} old`;
  return h("span", {}, `Position ${when}: ${located(position)}`);
}
