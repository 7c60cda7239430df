// What lies under a map: a graticule, and over it the tiles of the base map, if the config names one.

/** @import {Child} from "../dom.js" */
/** @import {BaseMap} from "../types.js" */
/** @import {Frame} from "./frame.js" */
/** @typedef {{z: number, x: number, y: number}} Address */
/** @typedef {{href?: string, absent?: boolean, failedAt?: number}} Tile It has none of these while it loads. */

import { getFile } from "../api.js";
import { h } from "../dom.js";
import { change, state } from "../state.js";
import { degrees } from "../words.js";
import { clamp, near, roundDown } from "./frame.js";

const DEEPEST = 19;
/** A missing tile is made up for by one at most this many levels coarser. */
const MOST_ENLARGED = 6;
/** Each level by which tiles are shrunk takes four times as many. */
const MOST_SHRUNK = 1;
const KEPT_TILES = 500;
const RETRY_MS = 30_000;

/** @type {Map<string, Tile>} The least recently used comes first. */
const tiles = new Map();

/** @type {(base: BaseMap, address: Address) => string} */
function urlOf({ url, version }, address) {
  return (url || `tiles/{z}/{x}/{y}?v=${version}`).replace(/{([zxy])}/g, (_, name) =>
    String(Reflect.get(address, name)),
  );
}

/** @type {(url: string, served: boolean) => Promise<Tile>} */
async function load(url, served) {
  if (served) {
    // An image cannot send the token itself.
    const blob = await (await getFile(url)).blob();
    return blob.size > 0 ? { href: URL.createObjectURL(blob) } : { absent: true };
  }
  await Object.assign(new Image(), { src: url }).decode();
  return { href: url };
}

/**
 * A tile as far as it has come. Asking for one begins to load it.
 * @type {(base: BaseMap, address: Address) => Tile}
 */
function tileAt(base, address) {
  const url = urlOf(base, address);
  const tile = tiles.get(url) ?? {};
  if (!tiles.delete(url) || Date.now() - (tile.failedAt ?? Infinity) > RETRY_MS) {
    tile.failedAt &&= Date.now();
    load(url, base.served).then(
      (loaded) => change(tile, { failedAt: undefined, ...loaded }),
      () => change(tile, { failedAt: Date.now() }),
    );
  }
  tiles.set(url, tile);
  for (const [oldest, { href = "" }] of tiles) {
    if (tiles.size <= KEPT_TILES) break;
    URL.revokeObjectURL(href);
    tiles.delete(oldest);
  }
  return tile;
}

/**
 * The best image of a tile's square that there is yet, and whether one should have come and has not.
 * @type {(base: BaseMap, address: Address, coarsest: number) => {at?: Address, href?: string, failed?: boolean, absent?: boolean}}
 */
function cover(base, { z, x, y }, coarsest) {
  let [wanted, failed] = [true, false];
  for (let up = 0; up <= z - coarsest; up++) {
    const at = { z: z - up, x: x >> up, y: y >> up };
    const wrapped = { ...at, x: at.x & (2 ** at.z - 1) };
    /** @type {Tile | undefined} */
    const tile = wanted ? tileAt(base, wrapped) : tiles.get(urlOf(base, wrapped));
    if (tile?.href) return { at, href: tile.href };
    failed ||= tile?.failedAt !== undefined;
    wanted &&= tile?.absent === true || tile?.failedAt !== undefined;
  }
  return { failed, absent: wanted };
}

/** @type {(base: BaseMap, frame: Frame) => {images?: Child, fault: string}} */
function tileLayer(base, { camera, globe, origin, width, height }) {
  const [least, most] = base.levels ?? [0, DEEPEST];
  const fitting = Math.min(Math.round(camera.zoom), Math.max(most, DEEPEST));
  if (fitting < least - MOST_SHRUNK) return { fault: "Zoom in to see the base map" };
  if (fitting > most + MOST_ENLARGED) return { fault: "Zoom out to see the base map" };
  const [z, coarsest] = [clamp(fitting, least, most), Math.max(least, fitting - MOST_ENLARGED)];
  const [left, top, side] = [origin.x - globe / 2, origin.y - globe / 2, globe / 2 ** z];
  const covers = [];
  for (let y = Math.max(0, Math.floor(-top / side)); y < 2 ** z && top + y * side < height; y++) {
    for (let x = Math.floor(-left / side); left + x * side < width; x++)
      covers.push(cover(base, { z, x, y }, coarsest));
  }
  const found = new Map(covers.flatMap(({ at, href }) => (at ? [[JSON.stringify(at), { ...at, href }]] : [])));
  const images = [...found]
    .sort(([, a], [, b]) => a.z - b.z)
    .map(([key, { z, x, y, href }]) => {
      // Whole pixels leave no seams.
      const edge = (/** @type {number} */ start, /** @type {number} */ n) => Math.round(start + (n * globe) / 2 ** z);
      const box = { x: edge(left, x), y: edge(top, y) };
      const size = { width: edge(left, x + 1) - box.x, height: edge(top, y + 1) - box.y };
      return h("image", { key, href, preserveAspectRatio: "none", ...box, ...size });
    });
  if (covers.some(({ failed }) => failed)) return { images, fault: "Tiles of the base map cannot be loaded" };
  return { images, fault: covers.every(({ absent }) => absent) ? "The base map does not cover this place" : "" };
}

/** @param {Frame} frame */
function graticule(frame) {
  const { camera, globe, width, height } = frame;
  const step = Math.min(30, roundDown((360 * 220) / globe));
  /** @type {(from: number, to: number, step: number) => number[]} */
  const multiples = (from, to, step) => {
    const first = Math.ceil(from / step);
    return Array.from({ length: Math.floor(to / step) - first + 1 }, (_, i) => (first + i) * step);
  };
  const reach = (180 * width) / globe;
  const [north, south] = [0, height].map((y) => frame.pointAt({ x: 0, y }).latitude);
  const meridians = multiples(camera.longitude - reach, camera.longitude + reach, step).map((longitude) => ({
    x: Math.round(frame.project(longitude, 0).x) + 0.5,
    name: degrees(near(longitude, 0), "EW"),
  }));
  const parallels = multiples(south, north, Math.min(step, roundDown((north - south) / 2 || step))).map((latitude) => ({
    y: Math.round(frame.project(0, latitude).y) + 0.5,
    name: degrees(latitude, "NS"),
  }));
  const lines = [...meridians.map(({ x }) => `M${x} 0V${height}`), ...parallels.map(({ y }) => `M0 ${y}H${width}`)];
  return h(
    "g.graticule",
    {},
    h("path", { d: lines.join("") }),
    meridians.map(({ x, name }) => x < width - 70 && h("text", { x: x + 4, y: 13 }, name)),
    parallels.map(({ y, name }) => y > 34 && y < height - 36 && h("text", { x: 4, y: y - 4 }, name)),
  );
}

/**
 * The layers under a map, and what is to be said of them.
 * @type {(frame: Frame) => {layers: Child, credit: string, fault: string}}
 */
export function baseOf(frame) {
  const base = state.baseMap;
  const { images = null, fault = "" } = base?.url || base?.served ? tileLayer(base, frame) : {};
  return {
    layers: [graticule(frame), h("g.tiles", {}, images)],
    credit: base?.attribution ?? "",
    fault: base?.error ? `No base map: ${base.error}` : fault,
  };
}
