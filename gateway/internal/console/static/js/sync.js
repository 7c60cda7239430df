// Keeps the state current. Everything is read on a timer, since positions make no events; the
// event stream brings the messages and hurries the next read.

/** @import {Message, Participant, Session, Status} from "./types.js" */

import { announce } from "./alarm.js";
import { complaint, get, getAll, getFile, hasToken, Refused, sessionPath, setToken, watchEvents } from "./api.js";
import { Opened, Person } from "./pages.js";
import { Poll, pause } from "./poll.js";
import { routed } from "./route.js";
import { change, connected, now, redraw, state } from "./state.js";
import { isLive } from "./words.js";

const STATUS_TIMEOUT_MS = 4000;
const STREAM_SILENCE_MS = 15_000;
const STREAM_RETRY_MS = 500;
/** The history has the earlier ones. */
const KEPT_MESSAGES = 1000;
const BASE_MAP_EVERY_MS = 30_000;

const polls = {
  status: new Poll(readStatus),
  sessions: new Poll(readSessions),
  opened: new Poll(readOpened),
  explanation: new Poll(readExplanation),
  person: new Poll(readPerson),
  baseMap: new Poll(readBaseMap, BASE_MAP_EVERY_MS),
};
let stream = new AbortController();
let streaming = false;
/** Counts changes of token, so that an answer to an earlier one is ignored. */
let signIns = 0;

export function startSync() {
  for (const poll of Object.values(polls)) poll.run();
  followEvents();
  // A browser opens only six connections to a host, so a hidden tab gives up its stream.
  document.addEventListener("visibilitychange", () => (document.hidden ? stream.abort() : refresh()));
}

/** Reads everything again at once. */
export function refresh() {
  for (const poll of Object.values(polls)) poll.now();
}

/** Shows the session or the user that the address names. */
export function openRouted() {
  const [id, name] = [routed("sessions"), routed("users")];
  change(state, { opened: id ? new Opened(id) : undefined, person: name ? new Person(name) : undefined });
  polls.opened.now();
  polls.person.now();
}

/**
 * Shows a session as it was at a moment, or without one as it is.
 * @type {(opened: Opened, at?: number) => void}
 */
export function travel(opened, at) {
  change(opened, { at, over: false, heldMessages: undefined, messagePage: 0 });
  polls.opened.now();
  explain(opened, opened.explanation?.participant.user ?? opened.asked);
}

/** @type {(at?: number) => Record<string, string>} */
function asOf(at) {
  return at === undefined ? {} : { at: new Date(at).toISOString() };
}

/**
 * @param {Opened} opened
 * @param {string} user
 */
export function explain(opened, user) {
  change(opened, { asked: user, explanation: undefined, explanationError: "" });
  polls.explanation.now();
}

/** Forgets all that was read, and tries the stored token. */
export function signIn() {
  signIns++;
  stream.abort();
  announce(undefined);
  change(state, { status: undefined, sessions: undefined, lost: "", signedOut: false, signInError: "" });
  openRouted();
  polls.status.now();
}

/** @param {string} [signInError] */
export function signOut(signInError = "") {
  setToken("");
  signIn();
  change(state, { signedOut: true, signInError });
}

async function readStatus() {
  if (state.signedOut) return;
  const [attempt, wasConnected] = [signIns, connected()];
  try {
    /** @type {Status} */
    const status = await get("status", {}, STATUS_TIMEOUT_MS);
    if (attempt !== signIns) return;
    change(state, { status, lost: "", clockOffset: Date.parse(status.now_time) - Date.now() });
  } catch (error) {
    if (attempt !== signIns) return;
    if (error instanceof Refused && error.status === 401) signOut(hasToken() ? error.message : "");
    else state.lost = complaint(error);
  }
  if (!connected()) stream.abort();
  else if (!wasConnected) refresh();
}

async function readSessions() {
  if (!connected()) return;
  const [attempt, released] = [signIns, state.showReleased];
  try {
    /** @type {Session[]} */
    const live = await getAll("sessions", "sessions", { state: "SESSION_STATE_ACTIVE", page_size: "1000" });
    if (attempt === signIns) announce(live);
    const sessions = released
      ? (await get("sessions", { state: "SESSION_STATE_RELEASED", page_size: "200" })).sessions
      : live.sort(byUrgency);
    if (attempt === signIns && released === state.showReleased) change(state, { sessions, sessionsError: "" });
  } catch (error) {
    state.sessionsError = complaint(error);
  }
}

/** @type {(a: Session, b: Session) => number} */
function byUrgency(a, b) {
  /** @param {Session} s */
  const rank = (s) => (s.call_type === "CALL_TYPE_EMERGENCY" ? 3 : s.alert ? 2 : +s.call_type.endsWith("PERIL"));
  return rank(b) - rank(a) || b.priority - a.priority;
}

const byName = new Intl.Collator("en", { numeric: true }).compare;

/**
 * This system comes first.
 * @type {(a: string, b: string) => number}
 */
function bySystem(a, b) {
  const own = state.status?.system;
  return a === b ? 0 : +(b === own) - +(a === own) || byName(a, b);
}

