// Which part of the globe a map shows, and how mouse, fingers and keys move it.

/** @import {Props} from "../dom.js" */
/** @import {Point} from "../types.js" */
/** @import {Bounds, Camera, Pixel, Size} from "./frame.js" */

/**
 * @typedef {object} Gestures What a map does besides moving.
 * @property {(at: Pixel) => void} [tap] A click, or Enter for the middle of the map.
 * @property {(at: Pixel, target: Element) => ((to: Pixel) => void) | undefined} [grab]
 *   Gives what a drag from there does, if it is not to move the map.
 * @property {(event: KeyboardEvent) => boolean} [key] Reports whether it has dealt with a key.
 */

import { redraw } from "../state.js";
import { clamp, Frame, fit, MAX_ZOOM } from "./frame.js";

/** A pointer that moves less than this, in pixels, has tapped. */
const SLACK = 5;
const WHEEL_PER_LEVEL = 200;

/** @type {Record<string, Pixel>} */
const ARROWS = {
  ArrowLeft: { x: -1, y: 0 },
  ArrowRight: { x: 1, y: 0 },
  ArrowUp: { x: 0, y: -1 },
  ArrowDown: { x: 0, y: 1 },
};

/**
 * Where an arrow key leads: a step from a pixel, or a fifth of one with Shift.
 * @type {(event: KeyboardEvent, from: Pixel, step: number) => Pixel | undefined}
 */
export function stepped({ key, shiftKey }, { x, y }, step) {
  const [way, length] = [ARROWS[key], shiftKey ? step / 5 : step];
  return way && { x: x + way.x * length, y: y + way.y * length };
}

/** @param {MouseEvent & {currentTarget: Element}} event */
function pixelOf({ currentTarget, clientX, clientY }) {
  const { left, top } = currentTarget.getBoundingClientRect();
  return { x: clientX - left, y: clientY - top };
}

export class Viewport {
  /** @type {Camera | undefined} Until the user moves the map, it fits what it shows. */
  camera;
  frame = new Frame({ latitude: 0, longitude: 0, zoom: 0 }, { width: 1, height: 1 });
  /** @type {Map<number, Pixel>} */
  #pointers = new Map();
  /** @type {{from: Pixel, moved: boolean, drag?: (to: Pixel) => void} | undefined} */
  #press;

  /** @type {(bounds: Bounds, size: Size, focus?: Point) => Frame} */
  draw(bounds, size, focus) {
    this.frame = new Frame(this.camera ?? fit(bounds, size, focus), size);
    return this.frame;
  }

  /** Keeps the map where it is, whatever it comes to show. */
  hold() {
    this.camera = this.frame.camera;
  }

  fit() {
    this.camera = undefined;
    redraw();
  }

  /**
   * Zooms, and brings the place under one pixel to another.
   * @type {(from: Pixel, to: Pixel, levels?: number) => void}
   */
  move(from, to, levels = 0) {
    const { camera, middle } = this.frame;
    const zoom = clamp(camera.zoom + levels, 0, MAX_ZOOM);
    const shrink = 2 ** (camera.zoom - zoom);
    const centre = { x: from.x + (middle.x - to.x) * shrink, y: from.y + (middle.y - to.y) * shrink };
    this.camera = { ...this.frame.pointAt(centre), zoom };
    this.frame = new Frame(this.camera, this.frame);
    redraw();
  }

  /** @type {(levels: number, about?: Pixel) => void} */
  zoom(levels, about = this.frame.middle) {
    this.move(about, about, levels);
  }

  /** @type {(gestures: Gestures) => Props} */
  handlers(gestures) {
    return {
      onpointerdown: (event) => this.#down(event, gestures),
      onpointermove: (event) => this.#moved(event),
      onpointerup: (event) => this.#up(event, gestures),
      onpointercancel: (event) => this.#up(event, {}),
      onkeydown: (event) => void ((gestures.key?.(event) || this.#key(event, gestures)) && event.preventDefault()),
      onwheel: (event) => {
        // The wheel scrolls the page past a map that has not been chosen.
        if (!event.ctrlKey && !event.currentTarget.contains(document.activeElement)) return;
        event.preventDefault();
        this.zoom(event.deltaMode === 0 ? -event.deltaY / WHEEL_PER_LEVEL : -Math.sign(event.deltaY), pixelOf(event));
      },
    };
  }

  /** @type {(event: PointerEvent & {currentTarget: Element, target: Element}, gestures: Gestures) => void} */
  #down(event, { grab }) {
    if (event.button !== 0) return;
    const from = pixelOf(event);
    event.currentTarget.setPointerCapture(event.pointerId);
    if (event.isPrimary) this.#pointers.clear();
    this.#pointers.set(event.pointerId, from);
    this.#press = event.isPrimary ? { from, moved: false, drag: grab?.(from, event.target) } : { from, moved: true };
  }

  /** @param {PointerEvent & {currentTarget: Element}} event */
  #moved(event) {
    const [press, from, to] = [this.#press, this.#pointers.get(event.pointerId), pixelOf(event)];
    if (!press || !from || (!press.moved && Math.hypot(to.x - press.from.x, to.y - press.from.y) < SLACK)) return;
    press.moved = true;
    const other = [...this.#pointers.values()].find((pixel) => pixel !== from);
    this.#pointers.set(event.pointerId, to);
    if (press.drag) {
      press.drag(to);
    } else if (other) {
      const between = (/** @type {Pixel} */ { x, y }) => ({ x: (x + other.x) / 2, y: (y + other.y) / 2 });
      const spread = (/** @type {Pixel} */ { x, y }) => Math.max(1, Math.hypot(x - other.x, y - other.y));
      this.move(between(from), between(to), Math.log2(spread(to) / spread(from)));
    } else {
      this.move(from, to);
    }
  }

  /** @type {(event: PointerEvent, gestures: Gestures) => void} */
  #up(event, { tap }) {
    if (this.#pointers.delete(event.pointerId) && this.#press?.moved === false) tap?.(this.#press.from);
  }

  /** @type {(event: KeyboardEvent, gestures: Gestures) => boolean} */
  #key(event, { tap }) {
    if (event.ctrlKey || event.metaKey || event.altKey) return false;
    const { middle } = this.frame;
    const from = stepped(event, middle, 40);
    if (from) this.move(from, middle);
    else if (["+", "=", "-"].includes(event.key)) this.zoom(event.key === "-" ? -1 : 1);
    else if (event.key === "Enter" && event.target === event.currentTarget) tap?.(middle);
    else return false;
    return true;
  }
}
