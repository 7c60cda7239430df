// The one modal dialog, in which every action is confirmed and its outcome is shown.

/** @import {Child} from "../dom.js" */

import { Refused } from "../api.js";
import { byID, h, patch } from "../dom.js";
import { connected, redraw } from "../state.js";
import { refresh } from "../sync.js";
import { button, notice } from "../views/parts.js";
import { capital } from "../words.js";

/**
 * @typedef {object} Dialog
 * @property {string} title
 * @property {() => Child} body
 * @property {() => string} verb What the button that submits says.
 * @property {(form: FormData) => Promise<string[] | undefined>} submit Gives the caveats of an
 *   action that is done, or nothing if the dialog has another step.
 * @property {"risky" | "broad"} [kind]
 */

const element = /** @type {HTMLDialogElement} */ (byID("dialog"));

/** @type {{dialog: Dialog, busy: boolean, error: string, caveats?: string[]} | undefined} */
let current;

element.addEventListener("close", () => element.open || closeDialog());

/** @param {Dialog} dialog */
export function openDialog(dialog) {
  patch(element);
  current = { dialog, busy: false, error: "" };
  element.className = dialog.kind ?? "";
  drawDialog();
  element.showModal();
}

export function closeDialog() {
  current = undefined;
  element.close();
  patch(element);
}

export function drawDialog() {
  if (!current) return;
  const { dialog, busy, error, caveats } = current;
  const content = caveats ? caveats.map((caveat) => notice("warn", caveat)) : dialog.body();
  const confirm = { id: "confirm", class: dialog.kind === "risky" ? "danger" : "primary" };
  patch(
    element,
    h(
      "form",
      { onsubmit },
      h("h2", { id: "dialog-title" }, dialog.title),
      h("div.content", {}, content),
      h(
        "footer",
        {},
        error && notice("bad", error),
        !connected() && notice("bad", "The gateway is lost. What you entered is kept."),
        button(caveats ? "Close" : "Cancel", closeDialog, { id: "cancel", autofocus: dialog.kind === "risky" }),
        !caveats &&
          h("button", { ...confirm, "aria-disabled": busy || !connected() }, busy ? "Working…" : dialog.verb()),
      ),
    ),
  );
}

/** @param {SubmitEvent & {target: HTMLFormElement}} event */
async function onsubmit(event) {
  event.preventDefault();
  const mine = current;
  if (!mine || mine.busy || !connected()) return;
  Object.assign(mine, { busy: true, error: "" });
  redraw();
  try {
    mine.caveats = await mine.dialog.submit(new FormData(event.target));
  } catch (error) {
    mine.error =
      error instanceof Refused
        ? `${capital(error.message)}.`
        : "The gateway did not answer. It may have acted all the same: look before you try again.";
  }
  mine.busy = false;
  if (mine === current && mine.caveats?.length === 0) closeDialog();
  else if (mine === current && mine.caveats) byID("cancel").focus();
  refresh();
  redraw();
}

/** @type {(label: string, control: Child, hint?: string) => Child} */
export function field(label, control, hint) {
  return h("label.field", {}, h("span", {}, label, hint && h("small", {}, hint)), control);
}
