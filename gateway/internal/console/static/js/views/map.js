// The area and this system's own users, in SVG. All users of one state are one path, so the page
// holds no more elements for ten thousand than for ten.

/** @import {Child} from "../dom.js" */
/** @import {Opened} from "../state.js" */
/** @import {Area, Participant} from "../types.js" */
/** @import {Tone} from "../words.js" */
/** @typedef {{user: string, tone: Tone, x: number, y: number, visible: boolean}} Dot */

import { h } from "../dom.js";
import { boundsOfPoints, Frame, Outline } from "../geo.js";
import { change, state } from "../state.js";
import { count, distance, number, STATES, shortName } from "../words.js";
import { pick } from "./explain.js";
import { button, empty, panel, SHAPES, signal, widthOf } from "./parts.js";

const HEIGHT = 340;
const MAX_ZOOM = 8;
/** With more users in sight than this, only the chosen one is named. */
const MAX_LABELS = 40;
/** How near a click must be, in pixels. */
const REACH = 16;
/** @type {Area[]} */
const NO_AREAS = [];

/** @param {Opened} opened */
export function mapPanel(opened) {
  const { zoom } = opened;
  const released = opened.session?.release_time !== undefined;
  const chosen = opened.explanation?.participant;
  const users = opened.participants.filter((p) => p.user !== chosen?.user).concat(chosen ?? []);
  const outline = Outline.of(opened.criteria?.areas ?? NO_AREAS);
  const bounds = outline.bounds ?? boundsOfPoints(users.flatMap((p) => p.position ?? []));
  if (!bounds) {
    const why = released ? "the record has no positions" : "no user here has a position";
    return panel("map", "Map", null, empty("Nothing to draw", `There is no area, and ${why}.`));
  }
  const frame = new Frame(bounds, { width: widthOf("map"), height: HEIGHT, zoom, focus: chosen?.position });
  const all = place(users, frame);
  const dots = all.filter((dot) => dot.visible);
  const ringed = dots.find((dot) => dot.user === chosen?.user);
  /** @param {MouseEvent & {currentTarget: Element}} event */
  const onclick = (event) => {
    const { left, top } = event.currentTarget.getBoundingClientRect();
    const dot = nearest(dots, event.clientX - left, event.clientY - top);
    if (dot) pick(opened, dot.user);
  };
  const description = `Map with ${count(dots.length, "user")}. The list of participants has the same users.`;
  return panel(
    "map",
    "Map",
    [
      button("−", () => change(opened, { zoom: zoom - 1 }), { "aria-label": "Zoom out", off: zoom <= -MAX_ZOOM }),
      button("+", () => change(opened, { zoom: zoom + 1 }), { "aria-label": "Zoom in", off: zoom >= MAX_ZOOM }),
      button("Fit", () => change(opened, { zoom: 0 }), { off: zoom === 0 }),
    ],
    drawing(
      { frame, outline, description, onclick },
      shapes(dots),
      ringed && h("circle.ring", { cx: ringed.x, cy: ringed.y, r: 10 }),
      labels(dots, ringed, frame),
    ),
    released && all.length === 0
      ? h("footer.legend", {}, h("span.muted", {}, "The record of this session has no positions."))
      : legend(all.length - dots.length, released),
  );
}

/**
 * A map of areas alone.
 * @type {(areas: Area[], width: number) => Child}
 */
export function areaMap(areas, width) {
  const outline = Outline.of(areas);
  if (!outline.bounds) return null;
  const frame = new Frame(outline.bounds, { width, height: 170, zoom: 0 });
  return drawing({ frame, outline, description: "Map of the area" });
}

/**
 * @param {{frame: Frame, outline: Outline, description: string, onclick?: (event: any) => void}} map
 * @param {Child[]} layers
 */
function drawing({ frame, outline, description, onclick }, ...layers) {
  const { width, height } = frame;
  const { meters, pixels } = frame.scale();
  return h(
    "svg.map",
    { height, role: "img", "aria-label": description, onclick },
    h("path.area", { d: outline.path(frame) }),
    layers,
    h("path.rule", { d: `M16 ${height - 20}v6h${pixels.toFixed(1)}v-6M${width - 22} 50v-18m-4 6 4-6 4 6` }),
    h("text.scale", { x: 21, y: height - 20 }, distance(meters)),
    h("text.north", { x: width - 22, y: 25 }, "N"),
  );
}

/** @type {(users: Participant[], frame: Frame) => Dot[]} */
function place(users, frame) {
  return users.flatMap(({ user, state, position }) =>
    position ? { user, tone: STATES[state]?.tone ?? "off", ...frame.place(position) } : [],
  );
}

/** @param {Dot[]} dots */
function shapes(dots) {
  const crowded = dots.length > 500;
  // Those who have not answered are drawn last, so that a crowd never hides them.
  return /** @type {Tone[]} */ (["off", "good", "warn"]).map((tone) => {
    const own = dots.filter((dot) => dot.tone === tone);
    const [grid, shape] = crowded ? [4, tone === "good" ? "m-1-1h2v2h-2z" : SHAPES[tone]] : [1, SHAPES[tone]];
    const starts = new Set(own.map(({ x, y }) => `M${x - (x % grid)} ${y - (y % grid)}`));
    return h("path.shape", { class: tone, d: [...starts, ""].join(shape) });
  });
}

/**
 * Names the dots whose names cover nothing, the chosen one first.
 * @type {(dots: Dot[], ringed: Dot | undefined, frame: Frame) => Child}
 */
function labels(dots, ringed, frame) {
  const others = dots.length <= MAX_LABELS ? dots.filter((dot) => dot !== ringed) : [];
  const taken = others.map(({ x, y }) => ({ left: x - 5, right: x + 5, y }));
  if (ringed) taken.push({ left: ringed.x - 12, right: ringed.x + 12, y: ringed.y });
  return (ringed ? [ringed, ...others] : others).map((dot) => {
    const name = shortName(dot.user);
    const [gap, length] = dot === ringed ? [14, name.length * 7.5] : [9, name.length * 6.2];
    const sides = [dot.x + gap, dot.x - gap - length].map((left) => ({ left, right: left + length, y: dot.y }));
    const inside = sides.filter((side) => side.left >= 0 && side.right <= frame.width);
    const free = inside.find(
      (s) => !taken.some((t) => t.left < s.right && s.left < t.right && Math.abs(t.y - s.y) < 13),
    );
    const side = free ?? (dot === ringed && inside[0]);
    if (!side) return null;
    taken.push(side);
    const [x, anchor] = side === sides[0] ? [side.left, "start"] : [side.right, "end"];
    const props = { key: dot.user, class: dot === ringed && "chosen", x, y: dot.y + 4, "text-anchor": anchor };
    return h("text.name", props, name);
  });
}

/** @type {(dots: Dot[], x: number, y: number) => Dot | undefined} */
function nearest(dots, x, y) {
  const away = (/** @type {Dot} */ dot) => Math.hypot(dot.x - x, dot.y - y);
  return dots.filter((dot) => away(dot) <= REACH).sort((a, b) => away(a) - away(b))[0];
}

/** @type {(beyond: number, released: boolean) => Child} */
function legend(beyond, released) {
  const whose = `Users of ${state.status?.system} only${released ? ", at their last verdicts" : ""}`;
  const note = `${whose}${beyond > 0 ? `, ${number(beyond)} off the map` : ""}`;
  const keys = [signal("good", "Joined"), signal("warn", "Asked or waiting"), signal("off", "Out")];
  return h("footer.legend", {}, keys, h("span.muted", { title: "Positions never leave their system." }, note));
}
