// Adding and removing users by name.

/** @import {Opened} from "../pages.js" */
/** @import {ObstructedUser, RefusedUser} from "../types.js" */

import { post, sessionPath } from "../api.js";
import { h } from "../dom.js";
import { suggesting } from "../suggest.js";
import { field, openDialog } from "./dialog.js";

/** @type {(opened: Opened, user?: string) => void} */
export function addDialog(opened, user = "") {
  openDialog({
    title: "Add users",
    session: opened.id,
    verb: "Add",
    body: () => [usersField(user, opened.id), lasting("Keep them in, whatever the criteria say")],
    act: (form) => modify(opened, { add: usersIn(form).map((user) => ({ user, stay_in: form.has("lasting") })) }),
  });
}

/** @type {(opened: Opened, user: string) => void} */
export function removeDialog(opened, user) {
  openDialog({
    title: "Remove this user?",
    session: opened.id,
    kind: "risky",
    verb: "Remove",
    body: () => [
      h("p", {}, h("strong", {}, user), " will be asked to leave the session."),
      lasting("Keep the user out, whatever the criteria say"),
    ],
    act: (form) => modify(opened, { remove: [{ user, manually_remove: form.has("lasting") }] }),
  });
}

/** @type {(text: string, session_id?: string) => import("../dom.js").Child} */
export function usersField(text, session_id = "") {
  const lines = h("textarea", { id: "users", name: "users", rows: 4, required: true, placeholder: "Name or ID" }, text);
  return field(
    "Users",
    suggesting(lines, () => ({ kind: "USER", session_id })),
    "one a line, of any system",
  );
}

/** @param {FormData} form */
export function usersIn(form) {
  return String(form.get("users"))
    .split(/[,;]*(?:\s+|$)/)
    .filter(Boolean);
}

/** @param {RefusedUser[]} refused */
export function refusals(refused) {
  return refused.map(({ user, refusal }) => `${user} was refused: ${refusal.message}.`);
}

/** @param {string} label */
function lasting(label) {
  return h("label.check", {}, h("input", { type: "checkbox", name: "lasting", checked: true }), label);
}

/** @type {(opened: Opened, changes: object) => Promise<string[]>} */
async function modify(opened, changes) {
  /** @type {{refused: RefusedUser[], pending: ObstructedUser[]}} */
  const { refused, pending } = await post(`${sessionPath(opened.id)}:modifyParticipants`, changes);
  return [...refusals(refused), ...pending.map(({ user, detail }) => `The change for ${user} is pending: ${detail}.`)];
}
