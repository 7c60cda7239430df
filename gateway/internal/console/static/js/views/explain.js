// "Why is this medic not in the call?", for any user.

/** @import {Child} from "../dom.js" */
/** @import {Opened} from "../state.js" */
/** @import {Explanation} from "../types.js" */

import { addDialog, removeDialog } from "../dialogs/participants.js";
import { byID, h } from "../dom.js";
import { change, connected } from "../state.js";
import { explain } from "../sync.js";
import { capital, dated, distance, duration, place, STATES, shortName, userID } from "../words.js";
import { button, notice, stateSignal } from "./parts.js";

const SUGGESTIONS = 8;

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
    const typed = String(new FormData(event.target).get("user")).trim();
    const named = opened.participants.filter((p) => shortName(p.user) === typed);
    explain(opened, named.length === 1 ? named[0].user : userID(typed));
  };
  const box = h("input", {
    id: "explain-user",
    name: "user",
    list: "explain-users",
    placeholder: "sip:name@domain",
    autocomplete: "off",
    spellcheck: "false",
    "aria-keyshortcuts": "/",
    oninput: (event) => change(opened, { typed: event.target.value.trim() }),
  });
  return h(
    "section.panel.explain",
    { id: "explain", "aria-labelledby": "explain-title" },
    h(
      "form",
      { onsubmit },
      h("h2", { id: "explain-title" }, h("label", { for: "explain-user" }, "Why is someone in, or not?")),
      h("div.row", {}, box, h("button.primary", {}, "Explain")),
      h("datalist", { id: "explain-users" }, suggestions(opened)),
    ),
    h("div.answer", { id: "answer" }, h("div", { "aria-live": "polite" }, summary(opened)), details(opened, mayName)),
  );
}

/** @param {Opened} opened */
function suggestions({ participants, typed }) {
  const fitting = typed ? participants.filter((p) => p.user.includes(typed)) : [];
  return fitting.slice(0, SUGGESTIONS).map((p) => h("option", { value: p.user }));
}

/** @param {Opened} opened */
function summary({ asked, explanation, explanationError }) {
  if (explanationError) return notice("bad", `${capital(explanationError)}.`);
  if (explanation) {
    const [verdict, ...why] = explanation.summary.split(/(?<=\.) /);
    return h("p", {}, h("strong", {}, verdict), " ", why.join(" "));
  }
  if (asked) return h("p.muted", {}, connected() ? `Asking about ${asked}…` : "There is no gateway to ask.");
  return [
    h("p.muted", {}, "Enter any user's ID, even one who was never called, or pick someone in the list or on the map."),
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
    explanation.rule_line > 0 && h("span", {}, `Rule line ${explanation.rule_line}`),
    functional_alias && h("span", {}, "Answered as ", h("bdi", {}, functional_alias)),
    position(explanation),
    mayName && state in STATES && action,
  );
}

/** @param {Explanation} explanation */
function position({ participant: { position }, position_age_seconds }) {
  if (!position) return null;
  const error = position.accuracy_meters > 0 ? ` ±${distance(position.accuracy_meters)}` : "";
  // A released session has the position behind the last verdict, which has no age.
  const taken = position.fix_time ? `at ${dated(position.fix_time)}` : "without a time";
  const when = position_age_seconds === undefined ? taken : `${duration(position_age_seconds)} old`;
  return h("span", {}, `Position ${when}: ${place(position)}${error}`);
}
