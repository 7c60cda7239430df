// Drawing circles and polygons on a map, and dragging them. Each thing that can be dragged has a handle,
// which the arrow keys move too.

/** @import {Child} from "../dom.js" */
/** @import {Draft} from "../dialogs/draft.js" */
/** @import {Circle, Point} from "../types.js" */
/** @import {Frame, Pixel} from "./frame.js" */
/** @import {Gestures} from "./viewport.js" */

/** @typedef {"circle" | "polygon" | "none"} Tool */

/**
 * @typedef {object} Handle
 * @property {string} id
 * @property {"move" | "size" | "corner" | "split"} kind
 * @property {string} label
 * @property {Pixel} at
 * @property {(to: Pixel) => void} move
 * @property {() => Handle} [split] For the middle of an edge: makes a corner there.
 * @property {() => void} [remove]
 */

import { h } from "../dom.js";
import { focusNext, redraw } from "../state.js";
import { button } from "../views/parts.js";
import { distance } from "../words.js";
import { metersBetween, roundDown } from "./frame.js";
import { stepped, Viewport } from "./viewport.js";

export const SKETCH_ID = "sketch";
/** Within so many pixels of a polygon's first or last corner, a tap finishes it. */
const SNAP = 12;
/** The radius of a circle that is only tapped, at most, in pixels. */
const TAPPED_RADIUS = 90;

const HINTS = {
  circle: "Drag from the centre to the edge. By keyboard: move the map, and press Enter.",
  polygon: "Click each corner, and then the first again. By keyboard: move the map, and press Enter.",
  empty: "Draw an area here, or add one in the form.",
  none: "Drag a handle to change an area, or go to it with Tab and use the arrow keys.",
};

export class Sketch {
  viewport = new Viewport();
  /** @type {Tool} */
  tool = "none";
  /** @type {Point[]} Those of the polygon that is being drawn. */
  #corners = [];
  #draft;

  /** @param {Draft} draft */
  constructor(draft) {
    this.#draft = draft;
  }

  toolbar() {
    /** @type {(tool: "circle" | "polygon") => Child} */
    const choice = (tool) =>
      button(`Draw a ${tool}`, () => this.#choose(this.tool === tool ? "none" : tool), {
        id: `draw-${tool}`,
        "aria-pressed": this.tool === tool,
      });
    const finish = button("Finish", () => this.#close(), { id: "finish", off: this.#corners.length < 3 });
    const bare = this.tool === "none" && this.#draft.circles.length + this.#draft.polygons.length === 0;
    return [
      h("div.row", {}, choice("circle"), choice("polygon"), this.tool === "polygon" && finish),
      // The longest hint, unseen, keeps the room, so that the map never moves under a pointer that is drawing.
      h(
        "div.hints",
        {},
        h("small.hint", { role: "status" }, HINTS[bare ? "empty" : this.tool]),
        h("small", {}, HINTS.polygon),
      ),
    ];
  }

  /** Puts the tool down. A polygon that has its three corners is kept. */
  finish() {
    const row = this.#corners.length >= 3 ? this.#draft.addPolygon(this.#corners) : undefined;
    this.tool = "none";
    this.#corners = [];
    redraw();
    return row;
  }

