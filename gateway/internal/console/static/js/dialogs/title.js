// Giving a session a title.

/** @import {Session} from "../types.js" */

import { post, sessionPath } from "../api.js";
import { h } from "../dom.js";
import { field, openDialog } from "./dialog.js";

/** @param {string} [value] */
export function titleField(value) {
  const input = h("input", { name: "title", value, maxlength: 100, autocomplete: "off", placeholder: "Incident 2291" });
  return field("Title", input, "optional");
}

/** @param {Session} session */
export function titleDialog({ session_id, title }) {
  openDialog({
    title: "Set the title",
    session: session_id,
    verb: "Save",
    body: () => titleField(title),
    act: async (form) => {
      await post(`${sessionPath(session_id)}:setTitle`, { title: form.get("title") });
      return [];
    },
  });
}
