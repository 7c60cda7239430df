// All that the page shows. Whoever changes it calls redraw.

/** @import {Opened, Person} from "./pages.js" */
/** @import {BaseMap, Session, Status} from "./types.js" */

export const state = {
  /** @type {Status | undefined} The last that was heard. Undefined until signed in. */
  status: undefined,
  signedOut: false,
  signInError: "",
  /** Why the gateway gives no status, if it gives none. */
  lost: "",
  /** The gateway's clock less the browser's. */
  clockOffset: 0,

  /** @type {Session[] | undefined} */
  sessions: undefined,
  sessionsError: "",
  showReleased: false,
  sessionPage: 0,

  /** @type {Opened | undefined} */
  opened: undefined,
  /** @type {Person | undefined} */
  person: undefined,
  /** @type {BaseMap | undefined} */
  baseMap: undefined,
};

/** The time on the gateway's clock, so that a wrong clock here makes no age wrong. */
export function now() {
  return Date.now() + state.clockOffset;
}

/** Whether a leading gateway answers. */
export function connected() {
  return !state.lost && state.status?.ready === true;
}

let draw = () => {};
let drawPending = false;

/** @param {() => void} drawPage */
export function onRedraw(drawPage) {
  draw = drawPage;
}

/** Draws the page once, soon. Unlike an animation frame, a timer keeps a hidden tab's title true. */
export function redraw() {
  if (drawPending) return;
  drawPending = true;
  setTimeout(() => {
    drawPending = false;
    draw();
  });
}

/** @param {string} selector What is to have the focus once the page is drawn again. */
export function focusNext(selector) {
  redraw();
  setTimeout(() => /** @type {HTMLElement | null} */ (document.querySelector(selector))?.focus());
}

/**
 * Changes part of the state, and redraws.
 * @template {object} T
 * @param {T} target
 * @param {Partial<T>} changes
 */
export function change(target, changes) {
  Object.assign(target, changes);
  redraw();
}
