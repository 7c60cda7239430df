// Users on a map. All of one tone are one path, so the page holds no more elements for ten thousand than for ten.

/** @import {Child} from "../dom.js" */
/** @import {Point} from "../types.js" */
/** @import {Tone} from "../words.js" */
/** @import {Frame, Pixel} from "./frame.js" */
/** @typedef {{user: string, tone: Tone, position?: Point}} Marker */
/** @typedef {Pixel & {user: string, tone: Tone, visible: boolean}} Dot */

import { h } from "../dom.js";
import { SHAPES } from "../views/parts.js";
import { shortName } from "../words.js";

/** With more users in sight than this, only the chosen one is named. */
const MAX_LABELS = 40;
/** How near a click must be, in pixels. */
const REACH = 16;
/** @type {Tone[]} Those who need attention are drawn last, so that a crowd never hides them. */
const ORDER = ["faint", "off", "good", "new", "warn", "bad"];

/** @type {(markers: Marker[], frame: Frame) => Dot[]} */
export function dotsOf(markers, frame) {
  return markers.flatMap(({ user, tone, position }) => {
    if (!position) return [];
    const { x, y, visible } = frame.place(position);
    return { user, tone, visible, x: Math.round(x), y: Math.round(y) };
  });
}

/** @type {(dots: Dot[], chosen: string | undefined, frame: Frame) => Child} */
export function dotLayer(dots, chosen, frame) {
  const ringed = dots.find((dot) => dot.user === chosen);
  const named = dots.length <= MAX_LABELS ? dots : dots.filter((dot) => dot.tone !== "faint");
  const ring = ringed && h("circle.ring", { cx: ringed.x, cy: ringed.y, r: 10 });
  return h("g.dots", {}, shapes(dots), ring, labels(named, ringed, frame));
}

/** @param {Dot[]} dots */
function shapes(dots) {
  const crowded = dots.length > 500;
  return ORDER.map((tone) => {
    const own = dots.filter((dot) => dot.tone === tone);
    const small = crowded && ["faint", "good", "new"].includes(tone);
    const [grid, shape] = [crowded ? 4 : 1, small ? "m-1-1h2v2h-2z" : SHAPES[tone]];
    const starts = new Set(own.map(({ x, y }) => `M${x - (x % grid)} ${y - (y % grid)}`));
    return own.length > 0 && h("path.shape", { key: tone, class: tone, d: [...starts, ""].join(shape) });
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

/** @type {(dots: Dot[], to: Pixel) => Dot | undefined} */
export function nearest(dots, { x, y }) {
  const away = (/** @type {Dot} */ dot) => Math.hypot(dot.x - x, dot.y - y);
  return dots.filter((dot) => away(dot) <= REACH).sort((a, b) => away(a) - away(b))[0];
}
