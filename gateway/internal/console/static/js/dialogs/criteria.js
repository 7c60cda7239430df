// Changing a session's criteria. They can be applied only as they were previewed.

/** @import {Opened} from "../pages.js" */

import { post, sessionPath } from "../api.js";
import { h } from "../dom.js";
import { notice } from "../views/parts.js";
import { caveats } from "../words.js";
import { openDialog } from "./dialog.js";
import { Draft } from "./draft.js";
import { newWarnings, previewPane } from "./preview.js";

/** @param {Opened} opened */
export function criteriaDialog(opened) {
  const [draft, version] = [new Draft(opened.criteria), opened.criteriaVersion];
  let applying = false;
  openDialog({
    title: "Change criteria",
    session: opened.id,
    kind: "broad",
    verb: "Apply",
    preview: () => draft.previewing({ session_id: opened.id }),
    body: () => [
      !applying &&
        opened.criteriaVersion !== version &&
        notice("warn", "The criteria have changed since you opened this form. Applying it replaces that change."),
      h("div.halves", {}, draft.form(), previewPane(draft)),
    ],
    act: async () => {
      applying = true;
      try {
        const reply = await post(`${sessionPath(opened.id)}:modifyCriteria`, { criteria: draft.criteria() });
        return [...reply.results.flatMap(caveats), ...newWarnings(reply.warnings, draft.preview)];
      } finally {
        applying = false;
      }
    },
  });
}
