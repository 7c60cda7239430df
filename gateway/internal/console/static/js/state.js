// All that the page shows. Whoever changes it calls redraw.

/** @import {Criteria, Explanation, Gap, Message, Participant, Session, Status} from "./types.js" */

/** What is known of the session on screen, and how the user is looking at it. */
export class Opened {
  /** @type {Session | undefined} */ session;
  /** @type {Criteria | undefined} */ criteria;
  criteriaVersion = "0";
  /** @type {Participant[]} */ participants = [];
  /** When the last complete read began, on the gateway's clock. */
  readAt = 0;
  error = "";
  /** True once the session is released and everybody is out, so that its participants cannot change. */
  over = false;
  /** @type {Gap[]} The times of which the history has no record. */ gaps = [];
  /** The state of the history when they were read. */
  historySeen = "";

  /** @type {Message[]} */ messages = [];
  /** False while the stream may have left a gap in the messages. */
  messagesWhole = false;
  messagesDropped = false;
  /** @type {Message[] | undefined} A copy that holds still while the user reads. */ heldMessages;
  messagePage = 0;

  /** The user who is being explained. */
  asked = "";
  typed = "";
  /** @type {Explanation | undefined} */ explanation;
  explanationError = "";

  filter = { text: "", state: "", system: "" };
  page = 0;
  zoom = 0;

  /** @param {string} id */
  constructor(id) {
    this.id = id;
  }
}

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
