// A session's area, and this system's own participants.

/** @import {Opened} from "../pages.js" */
/** @import {Area, Session} from "../types.js" */

import { mapFigure } from "../map/figure.js";
import { boundsOf } from "../map/frame.js";
import { Outline } from "../map/outline.js";
import { state } from "../state.js";
import { HIDDEN, isLive, STATES } from "../words.js";
import { pick } from "./explain.js";
import { empty, panel, signal } from "./parts.js";

/** @type {Area[]} */
const NO_AREAS = [];

/** @type {(opened: Opened, session: Session) => import("../dom.js").Child} */
export function mapPanel(opened, session) {
  const recorded = !isLive(session) || session.as_of_time !== undefined;
  const chosen = opened.explanation?.participant;
  const users = opened.participants.filter((p) => p.user !== chosen?.user).concat(chosen ?? []);
  const positions = users.flatMap((p) => p.position ?? []);
  const outline = Outline.of(opened.criteria?.areas ?? NO_AREAS);
  const bounds = outline.bounds ?? boundsOf(positions);
  if (!bounds) {
    const unplaced = recorded ? "the record has no positions" : "no user here has a position";
    const why = state.status?.positions_hidden ? HIDDEN.toLowerCase() : unplaced;
    return panel("map", "Map", null, empty("Nothing to draw", `There is no area, and ${why}.`));
  }
  const whose = `Users of ${state.status?.system} only${recorded ? ", as recorded when each last began or ceased to match" : ""}`;
  const figure = mapFigure({
    id: "session-map",
    viewport: opened.viewport,
    bounds,
    outlines: [outline],
    markers: users.map(({ user, state, position }) => ({ user, position, tone: STATES[state]?.tone ?? "off" })),
    chosen: chosen?.user,
    pick: (user) => pick(opened, user),
    keys: positions.length > 0 && [signal("good", "Joined"), signal("warn", "Asked or waiting"), signal("off", "Out")],
    note: recorded && positions.length === 0 ? "The record of this session has no positions" : whose,
  });
  return panel("map", "Map", null, figure);
}
