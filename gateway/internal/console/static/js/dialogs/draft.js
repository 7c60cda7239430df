// Criteria while they are edited. What the user does not touch goes back exactly as it came.

/** @import {Child, Props} from "../dom.js" */
/** @import {Area, Circle, Criteria, Preview} from "../types.js" */

import { post } from "../api.js";
import { h } from "../dom.js";
import { redraw } from "../state.js";
import { polygonsInWords } from "../views/criteria.js";
import { button } from "../views/parts.js";
import { field } from "./dialog.js";

/** @typedef {{id: number, words: string, areas: Area[]}} Shapes Polygons, or a file. */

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
  #edits = 0;
  #rows = 0;

  /** @param {Criteria} [criteria] */
  constructor(criteria) {
    const polygons = criteria?.areas.filter((area) => area.polygon) ?? [];
    /** @type {Shapes[]} */
    this.shapes =
      polygons.length > 0 ? [this.#row({ words: `Kept: ${polygonsInWords(polygons)}`, areas: polygons })] : [];
    /** @type {{id: number, circle: Partial<Circle>}[]} */
    this.circles = criteria?.areas.flatMap(({ circle }) => (circle ? this.#row({ circle: { ...circle } }) : [])) ?? [];
    this.attributes = criteria?.attributes.map((attribute) => this.#row(attribute)) ?? [];
    this.lists = {
      functional_aliases: criteria?.functional_aliases ?? [],
      labels: criteria?.labels ?? [],
      systems: criteria?.systems ?? [],
    };
  }

  /** The draft as the API takes it. */
  criteria() {
    return {
      areas: [...this.shapes.flatMap(({ areas }) => areas), ...this.circles.map(({ circle }) => ({ circle }))],
      attributes: this.attributes.map(({ key, values }) => ({ key, values })),
      ...this.lists,
    };
  }

  /** @param {{session_id: string} | {service: string, call_type: string}} scope */
  previewing(scope) {
    const load = async () => {
      const edits = this.#edits;
      const preview = await post("criteria:preview", { ...scope, criteria: this.criteria() });
      if (edits === this.#edits) this.preview = preview;
    };
    return { done: this.preview !== undefined, load };
  }

  /** @param {() => unknown} [change] */
  edit(change) {
    change?.();
    this.#edits++;
    this.preview = undefined;
    redraw();
  }

  form() {
    const addCircle = () => this.edit(() => this.circles.push(this.#row({ circle: {} })));
    const addAttribute = () => this.edit(() => this.attributes.push(this.#row({ key: "", values: [] })));
    const file = h("input", { id: "geojson", type: "file", onchange: (event) => this.#addFile(event.target) });
    return h(
      "div.draft",
      {},
      h(
        "fieldset",
        {},
        h("legend", {}, "Areas", h("small", {}, "a user must be in one of them")),
        this.shapes.map((row) => this.#entry(this.shapes, row, h("p.kept", {}, row.words))),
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
          field("Labels", this.#lines(this.lists, "labels")),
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
    const remove = () => this.edit(() => rows.splice(rows.indexOf(row), 1));
    return h("div.row", { key: row.id }, content, button("Remove", remove, { class: "quiet" }));
  }

  /** @param {Partial<Circle>} circle */
  #circle(circle) {
    /** @type {(name: keyof Circle, range: Props) => Child} */
    const input = (name, range) => {
      /** @param {{target: HTMLInputElement}} event */
      const oninput = ({ target }) => this.edit(() => Object.assign(circle, { [name]: target.value || undefined }));
      return h("input", { name, type: "number", step: "any", required: true, value: circle[name], oninput, ...range });
    };
    return [
      field("Latitude", input("latitude", { min: -90, max: 90 })),
      field("Longitude", input("longitude", { min: -180, max: 180 })),
      field("Radius in metres", input("radius_meters", { min: 0 })),
    ];
  }

  /** @param {{key: string, values: string[]}} attribute */
  #attribute(attribute) {
    /** @param {{target: HTMLInputElement}} event */
    const oninput = ({ target }) => this.edit(() => Object.assign(attribute, { key: target.value.trim() }));
    return [
      field("Key", h("input", { name: "key", required: true, value: attribute.key, oninput })),
      field("Values", this.#lines(attribute, "values", true), "one a line"),
    ];
  }

  /** @type {<K extends string>(owner: Record<NoInfer<K>, string[]>, name: K, required?: boolean) => Child} */
  #lines(owner, name, required = false) {
    /** @param {{target: HTMLTextAreaElement}} event */
    const oninput = ({ target }) => {
      const lines = target.value.split("\n").map((line) => line.trim());
      this.edit(() => Object.assign(owner, { [name]: lines.filter(Boolean) }));
    };
    return h("textarea", { name, rows: 2, required, spellcheck: "false", oninput }, owner[name].join("\n"));
  }

  /** @param {HTMLInputElement} input */
  async #addFile(input) {
    const file = input.files?.[0];
    if (!file) return;
    const areas = [{ geojson: asString(new Uint8Array(await file.arrayBuffer())) }];
    input.value = "";
    this.edit(() => this.shapes.push(this.#row({ words: `File: ${file.name}`, areas })));
  }
}
