// A map: the base, areas, users, and the controls to move about.

/** @import {Child} from "../dom.js" */
/** @import {Marker} from "./dots.js" */
/** @import {Bounds, Frame} from "./frame.js" */
/** @import {Outline} from "./outline.js" */
/** @import {Gestures, Viewport} from "./viewport.js" */

/**
 * @typedef {object} Figure
 * @property {Viewport} viewport
 * @property {string} id
 * @property {Bounds} [bounds] What to show, until the user moves the map.
 * @property {Outline[]} outlines
 * @property {Marker[]} markers
 * @property {string} [chosen] The user who has a ring, and is kept in sight.
 * @property {(user: string) => void} [pick]
 * @property {{gestures: Gestures, layer: (frame: Frame) => Child, drawing: boolean}} [editor]
 * @property {Child} [keys] What the markers mean.
 * @property {string} note Whose positions these are.
 */

import { h } from "../dom.js";
import { state } from "../state.js";
import { button, signal, widthOf } from "../views/parts.js";
import { count, distance, HIDDEN, number } from "../words.js";
import { baseOf } from "./base.js";
import { dotLayer, dotsOf, nearest } from "./dots.js";
import { roundDown } from "./frame.js";

const HEIGHT = 340;

/** @param {Figure} figure */
export function mapFigure({ viewport, id, bounds, outlines, markers, chosen, pick, editor, keys, note }) {
  const focus = markers.find((marker) => marker.user === chosen)?.position;
  const frame = viewport.draw(bounds ?? everything(), { width: widthOf(id), height: HEIGHT }, focus);
  const all = dotsOf(markers, frame);
  const dots = all.filter((dot) => dot.visible);
  const beyond = all.filter((dot) => !dot.visible && dot.tone !== "faint").length;
  const { layers, credit, fault } = baseOf(frame);
  const gestures = editor?.gestures ?? {
    tap: (at) => {
      const dot = nearest(dots, at);
      if (dot) pick?.(dot.user);
    },
  };
  const drawing = h(
    "svg.map",
    {
      id: `${id}-drawing`,
      class: editor && (editor.drawing ? "editor drawing" : "editor"),
      height: HEIGHT,
      tabindex: 0,
      role: "application",
      "aria-label": `Map with ${count(dots.length, "user")}. The arrow keys move it, and plus and minus zoom.`,
      ...viewport.handlers(gestures),
    },
    layers,
    outlines.map((outline) => h("path.area", { d: outline.path(frame) })),
    dotLayer(dots, chosen, frame),
    scale(frame),
    editor?.layer(frame),
  );
  const about = focus && frame.place(focus).visible ? frame.place(focus) : frame.middle;
  const controls = h(
    "div.zoom",
    {},
    button("+", () => viewport.zoom(1, about), { "aria-label": "Zoom in" }),
    button("−", () => viewport.zoom(-1, about), { "aria-label": "Zoom out" }),
    button("Fit", () => viewport.fit(), { off: !viewport.camera }),
  );
  const whose = h("span.muted", {}, note, beyond > 0 && `, ${number(beyond)} off the map`);
  return h(
    "figure.figure",
    { id },
    drawing,
    controls,
    h(
      "figcaption.legend",
      {},
      state.status?.positions_hidden ? h("strong", {}, `${HIDDEN}, so no users are drawn.`) : [keys, whose],
      fault && h("span.credit", {}, signal("warn", fault)),
      credit && h("small.credit", {}, credit),
    ),
  );
}

/** What a map shows that has nothing of its own. */
function everything() {
  const [west, south, east, north] = state.baseMap?.bounds ?? [-170, -55, 170, 70];
  return { west, south, east: east < west ? east + 360 : east, north };
}

/** @param {Frame} frame */
function scale(frame) {
  const meters = roundDown(120 * frame.metersPerPixel());
  const y = frame.height - 20;
  return [
    h("path.rule", { d: `M16 ${y}v6h${(meters / frame.metersPerPixel()).toFixed(1)}v-6` }),
    h("text.scale", { x: 21, y }, distance(meters)),
  ];
}
