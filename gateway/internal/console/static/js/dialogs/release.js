// Ending a session, which cannot be undone.

/** @import {Session} from "../types.js" */

import { post, sessionPath } from "../api.js";
import { h } from "../dom.js";
import { tally, title } from "../words.js";
import { openDialog } from "./dialog.js";

/** @param {Session} session */
export function releaseDialog(session) {
  const systems = session.systems.map(({ system }) => system).join(", ");
  openDialog({
    title: session.alert ? "End this alert?" : "Release this session?",
    kind: "risky",
    verb: session.alert ? "End the alert" : "Release the session",
    body: () => [
      h("p", {}, h("strong", {}, `${title(session)} ${session.session_id}`), `: ${tally(session.counts)}.`),
      h("p", {}, `It ends for everyone in ${systems}. This cannot be undone.`),
    ],
    act: async () => {
      await post(`${sessionPath(session.session_id)}:release`, {});
      return [];
    },
  });
}
