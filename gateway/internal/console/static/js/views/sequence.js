// A session's messages as a sequence diagram: a lifeline for each party, and time running down.

/** @import {Child} from "../dom.js" */
/** @import {Opened} from "../pages.js" */
/** @import {Message, Party, Session} from "../types.js" */

import { h } from "../dom.js";
import { change, state } from "../state.js";
import { capital, clock, dated, localClock, number, shortName, spaced } from "../words.js";
import { button, empty, panel, widthOf } from "./parts.js";

const PAGE_SIZE = 10;
const [HEAD, ROW] = [52, 38];
/** The space beside the outer lifelines, and the least between two. Only the wide layout has local times and clauses. */
const WIDE = { left: 140, right: 205, gap: 190 };
const NARROW = { left: 64, right: 64, gap: 122 };
const NARROW_BELOW = 640;
/** The width of a letter, at most, in pixels. */
const LETTER = 6.4;

/** @type {Record<string, string>} In the order of their lifelines. */
const KINDS = { PARTY_KIND_OPERATOR: "Operator", PARTY_KIND_SERVER: "MC server", PARTY_KIND_GATEWAY: "Gateway" };

/** @type {(opened: Opened, session: Session) => Child} */
export function sequencePanel(opened, session) {
  const { heldMessages, messagePage: page } = opened;
  const messages = heldMessages ?? opened.messages.filter((m) => Date.parse(m.event_time) < (opened.at ?? Infinity));
  if (messages.length === 0) {
    const why =
      opened.messages.length > 0 ? "Only later messages are shown here" : "No messages are kept for this session";
    return panel("messages", "Messages", null, empty(why));
  }
  const end = messages.length - page * PAGE_SIZE;
  const start = Math.max(0, end - PAGE_SIZE);
  const hold = (/** @type {number} */ messagePage) => change(opened, { heldMessages: messages, messagePage });
  const follow = () => change(opened, { heldMessages: undefined, messagePage: 0 });
  const total = `${opened.messagesDropped ? "the last " : ""}${number(messages.length)}`;
  const tools = [
    h("span", {}, `${heldMessages ? "Paused: " : ""}${number(start + 1)}–${number(end)} of ${total}`),
    button("Earlier", () => hold(page + 1), { id: "earlier", off: start === 0 }),
    button("Later", () => hold(page - 1), { off: page === 0 }),
    heldMessages ? button("Follow", follow, { id: "follow" }) : button("Pause", () => hold(0), { id: "follow" }),
  ];
  const figure = diagram(messages.slice(start, end), parties(messages, session), opened.explanation?.participant.user);
  return panel("messages", "Messages", tools, h("div.wide", {}, figure));
}

/** @param {Party} party */
function nameOf({ system, kind }) {
  return `${KINDS[kind] ?? kind} ${system}`;
}

/**
 * The primary is on the left, and gateways face each other.
 * @type {(messages: Message[], session: Session) => Party[]}
 */
function parties(messages, { primary }) {
  const own = ["PARTY_KIND_SERVER", "PARTY_KIND_GATEWAY"].map((kind) => ({ system: state.status?.system ?? "", kind }));
  const all = new Map([...own, ...messages.flatMap((m) => [m.from, m.to])].map((party) => [nameOf(party), party]));
  const rank = (/** @type {Party} */ p) => Object.keys(KINDS).indexOf(p.kind) * (p.system === primary ? 1 : -1);
  return [...all.values()].sort(
    (a, b) =>
      +(b.system === primary) - +(a.system === primary) || a.system.localeCompare(b.system) || rank(a) - rank(b),
  );
}

/** @type {(messages: Message[], lanes: Party[], chosen?: string) => Child} */
function diagram(messages, lanes, chosen) {
  const room = widthOf("messages");
  const layout = room < NARROW_BELOW ? NARROW : WIDE;
  const width = Math.max(room, layout.left + (lanes.length - 1) * layout.gap + layout.right);
  const height = HEAD + PAGE_SIZE * ROW + 6;
  const step = (width - layout.left - layout.right) / (lanes.length - 1);
  const names = lanes.map(nameOf);
  const x = (/** @type {Party} */ party) => Math.round(layout.left + step * names.indexOf(nameOf(party)));
  const lifelines = lanes.map((party) => [
    h("path.lifeline", { d: `M${x(party)} ${HEAD - 6}V${height}` }),
    h("rect.party", { x: x(party) - 58, y: 8, width: 116, height: HEAD - 14, rx: 4 }),
    h("text.kind", { x: x(party), y: 24 }, KINDS[party.kind] ?? party.kind),
    h("text.of", { x: x(party), y: 39 }, shorten(party.system, 110)),
  ]);
  const rows = messages.map((message, i) =>
    h(
      "g.message",
      {
        key: message.cursor,
        role: "listitem",
        class: message.users.some((user) => user === chosen) && "chosen",
        transform: `translate(0 ${HEAD + i * ROW})`,
      },
      h("title", {}, inFull(message)),
      h("rect.band", { width, height: ROW }),
      times(message.event_time, layout === WIDE),
      arrow(message, x(message.from), x(message.to), step),
      layout === WIDE && h("text.clause", { x: width - 14, y: 23 }, message.clause),
    ),
  );
  return h(
    "svg.sequence",
    { width, height },
    h("g", { "aria-hidden": true }, lifelines),
    h("g", { role: "list" }, rows),
  );
}

/** @type {(time: string, wide: boolean) => Child} */
function times(time, wide) {
  const lines = wide ? [`${clock(time)} UTC`, localClock(time)].filter(Boolean) : [clock(time), "UTC"];
  return lines.map((line, i) => h("text.time", { x: wide ? 14 : 6, y: 29 + 13 * i - 6 * lines.length }, line));
}

/** @type {(message: Message, from: number, to: number, step: number) => Child} */
function arrow(message, from, to, step) {
  const name = capital(spaced(message.type));
  const middle = (from + to) / 2;
  const detail = h("text.detail", { x: middle, y: 32 }, shorten(about(message), Math.max(step, Math.abs(to - from))));
  if (from === to) {
    // A decision sends nothing, so it is a box on its lifeline.
    const half = (name.length * LETTER) / 2 + 12;
    const box = h("rect.decision", { x: from - half, y: 2, width: 2 * half, height: 18, rx: 3 });
    return [box, h("text.type", { x: middle, y: 15 }, name), detail];
  }
  const back = from < to ? -9 : 9;
  return [
    h("text.type", { x: middle, y: 14 }, name),
    detail,
    h("path.arrow", { class: /response$|^user_list$/.test(message.type) && "reply", d: `M${from} 19.5H${to}` }),
    h("path.tip", { d: `M${to} 19.5l${back} -4v8z` }),
  ];
}

/** @param {Message} message */
function inFull(message) {
  const route = `${dated(message.event_time)}, ${nameOf(message.from)} to ${nameOf(message.to)}: ${spaced(message.type)}`;
  return [route, about(message), message.clause].filter(Boolean).join(". ");
}

/** @param {Message} message */
function about({ users, user_count, detail, actor }) {
  const named = users.slice(0, 2).map(shortName).join(", ");
  const who = user_count > 2 ? `${named} and ${number(user_count - 2)} more` : named;
  return [who, detail, actor && `by ${shortName(actor)}`].filter(Boolean).join(" · ");
}

/** @type {(text: string, pixels: number) => string} */
function shorten(text, pixels) {
  const letters = Math.floor(pixels / LETTER);
  return text.length > letters ? `${text.slice(0, letters - 1)}…` : text;
}
