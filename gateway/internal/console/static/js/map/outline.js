// Areas as SVG paths.

/** @import {Area, Circle} from "../types.js" */
/** @import {Bounds, Frame} from "./frame.js" */
/** @typedef {number[]} Ring Longitude and latitude of each vertex in turn. */

import { METERS_PER_DEGREE, near, RADIAN } from "./frame.js";

const CIRCLE_STEPS = 96;
/** An edge is straight in longitude and latitude, and so bends on the map. It is drawn in pieces of this many degrees. */
const PIECE = 0.1;
const MOST_PIECES = 200;

/** @type {(circle: Circle) => Ring} */
function circleRing({ latitude, longitude, radius_meters }) {
  const [from, arc] = [latitude * RADIAN, (radius_meters / METERS_PER_DEGREE) * RADIAN];
  return Array.from({ length: CIRCLE_STEPS }, (_, step) => {
    const bearing = (2 * Math.PI * step) / CIRCLE_STEPS;
    const sine = Math.sin(from) * Math.cos(arc) + Math.cos(from) * Math.sin(arc) * Math.cos(bearing);
    const east = Math.atan2(Math.sin(bearing) * Math.sin(arc) * Math.cos(from), Math.cos(arc) - Math.sin(from) * sine);
    return [longitude + east / RADIAN, Math.asin(sine) / RADIAN];
  }).flat();
}

/** @type {(ring: Ring, start: number) => Ring} */
function unwrap(ring, start) {
  const unwrapped = ring.with(0, near(ring[0], start));
  for (let i = 2; i < ring.length; i += 2) {
    const step = ring[i] - ring[i - 2];
    const alongPole = Math.abs(ring[i + 1]) === 90 && ring[i + 1] === ring[i - 1];
    unwrapped[i] = unwrapped[i - 2] + (alongPole ? step : near(step, 0));
  }
  return unwrapped;
}

/** @type {(rings: Ring[]) => Bounds | undefined} */
function boundsOfRings(rings) {
  const b = { west: Infinity, east: -Infinity, south: Infinity, north: -Infinity };
  for (const ring of rings) {
    for (let i = 0; i < ring.length; i += 2) {
      [b.west, b.east] = [Math.min(b.west, ring[i]), Math.max(b.east, ring[i])];
      [b.south, b.north] = [Math.min(b.south, ring[i + 1]), Math.max(b.north, ring[i + 1])];
    }
  }
  return b.west <= b.east ? b : undefined;
}

/** The areas of one version of the criteria, ready to draw. */
export class Outline {
  /** @type {WeakMap<Area[], Outline>} */
  static #known = new WeakMap();
  #shapes;
  #drawn = { frame: "", path: "" };

  /** @param {Area[]} areas */
  static of(areas) {
    const outline = Outline.#known.get(areas) ?? new Outline(areas);
    Outline.#known.set(areas, outline);
    return outline;
  }

  /** @param {Area[]} areas */
  constructor(areas) {
    const shapes = areas.map((a) =>
      a.circle ? [circleRing(a.circle)] : (a.polygon?.rings.map((r) => r.coordinates) ?? []),
    );
    const start = shapes[0]?.[0]?.[0] ?? 0;
    // Outlines wind one way and holes the other, so that one path fills overlapping areas as their union.
    this.#shapes = shapes.flatMap((rings) => rings.map((ring, i) => divide(wind(unwrap(ring, start), i === 0))));
    this.bounds = boundsOfRings(this.#shapes);
  }

  /**
   * SVG path data, without the vertices that the eye could not tell apart.
   * @param {Frame} frame
   */
  path(frame) {
    const key = JSON.stringify(frame);
    if (key !== this.#drawn.frame && this.bounds) {
      const middle = (this.bounds.west + this.bounds.east) / 2;
      const turn = near(middle, frame.camera.longitude) - middle;
      this.#drawn = { frame: key, path: this.#shapes.map((ring) => ringPath(ring, turn, frame)).join("") };
    }
    return this.#drawn.path;
  }
}

/** @type {(ring: Ring, anticlockwise: boolean) => Ring} */
function wind(ring, anticlockwise) {
  let area = 0;
  for (let i = 0, last = ring.length - 2; i < ring.length; last = i, i += 2) {
    area += (ring[last] - ring[i]) * (ring[last + 1] + ring[i + 1]);
  }
  return area > 0 === anticlockwise ? ring : ring.map((_, i) => ring[ring.length - 2 - i + 2 * (i % 2)]);
}

/** @type {(ring: Ring) => Ring} */
function divide(ring) {
  const divided = [];
  for (let i = 0; i < ring.length; i += 2) {
    const next = (i + 2) % ring.length;
    const [east, north] = [ring[next] - ring[i], ring[next + 1] - ring[i + 1]];
    const pieces = east === 0 ? 1 : Math.min(MOST_PIECES, 1 + Math.floor(Math.abs(north) / PIECE));
    for (let n = 0; n < pieces; n++) divided.push(ring[i] + (east * n) / pieces, ring[i + 1] + (north * n) / pieces);
  }
  return divided;
}

/** @type {(ring: Ring, turn: number, frame: Frame) => string} */
function ringPath(ring, turn, frame) {
  const kept = [];
  let last = { x: Infinity, y: Infinity };
  for (let i = 0; i < ring.length; i += 2) {
    const at = frame.project(ring[i] + turn, ring[i + 1]);
    if (Math.abs(at.x - last.x) + Math.abs(at.y - last.y) < 2) continue;
    kept.push(`${at.x.toFixed(1)} ${at.y.toFixed(1)}`);
    last = at;
  }
  return `M${kept.join("L")}Z`;
}