async function readOpened() {
  const { opened } = state;
  if (!opened || !connected()) return;
  const [path, readAt, at] = [sessionPath(opened.id), now(), opened.at];
  try {
    opened.latest = await get(path);
    // The past does not change.
    if (at !== undefined && at === Date.parse(opened.session?.as_of_time ?? ""))
      return change(opened, { readAt, error: "" });
    /** @type {Session} */
    let session = at === undefined ? opened.latest : await get(path, asOf(at));
    // Criteria can be megabytes, so they are read once for each version.
    if (session.criteria_version !== opened.criteriaVersion) {
      session = await get(path, { include_criteria: "true", ...asOf(at) });
      change(opened, { criteria: session.criteria, criteriaVersion: session.criteria_version });
    }
    const query = { page_size: "10000", ...asOf(at) };
    /** @type {[Participant[], ...unknown[]]} */
    const [participants] = await Promise.all([
      opened.over ? opened.participants : getAll(`${path}/participants`, "participants", query),
      (streaming && opened.messagesWhole) || readMessages(opened),
    ]);
    session.systems.sort((a, b) => bySystem(a.system, b.system));
    participants.sort((a, b) => bySystem(a.system, b.system) || byName(a.user, b.user));
    const over = at === opened.at && !isLive(session) && participants.every((p) => p.state === "PARTICIPANT_STATE_OUT");
    change(opened, { session, participants, over, readAt, error: "" });
    readGaps(opened, session);
  } catch (error) {
    opened.error = complaint(error);
    if (error instanceof Refused && error.status === 404) opened.session = undefined;
  }
}

/**
 * A session that is answered from memory comes without its gaps. Asking the history costs more, so that
 * is done only when its state has changed, and nothing waits for it.
 * @type {(opened: Opened, session: Session) => Promise<void>}
 */
async function readGaps(opened, session) {
  const { history, now_time = "" } = state.status ?? {};
  if (session.gaps.length > 0) return change(opened, { gaps: session.gaps });
  const seen = history ? `${history.gap_count} ${history.recording}` : "";
  if (!history || seen === opened.historySeen) return;
  opened.historySeen = seen;
  if (history.recording && history.gap_count === 0) return change(opened, { gaps: [] });
  const at = new Date(Math.max(Date.parse(now_time), Date.parse(session.start_time) + 1)).toISOString();
  const unread = (/** @type {unknown} */ error) => ({ gaps: [{ cause: complaint(error) }] });
  change(opened, { gaps: (await get(sessionPath(opened.id), { at }).catch(unread)).gaps });
}

/** @param {Opened} opened */
async function readMessages(opened) {
  const known = new Set(opened.messages);
  opened.messagesWhole = true; // Set first, so that a gap that opens during the read is not forgotten.
  try {
    const { events, dropped_count } = await get(`${sessionPath(opened.id)}/events`);
    const streamedMeanwhile = opened.messages.filter((message) => !known.has(message));
    change(opened, { messages: events, messagesDropped: dropped_count !== "0" });
    appendMessages(opened, streamedMeanwhile);
  } catch (error) {
    opened.messagesWhole = false;
    throw error;
  }
}

/** @type {(opened: Opened, messages: Message[]) => void} */
function appendMessages(opened, messages) {
  const last = BigInt(opened.messages.at(-1)?.cursor ?? 0);
  const all = opened.messages.concat(messages.filter((message) => BigInt(message.cursor) > last));
  opened.messagesDropped ||= all.length > KEPT_MESSAGES;
  opened.messages = all.slice(-KEPT_MESSAGES);
}

async function readExplanation() {
  const { opened } = state;
  const user = opened?.asked;
  if (!user || !connected()) return;
  const { at } = opened;
  const answer = await get(`${sessionPath(opened.id)}:explain`, { user, ...asOf(at) }).then(
    (explanation) => ({ explanation, explanationError: "" }),
    (error) => ({ explanation: undefined, explanationError: complaint(error) }),
  );
  if (user === opened.asked && at === opened.at) change(opened, answer);
}

async function readPerson() {
  const { person } = state;
  if (!person || !connected()) return;
  try {
    const facts = await get("users:get", { user: person.facts?.user.profile.user ?? person.name });
    const { user } = facts.user.profile;
    /** @type {[Session[], {sessions: Session[], next_page_token: string, warning: string}]} */
    const [current, { sessions, next_page_token, warning }] = await Promise.all([
      getAll("sessions", "sessions", { user, state: "SESSION_STATE_ACTIVE" }),
      get("sessions", { user, include_past: "true" }),
    ]);
    const earlier = sessions.filter(({ session_id }) => !current.some((session) => session.session_id === session_id));
    change(person, { facts, current, earlier, more: next_page_token !== "", warning, error: "" });
  } catch (error) {
    person.error = complaint(error);
  }
}

async function readBaseMap() {
  if (!connected()) return;
  try {
    state.baseMap = await (await getFile("tiles/map.json")).json();
  } catch (error) {
    if (error instanceof Refused) state.baseMap = { url: "", served: false, attribution: "", error: error.message };
  }
}

async function followEvents() {
  for (; ; await pause(STREAM_RETRY_MS)) {
    if (!connected() || document.hidden) continue;
    stream = new AbortController();
    let silence = setTimeout(() => stream.abort(), STREAM_SILENCE_MS);
    try {
      for await (const { events, missed } of watchEvents(stream.signal)) {
        clearTimeout(silence);
        silence = setTimeout(() => stream.abort(), STREAM_SILENCE_MS);
        receive(events, missed || !streaming);
        streaming = true;
      }
    } catch {
      // The status tells whether the gateway is lost. Until the stream is back, messages are polled.
    }
    clearTimeout(silence);
    streaming = false;
    polls.status.soon();
  }
}

/** @type {(events: Message[], afterGap: boolean) => void} */
function receive(events, afterGap) {
  const { opened } = state;
  if (events.length > 0) polls.sessions.soon();
  const own = events.filter((event) => event.session_id === opened?.id);
  if (!opened || (own.length === 0 && !afterGap)) return;
  if (afterGap) opened.messagesWhole = false;
  appendMessages(opened, own);
  polls.opened.soon();
  polls.explanation.soon();
  redraw();
}
