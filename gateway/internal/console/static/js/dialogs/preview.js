// What criteria would do, shown before anybody is called or dropped.

/** @import {Child} from "../dom.js" */
/** @import {Point, Preview, SystemPreview} from "../types.js" */
/** @import {Tone} from "../words.js" */
/** @import {Draft} from "./draft.js" */

import { h } from "../dom.js";
import { mapFigure } from "../map/figure.js";
import { boundsOf } from "../map/frame.js";
import { Outline } from "../map/outline.js";
import { SKETCH_ID } from "../map/sketch.js";
import { state } from "../state.js";
import { criteriaInWords } from "../views/criteria.js";
import { empty, notice, signal } from "../views/parts.js";
import { capital, caveats, number, shortName } from "../words.js";

const NAMED = 50;

/** @type {Record<string, Tone>} Any other effect is to be missed. */
const TONES = { PREVIEW_EFFECT_ADDED: "new", PREVIEW_EFFECT_STAYS: "good", PREVIEW_EFFECT_DROPPED: "bad" };

const MISSED = {
  PREVIEW_EFFECT_MISSED_OLD: "position too old",
  PREVIEW_EFFECT_MISSED_INACCURATE: "position too inaccurate",
  PREVIEW_EFFECT_MISSED_UNPLACED: "no position",
};

/** @param {Draft} draft */
export function previewPane(draft) {
  const { preview } = draft;
  const content = preview
    ? [
        criteriaInWords(preview.resulting_criteria),
        [...preview.area_warnings, ...preview.warnings.map(capital)].map((warning) => notice("warn", warning)),
        preview.systems.map((system) => systemPreview(system, preview)),
      ]
    : empty("No preview yet", "A preview shows who would be added, dropped or missed. It calls nobody.");
  const result = h("div", { id: "preview", "aria-live": "polite" }, content);
  return h("div.preview", {}, draft.sketch.toolbar(), map(draft), result);
}

/** @param {Draft} draft */
function map(draft) {
  const { preview, sketch, users } = draft;
  const concerned = (preview?.users ?? []).map(({ effect, ...user }) => ({ ...user, tone: TONES[effect] ?? "warn" }));
  const named = new Set(concerned.map(({ user }) => user));
  const others = users.flatMap(({ profile: { user }, position }) =>
    named.has(user) ? [] : { user, position, tone: /** @type {Tone} */ ("faint") },
  );
  const outlines = preview ? [Outline.of(preview.resulting_criteria.areas)] : draft.outlines();
  const corners = outlines.flatMap(({ bounds }) =>
    bounds
      ? [
          { longitude: bounds.west, latitude: bounds.south },
          { longitude: bounds.east, latitude: bounds.north },
        ]
      : [],
  );
  const positions = (/** @type {{position?: Point}[]} */ list) => list.flatMap(({ position }) => position ?? []);
  const whose = users.length < (state.status?.user_count ?? 0) ? "Some users" : "Users";
  return mapFigure({
    id: SKETCH_ID,
    viewport: sketch.viewport,
    bounds: boundsOf([...corners, ...positions(concerned)]) ?? boundsOf(positions(others)),
    outlines,
    markers: [...concerned, ...others],
    editor: { gestures: sketch.gestures, layer: (frame) => sketch.layer(frame), drawing: sketch.tool !== "none" },
    keys: preview && [
      signal("new", "Added"),
      signal("good", "Stays"),
      signal("bad", "Dropped"),
      signal("warn", "Missed"),
      signal("faint", "Others"),
    ],
    note: `${whose} of ${state.status?.system} only`,
  });
}

/**
 * The warnings of a reply that the preview has not shown already.
 * @type {(warnings: string[], preview?: Preview) => string[]}
 */
export function newWarnings(warnings, preview) {
  return warnings.filter((warning) => !preview?.warnings.includes(warning)).map(capital);
}

/** @type {(system: SystemPreview, whole: Preview) => Child} */
function systemPreview({ result, add, add_count, remove, remove_count }, { users }) {
  const known = !result.pending && !result.refusal;
  return h(
    "section",
    { key: result.system },
    h("h3", {}, result.system, h("small", {}, known ? `${number(result.match_count)} matching` : "effect unknown")),
    caveats(result).map((caveat) => notice("warn", caveat)),
    known && [changes("added", add_count, add), changes("dropped", remove_count, remove)],
    result.system === state.status?.system &&
      Object.entries(MISSED).map(([cause, words]) => {
        const missed = users.filter(({ effect }) => effect === cause).map(({ user }) => user);
        return missed.length > 0 && changes("missed", missed.length, missed, ` (${words})`);
      }),
  );
}

/** @type {(verb: string, total: number, users: string[], why?: string) => Child} */
function changes(verb, total, users, why) {
  const named = users.slice(0, NAMED).map(shortName);
  const rest =
    total > named.length && (named.length > 0 ? ` and ${number(total - named.length)} more` : "not named by a partner");
  const heading = h("strong", { class: total > 0 && verb }, `${number(total)} ${verb}`);
  return h("p.changes", {}, heading, " ", h("span", {}, named.join(", "), rest, why));
}
