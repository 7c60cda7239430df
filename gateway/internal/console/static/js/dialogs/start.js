// Starting a session for a user, from criteria or from a list.

/** @import {Child} from "../dom.js" */

import { post } from "../api.js";
import { h } from "../dom.js";
import { sessionAddress } from "../route.js";
import { suggesting } from "../suggest.js";
import { CALL_TYPES, capital, SERVICES } from "../words.js";
import { field, openDialog } from "./dialog.js";
import { Draft } from "./draft.js";
import { refusals, usersField, usersIn } from "./participants.js";
import { newWarnings, previewPane } from "./preview.js";
import { titleField } from "./title.js";

export function startDialog() {
  const draft = new Draft();
  // One ID for the dialog, so that trying again after a lost answer starts no second session.
  const request_id = crypto.getRandomValues(new Uint32Array(4)).join("-");
  const chosen = { service: "SERVICE_MCPTT", call_type: "CALL_TYPE_UNSPECIFIED", by: "criteria" };
  const initiator = { id: "initiator", name: "initiator", required: true, placeholder: "Name or ID" };

  /** @type {(name: keyof typeof chosen, options: Record<string, string>) => Child} */
  const select = (name, options) =>
    h(
      "select",
      { name, onchange: (event) => draft.edit(() => Object.assign(chosen, { [name]: event.target.value })) },
      Object.entries(options).map(([value, words]) => h("option", { value }, capital(words || "ordinary"))),
    );

  openDialog({
    title: "Start a session",
    kind: "broad",
    verb: "Start",
    preview: () =>
      chosen.by === "criteria" ? draft.previewing({ service: chosen.service, call_type: chosen.call_type }) : undefined,
    body: () => [
      h(
        "div.row",
        {},
        titleField(),
        field(
          "Initiator",
          suggesting(h("input", initiator), () => ({ kind: "USER" })),
        ),
        field("Service", select("service", SERVICES)),
        field("Type", select("call_type", CALL_TYPES)),
        field("Priority", h("input", { name: "priority", type: "number", min: 0, max: 255, value: 0 }), "0 to 255"),
        field("Call users by", select("by", { criteria: "criteria", name: "name" })),
      ),
      chosen.by === "criteria" ? h("div.halves", {}, draft.form(), previewPane(draft)) : usersField(""),
    ],
    act: async (form) => {
      const { by, service, call_type } = chosen;
      const who =
        by === "criteria" ? { criteria: draft.criteria() } : { invitees: usersIn(form).map((user) => ({ user })) };
      const setup = {
        service,
        call_type,
        initiator: form.get("initiator"),
        priority: Number(form.get("priority")),
        ...who,
      };
      const { session, refused, warnings } = await post("sessions", { request_id, setup, title: form.get("title") });
      location.hash = sessionAddress(session.session_id);
      return [...refusals(refused), ...newWarnings(warnings, draft.preview)];
    },
  });
}
