// The list of sessions beside every page.

/** @import {Session, Status} from "../types.js" */

import { startDialog } from "../dialogs/start.js";
import { h } from "../dom.js";
import { sessionAddress } from "../route.js";
import { change, connected, state } from "../state.js";
import { refresh } from "../sync.js";
import { age, capital, isLive, isUrgent, shortName, tally, title } from "../words.js";
import { linkSignal } from "./overview.js";
import { button, empty, mark, notice, paged, signal } from "./parts.js";
import { userFinder } from "./user.js";

const PAGE_SIZE = 50;

/** @param {Status} status */
export function sessionList(status) {
  const { shown, controls } = paged(state.sessions ?? [], {
    size: PAGE_SIZE,
    page: state.sessionPage,
    turn: (sessionPage) => change(state, { sessionPage }),
  });
  const start = status.operator && button("New session", startDialog, { id: "start", off: !connected() });
  return h(
    "nav.sessions",
    { id: "sessions", "aria-labelledby": "sessions-title" },
    userFinder(),
    h("header", {}, h("h2", { id: "sessions-title" }, "Sessions"), start),
    h("div.switch", {}, tab("Live", false), tab("Released", true)),
    state.sessionsError && connected() && notice("bad", `Out of date: ${capital(state.sessionsError)}.`),
    shown.length > 0 ? h("ul", {}, shown.map(entry)) : nothing(),
    controls,
    links(status),
  );
}

/** @param {Status} status */
function links({ partners }) {
  const each = partners.map((partner) => h("p", { key: partner.system }, partner.system, linkSignal(partner)));
  const heading = h("header", {}, h("h2", {}, "Partners"), h("a", { href: "#/" }, "Details"));
  return partners.length > 0 && h("div.links", {}, heading, each);
}

/** @type {(label: string, showReleased: boolean) => import("../dom.js").Child} */
function tab(label, showReleased) {
  const show = () => {
    change(state, { showReleased, sessions: undefined, sessionPage: 0 });
    refresh();
  };
  return button(label, show, {
    id: `show-${label.toLowerCase()}`,
    "aria-pressed": state.showReleased === showReleased,
  });
}

function nothing() {
  if (!state.sessions) return empty(connected() ? "Loading…" : "Not available");
  if (state.showReleased) return empty("No released sessions", "They stay here for a while after they end.");
  return empty("No live sessions", "One appears here as soon as it starts, in this system or at a partner.");
}

/** @param {Session} session */
function entry(session) {
  const id = session.session_id;
  const stale = session.stale || session.systems.some((system) => system.stale);
  return h(
    "li",
    { key: id },
    h(
      "a",
      { href: sessionAddress(id), class: isUrgent(session) && "urgent", "aria-current": id === state.opened?.id },
      h("strong", {}, isUrgent(session) && mark("bad"), title(session)),
      h("small.age", {}, session.release_time ? `${age(session.release_time)} ago` : age(session.start_time)),
      h("span", {}, isLive(session) ? tally(session.counts) : "Released"),
      h("small", {}, `${shortName(session.initiator) || "MC server"}, ${session.primary} · ${id}`),
      stale && signal("warn", "A link is down"),
      session.no_match && signal("warn", "Nobody matches"),
    ),
  );
}