  #close() {
    focusNext(`#handle-${this.finish()?.id}-move`);
  }

  /** @param {Tool} tool */
  #choose(tool) {
    this.finish();
    this.tool = tool;
    this.viewport.hold();
    focusNext(`#${SKETCH_ID}-drawing`);
  }

  /** @type {Gestures} */
  gestures = {
    tap: (at) => {
      if (this.tool === "circle") this.#newCircle(at);
      else if (this.tool === "polygon") this.#addCorner(at);
    },
    grab: (from, target) => {
      if (this.tool === "circle") {
        /** @type {Circle | undefined} */ let circle;
        return (to) => {
          circle ??= this.#newCircle(from);
          this.#resize(circle, to);
        };
      }
      let handle = this.#handleOf(target);
      if (!handle) return undefined;
      const offset = { x: handle.at.x - from.x, y: handle.at.y - from.y };
      return (to) => {
        handle = handle?.split?.() ?? handle;
        handle?.move({ x: to.x + offset.x, y: to.y + offset.y });
      };
    },
    key: (event) => {
      const handle = this.#handleOf(/** @type {Element} */ (event.target));
      const to = handle && stepped(event, handle.at, 10);
      const erases = event.key === "Delete" || event.key === "Backspace";
      if (handle?.split && (to || event.key === "Enter")) focusNext(`#${handle.split().id}`);
      else if (to) handle.move(to);
      else if (erases && handle?.remove) handle.remove();
      else if (erases && this.#corners.pop()) redraw();
      else if (event.key === "Escape" && this.tool !== "none") this.#cancel();
      else return false;
      return true;
    },
  };

  #cancel() {
    this.#corners = [];
    this.finish();
  }

  /** @param {Frame} frame */
  layer(frame) {
    if (this.tool === "none") return this.#handles(frame).map(handleView);
    const corners = this.#corners.map((corner) => frame.place(corner));
    return [
      h("polyline.trace", { points: corners.map(({ x, y }) => `${x},${y}`).join(" ") }),
      corners.map(({ x, y }) => h("circle.knob", { cx: x, cy: y, r: 4 })),
      h("path.crosshair", { d: `M${frame.middle.x - 10} ${frame.middle.y}h20m-10-10v20` }),
    ];
  }

  /** @param {Pixel} pixel The place there, to about a metre. */
  #pointAt(pixel) {
    const { latitude, longitude } = this.viewport.frame.pointAt(pixel);
    return { latitude: Number(latitude.toFixed(5)), longitude: Number(longitude.toFixed(5)) };
  }

  /** @param {() => unknown} change The map must not follow what is being dragged. */
  #edit(change) {
    this.viewport.hold();
    this.#draft.edit(change);
  }

  /** @param {Pixel} at */
  #newCircle(at) {
    const radius_meters = roundDown(TAPPED_RADIUS * this.viewport.frame.metersPerPixel());
    const row = this.#draft.addCircle({ ...this.#pointAt(at), radius_meters });
    this.finish();
    focusNext(`#handle-${row.id}-size`);
    return /** @type {Circle} */ (row.circle);
  }

  /** @type {(circle: Circle, to: Pixel) => void} */
  #resize(circle, to) {
    const meters = Math.max(1, Math.round(metersBetween(circle, this.#pointAt(to))));
    this.#edit(() => Object.assign(circle, { radius_meters: Number(meters.toPrecision(3)) }));
  }

  /** @param {Pixel} at */
  #addCorner(at) {
    const ends = [this.#corners[0], this.#corners.at(-1)].flatMap((end) => (end ? this.viewport.frame.place(end) : []));
    if (!ends.some(({ x, y }) => Math.hypot(x - at.x, y - at.y) < SNAP)) this.#corners.push(this.#pointAt(at));
    else if (this.#corners.length >= 3) this.#close();
    redraw();
  }

  /** @param {Element} target */
  #handleOf(target) {
    const id = target.closest(".handle")?.id;
    return this.#handles(this.viewport.frame).find((handle) => handle.id === id);
  }

  /** @type {(frame: Frame) => Handle[]} */
  #handles(frame) {
    return [
      ...this.#draft.wholeCircles().flatMap(({ id, circle }) => this.#circleHandles(`handle-${id}`, circle, frame)),
      ...this.#draft.polygons.flatMap(({ id, corners }) => this.#polygonHandles(`handle-${id}`, corners, frame)),
    ];
  }

  /** @type {(id: string, circle: Circle, frame: Frame) => Handle[]} */
  #circleHandles(id, circle, frame) {
    const centre = frame.place(circle);
    const edge = { x: centre.x + circle.radius_meters / frame.metersPerPixel(circle.latitude), y: centre.y };
    const move = (/** @type {Pixel} */ to) => this.#edit(() => Object.assign(circle, this.#pointAt(to)));
    const label = `Radius of the circle: ${distance(circle.radius_meters)}`;
    return [
      { id: `${id}-move`, kind: "move", label: "Centre of the circle", at: centre, move },
      { id: `${id}-size`, kind: "size", label, at: edge, move: (to) => this.#resize(circle, to) },
    ];
  }

  /** @type {(id: string, corners: Point[], frame: Frame) => Handle[]} */
  #polygonHandles(id, corners, frame) {
    const pixels = corners.map((corner) => frame.place(corner));
    /** @type {(i: number, at: Pixel) => Handle} */
    const corner = (i, at) => ({
      id: `${id}-corner-${i}`,
      kind: "corner",
      label: `Corner ${i + 1}. Delete removes it`,
      at,
      move: (to) => this.#edit(() => corners.splice(i, 1, this.#pointAt(to))),
      remove: () => {
        if (corners.length > 3) this.#edit(() => corners.splice(i, 1));
        focusNext(`#${id}-corner-${i % corners.length}`);
      },
    });
    /** @type {(i: number, at: Pixel) => Handle} */
    const edge = (i, at) => ({
      ...corner(i, at),
      id: `${id}-split-${i}`,
      kind: "split",
      label: `Add a corner after corner ${i}`,
      remove: undefined,
      split: () => {
        this.#edit(() => corners.splice(i, 0, this.#pointAt(at)));
        return corner(i, at);
      },
    });
    const centre = middleOf(pixels);
    /** @param {Pixel} to */
    const move = (to) => {
      const moved = pixels.map(({ x, y }) => this.#pointAt({ x: x + to.x - centre.x, y: y + to.y - centre.y }));
      this.#edit(() => corners.splice(0, corners.length, ...moved));
    };
    return [
      { id: `${id}-move`, kind: "move", label: "Middle of the polygon", at: centre, move },
      ...pixels.flatMap((at, i) => [corner(i, at), edge(i + 1, middleOf([at, pixels[(i + 1) % pixels.length]]))]),
    ];
  }
}

/** @param {Pixel[]} pixels */
function middleOf(pixels) {
  const mean = (/** @type {"x" | "y"} */ axis) => pixels.reduce((sum, pixel) => sum + pixel[axis], 0) / pixels.length;
  return { x: mean("x"), y: mean("y") };
}

/** @param {Handle} handle The unseen circle is as large as a finger needs. */
function handleView({ id, kind, label, at }) {
  const transform = `translate(${at.x.toFixed(1)} ${at.y.toFixed(1)})`;
  return h(
    "g.handle",
    { id, class: kind, transform, tabindex: 0, role: "button", "aria-label": label },
    h("circle.reach", { r: kind === "split" ? 10 : 15 }),
    h("circle.knob", { r: { move: 7, size: 6, corner: 6, split: 4 }[kind] }),
  );
}
