// Areas and positions on a flat map. Longitude and latitude are the axes, so an edge is drawn as
// straight as the gateway reads it.

/** @import {Area, Circle, Point} from "./types.js" */
/** @typedef {{west: number, east: number, south: number, north: number}} Bounds */
/** @typedef {number[]} Ring Longitude and latitude of each vertex in turn. */

const RADIAN = Math.PI / 180;
const METERS_PER_DEGREE = 111_195;
const CIRCLE_STEPS = 96;
/** The least that a map shows on each side of its centre, in degrees: about 100 m. */
const MIN_REACH = 0.001;

/**
 * The same longitude, within 180° of another, so that a map can span the antimeridian.
 * @type {(longitude: number, other: number) => number}
 */
function near(longitude, other) {
  return longitude - 360 * Math.round((longitude - other) / 360);
}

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
function boundsOf(rings) {
  const b = { west: Infinity, east: -Infinity, south: Infinity, north: -Infinity };
  for (const ring of rings) {
    for (let i = 0; i < ring.length; i += 2) {
      [b.west, b.east] = [Math.min(b.west, ring[i]), Math.max(b.east, ring[i])];
      [b.south, b.north] = [Math.min(b.south, ring[i + 1]), Math.max(b.north, ring[i + 1])];
    }
  }
  return b.west <= b.east ? b : undefined;
}

/** @param {Point[]} points */
export function boundsOfPoints(points) {
  return boundsOf(points.map((p) => [near(p.longitude, points[0].longitude), p.latitude]));
}

/** Which part of the globe a map shows, and where on it a place falls. */
export class Frame {
  /**
   * Fits the bounds, widened to take in the focus. Zooming in closes on the focus.
   * @param {Bounds} bounds
   * @param {{width: number, height: number, zoom: number, focus?: Point}} view
   */
  constructor({ west, east, south, north }, { width, height, zoom, focus }) {
    const middle = { longitude: (west + east) / 2, latitude: (south + north) / 2 };
    this.centre = focus && zoom > 0 ? { ...focus, longitude: near(focus.longitude, middle.longitude) } : middle;
    this.width = width;
    this.height = height;
    this.squeeze = Math.max(0.05, Math.cos(middle.latitude * RADIAN));
    /** @type {(point: Point) => number} */
    const fit = ({ longitude, latitude }) => {
      const across = Math.abs(near(longitude - middle.longitude, 0)) * this.squeeze;
      const up = Math.abs(latitude - middle.latitude);
      return 0.42 * Math.min(width / Math.max(across, MIN_REACH), height / Math.max(up, MIN_REACH));
    };
    const whole = fit({ longitude: east, latitude: north });
    // The map widens in steps, so that it holds still while the focus moves.
    const steps = focus && zoom <= 0 ? Math.max(0, Math.ceil(2 * Math.log2(whole / fit(focus)) - 0.4)) : 0;
    this.pixelsPerDegree = whole * 2 ** (zoom - steps / 2);
  }

  /** @type {(longitude: number, latitude: number) => [number, number]} */
  project(longitude, latitude) {
    return [
      this.width / 2 + (longitude - this.centre.longitude) * this.squeeze * this.pixelsPerDegree,
      this.height / 2 - (latitude - this.centre.latitude) * this.pixelsPerDegree,
    ];
  }

  /** @param {Point} point */
  place({ longitude, latitude }) {
    const [x, y] = this.project(near(longitude, this.centre.longitude), latitude);
    return { x: Math.round(x), y: Math.round(y), visible: x >= 0 && x <= this.width && y >= 0 && y <= this.height };
  }

  /** A round distance, and its length on the map. */
  scale() {
    const metersPerPixel = METERS_PER_DEGREE / this.pixelsPerDegree;
    const most = 120 * metersPerPixel;
    const power = 10 ** Math.floor(Math.log10(most));
    const meters = power * ([5, 2].find((digit) => digit * power <= most) ?? 1);
    return { meters, pixels: meters / metersPerPixel };
  }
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
    this.#shapes = shapes.flatMap((rings) => rings.map((ring, i) => wind(unwrap(ring, start), i === 0)));
    this.bounds = boundsOf(this.#shapes);
  }

  /**
   * SVG path data, without the vertices that the eye could not tell apart.
   * @param {Frame} frame
   */
  path(frame) {
    const key = JSON.stringify(frame);
    if (key !== this.#drawn.frame) {
      this.#drawn = { frame: key, path: this.#shapes.map((ring) => ringPath(ring, frame)).join("") };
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

/** @type {(ring: Ring, frame: Frame) => string} */
function ringPath(ring, frame) {
  const kept = [];
  let [lastX, lastY] = [Infinity, Infinity];
  for (let i = 0; i < ring.length; i += 2) {
    const [x, y] = frame.project(ring[i], ring[i + 1]);
    if (Math.abs(x - lastX) + Math.abs(y - lastY) < 2) continue;
    kept.push(`${x.toFixed(1)} ${y.toFixed(1)}`);
    [lastX, lastY] = [x, y];
  }
  return `M${kept.join("L")}Z`;
}
