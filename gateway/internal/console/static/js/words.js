// The API's values in a control room's words.

/** @import {Counts, Participant, Point, Position, Session, SystemResult} from "./types.js" */
/** @typedef {"good" | "warn" | "bad" | "off" | "new" | "faint"} Tone Each has a shape as well as a colour. */

import { now } from "./state.js";

/** @type {Record<string, string>} */
export const SERVICES = { SERVICE_MCPTT: "voice", SERVICE_MCVIDEO: "video", SERVICE_MCDATA: "data" };

/** @type {Record<string, string>} */
export const CALL_TYPES = {
  CALL_TYPE_UNSPECIFIED: "",
  CALL_TYPE_EMERGENCY: "emergency",
  CALL_TYPE_IMMINENT_PERIL: "imminent peril",
  CALL_TYPE_BROADCAST: "broadcast",
};

/** @type {Record<string, {words: string, tone: Tone}>} */
export const STATES = {
  PARTICIPANT_STATE_JOINED: { words: "Joined", tone: "good" },
  PARTICIPANT_STATE_ASKED: { words: "Asked", tone: "warn" },
  PARTICIPANT_STATE_SILENT: { words: "No answer", tone: "warn" },
  PARTICIPANT_STATE_WAITING: { words: "Waiting", tone: "warn" },
  PARTICIPANT_STATE_LEAVING: { words: "Leaving", tone: "off" },
  PARTICIPANT_STATE_OUT: { words: "Out", tone: "off" },
};

/** @type {Record<string, string>} */
const REASONS = {
  REASON_UNSPECIFIED: "The primary decides",
  REASON_DECLINED: "Declined",
  REASON_LEFT: "Left by choice",
  REASON_BARRED: "Withheld",
  REASON_INITIATOR: "Started the session",
  REASON_STAY_IN: "Added, stays in",
  REASON_MANUALLY_REMOVED: "Removed, stays out",
  REASON_ADDED: "Added for now",
  REASON_REMOVED: "Removed for now",
  REASON_MATCHES: "Matches",
  REASON_NO_MATCH: "Does not match",
  REASON_NOT_KNOWN: "Not known",
  REASON_NO_PLACE: "Waits for a place",
  REASON_INVITED: "Invited by the MC server",
  REASON_NOT_INVITED: "Not invited by the MC server",
};

/** Why positions are missing, for somebody with `hide_positions`. */
export const HIDDEN = "Your sign-in is not allowed to see positions";

/**
 * Those who belonged to the end are out only because the session is over.
 * @type {(participant: Participant, session?: Session) => string}
 */
export function reasonOf({ reason }, session) {
  const belonged = /^REASON_(INITIATOR|STAY_IN|ADDED|MATCHES|INVITED)$/.test(reason);
  return belonged && session?.release_time ? "Session ended" : (REASONS[reason] ?? reason);
}

/** @param {string} text */
export function capital(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/**
 * Turns `join_request` or `NOBODY_LEFT` into words.
 * @param {string} name
 */
export function spaced(name) {
  return name.toLowerCase().replaceAll("_", " ");
}

/** @param {number} n */
export function number(n) {
  return n.toLocaleString("en");
}

/** @type {(n: number, noun: string) => string} */
export function count(n, noun) {
  return `${number(n)} ${noun}${n === 1 ? "" : "s"}`;
}

/** @param {number} meters */
export function distance(meters) {
  return meters < 1000 ? `${Math.round(meters)} m` : `${number(meters / 1000)} km`;
}

/** @type {(angle: number, sides: "NS" | "EW") => string} */
export function degrees(angle, sides) {
  return `${Number(Math.abs(angle).toFixed(5))}° ${sides[+(angle < 0)]}`;
}

/** @param {Point} point */
export function place({ latitude, longitude }) {
  return `${degrees(latitude, "NS")}, ${degrees(longitude, "EW")}`;
}

/** @param {Position} position */
export function located(position) {
  return `${place(position)}${position.accuracy_meters > 0 ? ` ±${distance(position.accuracy_meters)}` : ""}`;
}

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds < 60) return `${Math.max(0, Math.floor(seconds))} s`;
  if (seconds < 2 * 3600) return `${Math.floor(seconds / 60)} min`;
  return seconds < 2 * 86_400 ? `${Math.floor(seconds / 3600)} h` : count(Math.floor(seconds / 86_400), "day");
}

/** @param {string | number} time */
export function age(time, until = now()) {
  return duration((until - new Date(time).getTime()) / 1000);
}

/**
 * The time of day in UTC, as in the gateway's explanations.
 * @param {string | number} time
 */
export function clock(time) {
  return new Date(time).toISOString().slice(11, 19);
}

/**
 * The same with its zone, with its date unless that is today's, and with the browser's time if that differs.
 * @param {string | number} time
 */
export function dated(time) {
  const [date, today] = [time, now()].map((t) => new Date(t).toISOString().slice(0, 10));
  const local = localClock(time);
  return `${date === today ? "" : `${date} `}${clock(time)} UTC${local && ` (${local})`}`;
}

/**
 * The time of day in the browser's zone, or "" if that is UTC.
 * @param {string | number} time
 */
export function localClock(time) {
  const date = new Date(time);
  return date.getTimezoneOffset() === 0 ? "" : date.toLocaleTimeString("en-GB", { timeStyle: "long" });
}

/**
 * Turns sip:ann@a.example into ann.
 * @param {string} user
 */
export function shortName(user) {
  return user.replace(/^sips?:|@.*/g, "");
}

/** @param {Session} session */
export function title(session) {
  return session.title ? `${kind(session)}: ${session.title}` : kind(session);
}

/** @param {Session} session */
function kind(session) {
  if (session.alert) return "Emergency alert";
  const noun = session.service === "SERVICE_MCDATA" ? "session" : "call";
  return capital(`${CALL_TYPES[session.call_type] ?? ""} ${SERVICES[session.service] ?? ""} ${noun}`.trim());
}

/** @param {Session} session */
export function isLive(session) {
  return session.state === "SESSION_STATE_ACTIVE";
}

/** @param {Session} session */
export function isUrgent(session) {
  return isLive(session) && (session.alert || /EMERGENCY|PERIL/.test(session.call_type));
}

/** @param {Counts} counts */
export function tally({ joined, asked, waiting, withheld }) {
  const parts = [
    `${number(joined)} joined`,
    asked && `${number(asked)} asked`,
    waiting && `${number(waiting)} waiting`,
    withheld && `${number(withheld)} withheld`,
  ];
  return parts.filter(Boolean).join(", ");
}

/**
 * What keeps a system's answer to criteria from being the whole truth.
 * @param {SystemResult} result
 */
export function caveats({ system, pending, refusal, accepted_version, unknown_labels, narrowed_criteria }) {
  return [
    refusal && `${system} refused: ${refusal.message}.`,
    Number(accepted_version) > 0 && `${system} goes by version ${accepted_version} of the criteria.`,
    pending && `${system} has not answered the criteria yet.`,
    unknown_labels.length > 0 && `${system} does not know the label ${unknown_labels.join(", ")}.`,
    narrowed_criteria && `${system} narrowed the criteria by its own policy.`,
  ].filter((caveat) => typeof caveat === "string");
}
