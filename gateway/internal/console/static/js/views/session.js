// One session's page: its heading, its actions, and what casts doubt on it.

/** @import {Opened} from "../pages.js" */
/** @import {Gap, Session} from "../types.js" */

import { criteriaDialog } from "../dialogs/criteria.js";
import { addDialog } from "../dialogs/participants.js";
import { releaseDialog } from "../dialogs/release.js";
import { titleDialog } from "../dialogs/title.js";
import { h } from "../dom.js";
import { connected, now, state } from "../state.js";
import { age, capital, caveats, dated, isLive, isUrgent, spaced, title } from "../words.js";
import { criteriaPanel } from "./criteria.js";
import { explainPanel } from "./explain.js";
import { mapPanel } from "./map.js";
import { participantsPanel } from "./participants.js";
import { button, empty, mark, notice } from "./parts.js";
import { sequencePanel } from "./sequence.js";
import { timeline } from "./timeline.js";

const STALE_AFTER_MS = 15_000;

/** @param {Opened} opened */
export function sessionPage(opened) {
  const { session, error } = opened;
  if (!session && error) {
    return empty("This session cannot be shown", `${capital(error)}. `, h("a", { href: "#/" }, "Go to the overview"));
  }
  if (!session) return empty(connected() ? "Loading the session…" : "This session cannot be shown yet");
  // The primary decides who belongs, and an alert never has a list. A partner can always take its own users out.
  const operates = state.status?.operator === true && isLive(session) && opened.at === undefined && !session.as_of_time;
  const mayAct = operates && session.role === "ROLE_PRIMARY";
  const mayName = mayAct && !session.alert;
  return [
    h(
      "header.heading",
      {},
      h(
        "h1",
        {},
        h("span", {}, isUrgent(session) && mark("bad"), h("bdi", {}, title(session))),
        h("span.id", {}, session.session_id),
      ),
      operates && h("div.actions", {}, titleButton(session), mayAct && actions(opened, session, mayName)),
      facts(session),
    ),
    timeline(opened),
    h("div.notices", { id: "notices" }, notices(opened, session)),
    explainPanel(opened, mayAct ? mayName : operates),
    h(
      "div.board",
      {},
      participantsPanel(opened, session),
      h("div.stack", {}, criteriaPanel(opened, session), mapPanel(opened, session)),
      sequencePanel(opened, session),
    ),
  ];
}

/** @type {(opened: Opened, session: Session, mayName: boolean) => import("../dom.js").Child} */
function actions(opened, session, mayName) {
  const off = !connected();
  const open = !(session.server_decides && session.role === "ROLE_PRIMARY");
  const release = session.alert ? "Cancel alert" : "Release";
  return [
    open && mayName && button("Add users", () => addDialog(opened), { id: "add", off }),
    open && !session.alert_session_id && button("Change criteria", () => criteriaDialog(opened), { id: "change", off }),
    button(release, () => releaseDialog(session), { id: "release", class: "risky", off }),
  ];
}

/** @param {Session} session */
function titleButton(session) {
  const label = session.title ? "Change title" : "Add a title";
  return button(label, () => titleDialog(session), { id: "title", class: "quiet", off: !connected() });
}

/** @param {Session} session */
function facts(session) {
  const known = [
    ["Started", `${dated(session.start_time)} by ${session.initiator || "the MC server"}`],
    ...(session.server_decides ? [["Decided by", `The MC server of ${session.primary}`]] : []),
    ["Primary", session.role === "ROLE_PRIMARY" ? `${session.primary} (here)` : session.primary],
    ["Service", session.service.replace("SERVICE_", "").replace("VIDEO", "Video").replace("DATA", "Data")],
    ["Priority", session.priority],
    ["Group", session.group_id],
  ];
  const terms = known.map(([name, value]) => h("div", {}, h("dt", {}, name), h("dd", {}, value)));
  return h("dl.facts", {}, terms);
}

/** @type {(opened: Opened, session: Session) => import("../dom.js").Child} */
function notices({ error, readAt, gaps }, session) {
  const behind = connected() && (error || now() - readAt > STALE_AFTER_MS);
  const down = session.stale ? [session.primary] : session.systems.filter((s) => s.stale).map((s) => s.system);
  const why = spaced(session.release_reason.replace("RELEASE_REASON_", ""));
  return [
    behind && notice("warn", `This session was last read ${age(readAt)} ago: ${error || "the gateway is slow"}.`),
    session.as_of_time && notice("warn", h("strong", {}, `This is the past: ${dated(session.as_of_time)}.`)),
    session.release_time && notice("off", `Released at ${dated(session.release_time)} (${why}).`),
    gaps.map(gapNotice),
    down.map((system) => notice("bad", `The link to ${system} is down. What depends on it may be out of date.`)),
    isLive(session) && [
      session.no_match && notice("warn", "Nobody matches the criteria yet. Users are called as they come to match."),
      session.systems.flatMap(({ result }) => (result ? caveats(result) : [])).map((text) => notice("warn", text)),
      session.role === "ROLE_PARTNER" &&
        h("p.muted", {}, `${session.primary} decides who belongs. Only this system's own users are shown here.`),
    ],
  ];
}

/** @param {Gap} gap */
export function gapNotice({ start_time, end_time, cause }) {
  const span = `from ${start_time ? dated(start_time) : "the start"} ${end_time ? `to ${dated(end_time)}` : "on"}`;
  return notice("warn", h("strong", {}, "The record has a gap "), `${span}: ${cause}.`);
}
