// The state of the one session or user that is on screen.

/** @import {Criteria, Explanation, Gap, Message, Participant, Session, UserFacts} from "./types.js" */

import { Viewport } from "./map/viewport.js";

/** What is known of the session on screen, and how the user is looking at it. */
export class Opened {
  /** @type {number | undefined} The past moment that is wanted, if any. */ at;
  /** @type {Session | undefined} As it was at the moment that is shown. */ session;
  /** @type {Session | undefined} As it is now. */ latest;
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
  /** @type {Explanation | undefined} */ explanation;
  explanationError = "";

  filter = { text: "", state: "", system: "" };
  page = 0;
  viewport = new Viewport();

  /** @param {string} id */
  constructor(id) {
    this.id = id;
  }
}

/** What is known of the user on screen. */
export class Person {
  /** @type {UserFacts | undefined} */ facts;
  /** @type {Session[]} Those that the user is in, or is being called to. */ current = [];
  /** @type {Session[]} */ earlier = [];
  /** Whether there are more of those than are listed. */
  more = false;
  warning = "";
  error = "";
  viewport = new Viewport();

  /** @param {string} name An ID, or a short name. */
  constructor(name) {
    this.name = name;
  }
}
