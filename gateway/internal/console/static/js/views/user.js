// One user's page: position, fixes set aside, profile, and sessions now and before.

/** @import {Child} from "../dom.js" */
/** @import {Person} from "../pages.js" */
/** @import {Session, UserFacts} from "../types.js" */

import { h } from "../dom.js";
import { mapFigure } from "../map/figure.js";
import { Outline } from "../map/outline.js";
import { sessionAddress, userAddress } from "../route.js";
import { connected, state } from "../state.js";
import { suggesting } from "../suggest.js";
import { age, capital, dated, HIDDEN, isLive, located, number, shortName, spaced, title } from "../words.js";
import { empty, notice, panel, table } from "./parts.js";

/** The map shows at least this many metres round the user. */
const SURROUNDINGS = 400;

export function userFinder() {
  /** @param {SubmitEvent & {target: HTMLFormElement}} event */
  const onsubmit = (event) => {
    event.preventDefault();
    location.hash = userAddress(String(new FormData(event.target).get("user")).trim());
    event.target.reset();
  };
  const props = {
    id: "find-user",
    name: "user",
    required: true,
    placeholder: "Find a user",
    "aria-label": "Find a user",
  };
  const box = suggesting(h("input", props), () => ({ kind: "USER", session_id: state.opened?.id ?? "" }));
  return h("form.row", { role: "search", onsubmit }, box, h("button", {}, "Find"));
}

/** @param {Person} person */
export function userPage(person) {
  const { facts, error, current, earlier, more, warning } = person;
  if (!facts && error) return empty("This user cannot be shown", `${capital(error)}.`);
  if (!facts) return empty(connected() ? "Loading the user…" : "This user cannot be shown yet");
  const id = facts.user.profile.user;
  return [
    h("header.heading", {}, h("h1", {}, shortName(id), h("span.id", {}, id))),
    h(
      "div.notices",
      { id: "notices" },
      error && notice("warn", `This page is out of date: ${error}.`),
      warning && notice("warn", `${capital(warning)}.`),
      !facts.known && notice("off", stranger(facts)),
    ),
    h(
      "div.board",
      {},
      h(
        "div.column",
        {},
        panel(
          "user-now",
          "Sessions now",
          null,
          sessions(current, "The user is in no session, and is being called to none."),
        ),
        panel(
          "user-before",
          "Earlier sessions",
          more && "The newest only",
          sessions(earlier, "No earlier session is on record.", "Live, without this user"),
        ),
        facts.known && profile(facts),
      ),
      facts.known && h("div.column", {}, position(person, facts), setAside(facts)),
    ),
  ];
}

/** @param {UserFacts} facts */
function stranger({ system }) {
  if (system === state.status?.system) return "This system has neither a profile nor a position for this ID.";
  if (!system) return "The domain of this ID belongs neither to this system nor to a partner.";
  return `This is a user of ${system}. Only that system has the profile and the position.`;
}

/** @type {(list: Session[], none: string, live?: string) => Child} */
function sessions(list, none, live = "Live") {
  const rows = list.map((session) =>
    h(
      "tr",
      { key: `${session.primary} ${session.session_id}` },
      h(
        "td",
        {},
        h("a", { href: sessionAddress(session.session_id) }, title(session)),
        h("small.under", {}, `Started ${dated(session.start_time)}`),
      ),
      h("td", {}, isLive(session) ? live : "Released"),
    ),
  );
  return rows.length > 0 ? h("div.wide", {}, table(["Session", "State"], rows)) : h("p.sentence", {}, none);
}

/** @type {(person: Person, facts: UserFacts) => Child} */
function position({ viewport }, { user: { profile, position }, position_stale }) {
  if (!position) {
    const why = state.status?.positions_hidden ? `${HIDDEN}.` : "None has been reported.";
    return panel("user-position", "Position", null, h("p.sentence", {}, why));
  }
  const { accuracy_meters: radius_meters, fix_time } = position;
  const outline = new Outline(radius_meters > 0 ? [{ circle: { ...position, radius_meters } }] : []);
  const when = fix_time ? `${age(fix_time)} old, from ${dated(fix_time)}` : "from a roster, without a time";
  return panel(
    "user-position",
    "Position",
    null,
    h("p.sentence", {}, `${located(position)}, ${when}.`),
    position_stale &&
      notice("warn", "This position is stale. Only an emergency, an imminent peril or an alert may still use it."),
    mapFigure({
      id: "user-map",
      viewport,
      bounds: Outline.of([{ circle: { ...position, radius_meters: Math.max(radius_meters, SURROUNDINGS) } }]).bounds,
      outlines: [outline],
      markers: [{ user: profile.user, tone: position_stale ? "warn" : "good", position }],
      chosen: profile.user,
      note: radius_meters > 0 ? "The circle shows how accurate the position is" : "No accuracy was reported",
    }),
  );
}

/** @param {UserFacts} facts */
function setAside({ set_aside, clock_remark }) {
  const lines = set_aside.map(({ count: n, arrival_time, detail }) => {
    const which = n === 1 ? "One fix, at" : `${number(n)} fixes, the last at`;
    return `${which} ${dated(arrival_time)}: ${detail}.`;
  });
  const all = [...lines, clock_remark].filter(Boolean);
  const content = (all.length > 0 ? all : ["None. A position report that cannot be right would be listed here."]).map(
    (line) => h("p.sentence", {}, line),
  );
  return panel("user-fixes", "Fixes set aside", null, content);
}

/** @param {UserFacts} facts */
function profile({ user: { profile } }) {
  const rights = profile.rights?.granted.map((right) => spaced(right.replace("RIGHT_", "")));
  const terms = [
    ...profile.attributes.map(({ key, values }) => [key, values.join(", ")]),
    ["Aliases", profile.functional_aliases.join(", ") || "none"],
    ["Rights", rights ? rights.join(", ") || "none" : "the default ones"],
  ].map(([name, value]) => [h("dt", {}, name), h("dd", {}, value)]);
  return panel("user-profile", "Profile", null, h("dl.terms", {}, terms));
}
