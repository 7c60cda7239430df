// Where on a map a place falls. The projection is Web Mercator, as that of every tile set is.

/** @import {Point} from "../types.js" */
/** @typedef {{west: number, east: number, south: number, north: number}} Bounds */
/** @typedef {{x: number, y: number}} Pixel */
/** @typedef {{width: number, height: number}} Size */
/** @typedef {Point & {zoom: number}} Camera The middle of a map. At zoom 0 the globe is one tile wide. */

export const RADIAN = Math.PI / 180;
export const METERS_PER_DEGREE = 111_195;
export const TILE = 256;
export const MAX_ZOOM = 20;
/** The closest that a map comes by itself: some 300 m across. */
const FIT_ZOOM = 17;
const MAX_LATITUDE = 85.05;

/** @type {(value: number, least: number, most: number) => number} */
export function clamp(value, least, most) {
  return Math.min(most, Math.max(least, value));
}

/**
 * The same longitude, within 180° of another, so that a map can span the antimeridian.
 * @type {(longitude: number, other: number) => number}
 */
export function near(longitude, other) {
  return longitude - 360 * Math.round((longitude - other) / 360);
}

/** @param {number} latitude How far south of the equator that is, in widths of the globe. */
function southing(latitude) {
  return -Math.asinh(Math.tan(clamp(latitude, -MAX_LATITUDE, MAX_LATITUDE) * RADIAN)) / (2 * Math.PI);
}

/** @param {number} south */
function latitudeAt(south) {
  return clamp(Math.atan(Math.sinh(-2 * Math.PI * south)) / RADIAN, -MAX_LATITUDE, MAX_LATITUDE);
}

/** @type {(a: Point, b: Point) => number} */
export function metersBetween(a, b) {
  const half = (/** @type {number} */ degrees) => Math.sin((degrees * RADIAN) / 2) ** 2;
  const across = Math.cos(a.latitude * RADIAN) * Math.cos(b.latitude * RADIAN) * half(a.longitude - b.longitude);
  return (2 * Math.asin(Math.sqrt(half(a.latitude - b.latitude) + across)) * METERS_PER_DEGREE) / RADIAN;
}

/**
 * The bounds of points, and of other bounds with them.
 * @type {(points: Point[], others?: Bounds) => Bounds | undefined}
 */
export function boundsOf(points, others) {
  const b = { west: Infinity, east: -Infinity, south: Infinity, north: -Infinity, ...others };
  const middle = others ? (others.west + others.east) / 2 : points[0]?.longitude;
  for (const { latitude, longitude } of points) {
    const x = near(longitude, middle);
    [b.west, b.east] = [Math.min(b.west, x), Math.max(b.east, x)];
    [b.south, b.north] = [Math.min(b.south, latitude), Math.max(b.north, latitude)];
  }
  return b.west <= b.east ? b : undefined;
}

/**
 * The camera that shows the bounds, and a focus outside them too.
 * @type {(bounds: Bounds, size: Size, focus?: Point) => Camera}
 */
export function fit({ west, east, south, north }, { width, height }, focus) {
  const [longitude, middle] = [(west + east) / 2, (southing(south) + southing(north)) / 2];
  /** @param {Point} point */
  const zoomFor = (point) => {
    const across = Math.abs(near(point.longitude - longitude, 0)) / 360;
    const down = Math.abs(southing(point.latitude) - middle);
    return Math.min(FIT_ZOOM, Math.log2((0.42 / TILE) * Math.min(width / across, height / down)));
  };
  const whole = zoomFor({ longitude: east, latitude: north });
  // The map widens in steps, so that it holds still while the focus moves.
  const steps = focus ? Math.max(0, Math.ceil(2 * (whole - zoomFor(focus)) - 0.4)) : 0;
  return { longitude, latitude: latitudeAt(middle), zoom: Math.max(0, whole - steps / 2) };
}

/** One drawing of a map. */
export class Frame {
  /**
   * @param {Camera} camera
   * @param {Size} size
   */
  constructor(camera, { width, height }) {
    this.camera = camera;
    this.width = width;
    this.height = height;
    /** The width of the globe, in pixels. */
    this.globe = TILE * 2 ** camera.zoom;
    /** Where the meridian of Greenwich crosses the equator. */
    this.origin = {
      x: width / 2 - (camera.longitude / 360) * this.globe,
      y: height / 2 - southing(camera.latitude) * this.globe,
    };
  }

  /** @type {(longitude: number, latitude: number) => Pixel} */
  project(longitude, latitude) {
    return { x: this.origin.x + (longitude / 360) * this.globe, y: this.origin.y + southing(latitude) * this.globe };
  }

  /** @param {Point} point */
  place({ longitude, latitude }) {
    const { x, y } = this.project(near(longitude, this.camera.longitude), latitude);
    return { x, y, visible: x >= 0 && x <= this.width && y >= 0 && y <= this.height };
  }

  /** @type {(pixel: Pixel) => Point} */
  pointAt({ x, y }) {
    const longitude = near((360 * (x - this.origin.x)) / this.globe, 0);
    return { longitude, latitude: latitudeAt((y - this.origin.y) / this.globe) };
  }

  /** @type {Pixel} */
  get middle() {
    return { x: this.width / 2, y: this.height / 2 };
  }

  /** @param {number} latitude */
  metersPerPixel(latitude = this.camera.latitude) {
    return (360 * METERS_PER_DEGREE * Math.cos(latitude * RADIAN)) / this.globe;
  }
}

/** @param {number} most The largest of 1, 2, 5, 10, 20 and so on that is not above it. */
export function roundDown(most) {
  const power = 10 ** Math.floor(Math.log10(most));
  return power * ([5, 2].find((digit) => digit * power <= most) ?? 1);
}
