// Criteria while they are edited. What the user does not touch goes back exactly as it came.

/** @import {Child, Props, View} from "../dom.js" */
/** @import {Area, Circle, Criteria, Point, Preview, User} from "../types.js" */

import { get, post } from "../api.js";
import { h } from "../dom.js";
import { Outline } from "../map/outline.js";
import { Sketch } from "../map/sketch.js";
import { change, focusNext, redraw } from "../state.js";
import { suggesting } from "../suggest.js";
import { polygonsInWords } from "../views/criteria.js";
import { button } from "../views/parts.js";
import { field } from "./dialog.js";

/** @typedef {{id: number, words: string, areas: Area[]}} Shapes Polygons too fine to drag, or a file. */

/** A polygon with more corners than this, or with a hole, gets no handles. */
const MOST_CORNERS = 40;
/** How many of this system's users the map shows, besides those whom a preview names. */
const SHOWN_USERS = "5000";

/** @param {Area} area */
function cornersOf({ polygon }) {
  const ring = polygon?.rings.length === 1 ? polygon.rings[0].coordinates : [];
  if (ring.length === 0 || ring.length > 2 * MOST_CORNERS) return undefined;
  return Array.from({ length: ring.length / 2 }, (_, i) => ({ longitude: ring[2 * i], latitude: ring[2 * i + 1] }));
}

/**
 * A file as the API takes it, for the gateway to judge: its text if that is UTF-8, or else its bytes as a data URL.
 * @param {Uint8Array} bytes
 */
function asString(bytes) {
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    return `data:;base64,${btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""))}`;
  }
}

export class Draft {
  /** @type {Preview | undefined} What the draft would do. Any edit discards it. */
  preview;
  /** @type {User[]} */
  users = [];
  sketch = new Sketch(this);
  #edits = 0;
  #rows = 0;

