// The one modal dialog, in which every action is confirmed and its outcome is shown.

/** @import {Child} from "../dom.js" */

import { alarmBanner } from "../alarm.js";
import { complaint, Refused } from "../api.js";
import { byID, h, patch } from "../dom.js";
import { connected, redraw } from "../state.js";
import { refresh } from "../sync.js";
import { button, notice } from "../views/parts.js";
import { capital } from "../words.js";

/**
 * @typedef {object} Dialog
 * @property {string} title
 * @property {string} [session] The ID of the session that it acts on, whatever the page behind it shows.
 * @property {() => Child} body
 * @property {string} verb What the button that acts says.
 * @property {(form: FormData) => Promise<string[]>} act Gives the caveats of the action, if it has any.
 * @property {() => {done: boolean, load: () => Promise<void>} | undefined} [preview] What must come first.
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
  redraw(); // A map can be measured only now.
}

export function closeDialog() {
  current = undefined;
  element.close();
  patch(element);
}

export function drawDialog() {
  if (!current) return;
  const { dialog, busy, error, caveats } = current;
  const content = caveats
    ? [h("p", {}, "The request was carried out, but:"), caveats.map((caveat) => notice("warn", caveat))]
    : dialog.body();
  const footer = [
    error && notice("bad", error),
    !connected() && notice("bad", "The gateway is lost. What you entered is kept."),
    busy && h("span.muted", { role: "status" }, "Waiting for the gateway…"),
    button(caveats ? "Close" : "Cancel", closeDialog, { id: "cancel", autofocus: dialog.kind === "risky" }),
    !caveats && submitButtons(dialog, busy || !connected()),
  ];
  const heading = h(
    "h2",
    { id: "dialog-title" },
    dialog.title,
    dialog.session && h("small", {}, `Session ${dialog.session}`),
  );
  // The alarm is shown at the top, but comes last, so that a dialog never opens with the focus on Dismiss.
  const parts = [heading, h("div.content", {}, content), h("footer", {}, footer), alarmBanner(true)];
  patch(element, h("form", { onsubmit }, parts));
}

/**
 * Preview has its own button, and it comes first, so that neither a double click nor Enter applies anything.
 * @type {(dialog: Dialog, off: boolean) => Child}
 */
function submitButtons(dialog, off) {
  const preview = dialog.preview?.();
  const due = preview?.done === false;
  const look = dialog.kind === "risky" ? "danger" : !due && "primary";
  // A preview needs no initiator, and the gateway names whatever the criteria lack.
  const first = { id: "load-preview", class: due && "primary", "aria-disabled": off, formnovalidate: true };
  return [
    preview && h("button", first, "Preview"),
    h("button", { id: "confirm", class: look, "aria-disabled": off || due }, dialog.verb),
  ];
}

/** @param {SubmitEvent & {target: HTMLFormElement}} event */
async function onsubmit(event) {
  event.preventDefault();
  const mine = current;
  if (!mine || mine.busy || !connected()) return;
  const preview = mine.dialog.preview?.();
  const acting = event.submitter?.id === "confirm";
  if (acting && preview?.done === false) return;
  Object.assign(mine, { busy: true, error: "" });
  redraw();
  try {
    if (acting) mine.caveats = await mine.dialog.act(new FormData(event.target));
    else await preview?.load();
  } catch (error) {
    const doubt =
      acting && !(error instanceof Refused) ? " It may have acted all the same: look before you try again." : "";
    mine.error = `${capital(complaint(error))}.${doubt}`;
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
