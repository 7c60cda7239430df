// The incident report on a session: who was missed, and the whole of it as a file.

/** @import {Opened} from "../pages.js" */
/** @import {Report} from "../types.js" */

import { complaint, get, getFile, sessionPath } from "../api.js";
import { h } from "../dom.js";
import { change } from "../state.js";
import { empty, notice, table } from "../views/parts.js";
import { gapNotice } from "../views/session.js";
import { capital, count, number } from "../words.js";
import { field, openDialog } from "./dialog.js";

const LISTED = 50;
const FORMATS = { HTML: "A page, to read or print", CSV: "CSV, for a spreadsheet", TEXT: "Plain text" };

/** @param {Opened} opened */
export function reportDialog(opened) {
  const path = `${sessionPath(opened.id)}/report`;
  /** @type {{report?: Report, error?: string}} */
  const read = {};
  get(path).then(
    (report) => change(read, { report }),
    (error) => change(read, { error: complaint(error) }),
  );
  const options = Object.entries(FORMATS).map(([value, words]) => h("option", { value }, words));
  openDialog({
    title: "Incident report",
    session: opened.id,
    verb: "Download",
    body: () => [
      read.error ? notice("bad", `${capital(read.error)}.`) : read.report ? summary(read.report) : empty("Loading…"),
      field("The whole report", h("select", { name: "format" }, options)),
    ],
    act: async (form) => {
      const response = await getFile(`v1/${path}:export?format=REPORT_FORMAT_${form.get("format")}`);
      const download = response.headers.get("Content-Disposition")?.match(/filename="?([^"]+)/)?.[1] ?? "report";
      // With its own type, the file could be opened as a page of the console's origin.
      const href = URL.createObjectURL(new Blob([await response.blob()], { type: "application/octet-stream" }));
      Object.assign(document.createElement("a"), { href, download }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
      return [];
    },
  });
}

/** @param {Report} report */
function summary({ session, totals, users, shortfalls }) {
  const missed = users.filter(({ reach }) => reach === "REACH_MISSED");
  const rows = missed
    .slice(0, LISTED)
    .map(({ user, cause }) => h("tr", {}, h("td", {}, user, h("small.under", {}, capital(cause)))));
  const seconds = (/** @type {string} */ duration) => `${Number.parseFloat(duration).toFixed(2)} s`;
  const facts = [
    ["Reached", number(totals.reached)],
    ["Missed", number(totals.missed)],
    totals.not_known > 0 && ["Not known", number(totals.not_known)],
    totals.median_time_to_join && ["Median time to join", seconds(totals.median_time_to_join)],
    totals.longest_time_to_join && ["Longest time to join", seconds(totals.longest_time_to_join)],
  ];
  return [
    session.gaps.map(gapNotice),
    h(
      "dl.terms",
      {},
      facts.map((fact) => fact && [h("dt", {}, fact[0]), h("dd", {}, fact[1])]),
    ),
    shortfalls.slice(0, LISTED).map(({ system, cause }) => notice("warn", `${system}: ${cause}.`)),
    rows.length > 0 && h("div.wide", {}, table(["Who was missed, and why"], rows)),
    missed.length > LISTED && h("p.muted", {}, `The file has ${count(missed.length - LISTED, "more missed user")}.`),
  ];
}