  /** @param {Criteria} [criteria] */
  constructor(criteria) {
    const all = criteria?.areas.filter((area) => area.polygon) ?? [];
    const fine = all.length > 10 ? all : all.filter((area) => !cornersOf(area));
    /** @type {Shapes[]} */
    this.shapes = fine.length > 0 ? [this.#row({ words: `Kept: ${polygonsInWords(fine)}`, areas: fine })] : [];
    this.polygons = all
      .filter((area) => !fine.includes(area))
      .map((area) => this.#row({ corners: cornersOf(area) ?? [] }));
    /** @type {{id: number, circle: Partial<Circle>}[]} */
    this.circles = criteria?.areas.flatMap(({ circle }) => (circle ? this.#row({ circle: { ...circle } }) : [])) ?? [];
    this.attributes = criteria?.attributes.map((attribute) => this.#row(attribute)) ?? [];
    this.lists = {
      functional_aliases: criteria?.functional_aliases ?? [],
      labels: criteria?.labels ?? [],
      systems: criteria?.systems ?? [],
    };
    // The form works without them.
    get("users", { page_size: SHOWN_USERS }).then(
      ({ users }) => change(/** @type {Draft} */ (this), { users }),
      () => {},
    );
  }

  /** @param {Partial<Circle>} circle */
  addCircle(circle) {
    const row = this.#row({ circle });
    this.edit(() => this.circles.push(row));
    return row;
  }

  /** @param {Point[]} corners */
  addPolygon(corners) {
    const row = this.#row({ corners });
    this.edit(() => this.polygons.push(row));
    return row;
  }

  /** The circles that have all their numbers. */
  wholeCircles() {
    const whole = this.circles.filter(({ circle: c }) =>
      [c.latitude, c.longitude, c.radius_meters].every(Number.isFinite),
    );
    return /** @type {{id: number, circle: Circle}[]} */ (whole);
  }

  /** The areas as far as the browser can draw them, which a file's it cannot. */
  outlines() {
    const drawn = new Outline([...this.#polygonAreas(), ...this.wholeCircles()]);
    return [...this.shapes.map(({ areas }) => Outline.of(areas)), drawn];
  }

  #polygonAreas() {
    return this.polygons.map(({ corners }) => ({
      polygon: { rings: [{ coordinates: corners.flatMap(({ longitude, latitude }) => [longitude, latitude]) }] },
    }));
  }

  /** The draft as the API takes it. */
  criteria() {
    return {
      areas: [
        ...this.shapes.flatMap(({ areas }) => areas),
        ...this.#polygonAreas(),
        ...this.circles.map(({ circle }) => ({ circle })),
      ],
      attributes: this.attributes.map(({ key, values }) => ({ key, values })),
      ...this.lists,
    };
  }

  /** @param {{session_id: string} | {service: string, call_type: string}} scope */
  previewing(scope) {
    const load = async () => {
      this.sketch.finish();
      const edits = this.#edits;
      const preview = await post("criteria:preview", { ...scope, criteria: this.criteria() });
      if (edits !== this.#edits) return;
      change(/** @type {Draft} */ (this), { preview });
      // Nothing is to be applied while its effect is out of sight below the map.
      setTimeout(() => document.getElementById("preview")?.scrollIntoView({ block: "nearest" }));
    };
    return { done: this.preview !== undefined, load };
  }

  /** @param {() => unknown} make */
  edit(make) {
    make();
    this.#edits++;
    this.preview = undefined;
    redraw();
  }

  form() {
    const addCircle = () => focusNext(`#row-${this.addCircle({}).id} input`);
    const addAttribute = () => {
      const row = this.#row({ key: "", values: [] });
      this.edit(() => this.attributes.push(row));
      focusNext(`#row-${row.id} input`);
    };
    const file = h("input", { id: "geojson", type: "file", onchange: (event) => this.#addFile(event.target) });
    return h(
      "div.draft",
      {},
      h(
        "fieldset",
        {},
        h("legend", {}, "Areas", h("small", {}, "a user must be in one of them")),
        this.shapes.map((row) => this.#entry(this.shapes, row, h("p.kept", {}, row.words))),
        this.polygons.map((row) =>
          this.#entry(this.polygons, row, h("p.kept", {}, `A polygon of ${row.corners.length} corners`)),
        ),
        this.circles.map((row) => this.#entry(this.circles, row, this.#circle(row.circle))),
        h(
          "div.row",
          {},
          button("Add a circle", addCircle, { id: "add-circle" }),
          h("label.file", {}, "Add a GeoJSON, KML, KMZ, CAP or Esri file", file),
        ),
      ),
      h(
        "fieldset",
        {},
        h("legend", {}, "Attributes", h("small", {}, "a user must have one value of each")),
        this.attributes.map((row) => this.#entry(this.attributes, row, this.#attribute(row))),
        h("div.row", {}, button("Add an attribute", addAttribute, { id: "add-attribute" })),
      ),
      h(
        "fieldset",
        {},
        h("legend", {}, "Other terms", h("small", {}, "one value a line; a term left empty holds for all")),
        h(
          "div.row",
          {},
          field("Aliases", this.#lines(this.lists, "functional_aliases"), "* is a wildcard"),
          field(
            "Labels",
            suggesting(this.#lines(this.lists, "labels", { id: "labels" }), () => ({ kind: "LABEL" })),
          ),
          field("Systems", this.#lines(this.lists, "systems")),
        ),
      ),
    );
  }

  /** @type {<T>(fields: T) => T & {id: number}} */
  #row(fields) {
    return { ...fields, id: this.#rows++ };
  }

  /** @type {(rows: {id: number}[], row: {id: number}, content: Child) => Child} */
  #entry(rows, row, content) {
    const remove = () => {
      this.edit(() => rows.splice(rows.indexOf(row), 1));
      focusNext(rows === this.attributes ? "#add-attribute" : "#add-circle");
    };
    return h("div.row", { id: `row-${row.id}` }, content, button("Remove", remove, { class: "quiet" }));
  }

  /** @param {Partial<Circle>} circle */
  #circle(circle) {
    /** @type {(name: keyof Circle, range: Props) => Child} */
    const input = (name, range) => {
      /** @param {{target: HTMLInputElement}} event */
      const oninput = ({ target }) => {
        this.edit(() => Object.assign(circle, { [name]: target.value ? target.valueAsNumber : undefined }));
        this.sketch.viewport.fit();
      };
      return h("input", { name, type: "number", step: "any", required: true, value: circle[name], oninput, ...range });
    };
    return [
      field("Latitude", input("latitude", { min: -90, max: 90 })),
      field("Longitude", input("longitude", { min: -180, max: 180 })),
      field("Radius in metres", input("radius_meters", { min: 0 })),
    ];
  }

  /** @param {{id: number, key: string, values: string[]}} attribute */
  #attribute(attribute) {
    /** @param {{target: HTMLInputElement}} event */
    const oninput = ({ target }) => this.edit(() => Object.assign(attribute, { key: target.value.trim() }));
    const key = h("input", { id: `key-${attribute.id}`, name: "key", required: true, value: attribute.key, oninput });
    const values = this.#lines(attribute, "values", { id: `values-${attribute.id}`, required: true });
    return [
      field(
        "Key",
        suggesting(key, () => ({ kind: "KEY" })),
      ),
      field(
        "Values",
        suggesting(values, () => ({ kind: "VALUE", key: attribute.key })),
        "one a line",
      ),
    ];
  }

  /** @type {<K extends string>(owner: Record<NoInfer<K>, string[]>, name: K, props?: Props) => View} */
  #lines(owner, name, props) {
    /** @param {{target: HTMLTextAreaElement}} event */
    const oninput = ({ target }) => {
      const lines = target.value.split("\n").map((line) => line.trim());
      this.edit(() => Object.assign(owner, { [name]: lines.filter(Boolean) }));
    };
    return h("textarea", { name, rows: 2, spellcheck: "false", oninput, ...props }, owner[name].join("\n"));
  }

  /** @param {HTMLInputElement} input */
  async #addFile(input) {
    const file = input.files?.[0];
    if (!file) return;
    const areas = [{ geojson: asString(new Uint8Array(await file.arrayBuffer())) }];
    input.value = "";
    this.edit(() => this.shapes.push(this.#row({ words: `File: ${file.name}`, areas })));
    this.sketch.viewport.fit();
  }
}
