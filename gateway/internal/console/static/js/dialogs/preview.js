// What criteria would do, shown before anybody is called or dropped.

/** @import {Child} from "../dom.js" */
/** @import {Preview, SystemPreview} from "../types.js" */

import { h } from "../dom.js";
import { criteriaInWords } from "../views/criteria.js";
import { areaMap } from "../views/map.js";
import { empty, notice, widthOf } from "../views/parts.js";
import { capital, caveats, number, shortName } from "../words.js";

const NAMED = 50;

/** @param {Preview} [preview] */
export function previewPane(preview) {
  const content = preview
    ? [
        criteriaInWords(preview.resulting_criteria),
        [...preview.area_warnings, ...preview.warnings.map(capital)].map((warning) => notice("warn", warning)),
        preview.systems.map(systemPreview),
        areaMap(preview.resulting_criteria.areas, widthOf("preview")),
      ]
    : empty("No preview yet", "A preview shows who would be added or dropped. It calls nobody.");
  return h("div.preview", {}, h("div", { id: "preview", "aria-live": "polite" }, content));
}

/**
 * The warnings of a reply that the preview has not shown already.
 * @type {(warnings: string[], preview?: Preview) => string[]}
 */
export function newWarnings(warnings, preview) {
  return warnings.filter((warning) => !preview?.warnings.includes(warning)).map(capital);
}

/** @param {SystemPreview} preview */
function systemPreview({ result, add, add_count, remove, remove_count }) {
  const known = !result.pending && !result.refusal;
  return h(
    "section",
    { key: result.system },
    h("h3", {}, result.system, h("small", {}, known ? `${number(result.match_count)} matching` : "effect unknown")),
    caveats(result).map((caveat) => notice("warn", caveat)),
    known && [changes("added", add_count, add), changes("dropped", remove_count, remove)],
  );
}

/** @type {(verb: string, total: number, users: string[]) => Child} */
function changes(verb, total, users) {
  const named = users.slice(0, NAMED).map(shortName);
  const rest =
    total > named.length && (named.length > 0 ? ` and ${number(total - named.length)} more` : "not named by a partner");
  const heading = h("strong", { class: total > 0 && verb }, `${number(total)} ${verb}`);
  return h("p.changes", {}, heading, " ", h("span", {}, named.join(", "), rest));
}
