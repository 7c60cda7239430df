// The page when no session is open: the links to partners, and this gateway.

/** @import {Partner, Status, Trouble} from "../types.js" */

import { h } from "../dom.js";
import { now } from "../state.js";
import { age, capital, count, dated, duration, number, spaced } from "../words.js";
import { empty, notice, panel, signal, table } from "./parts.js";

const EXPIRY_WARNING_MS = 30 * 86_400_000;

/** @param {string} [expiry] */
export function expiresSoon(expiry) {
  return expiry !== undefined && Date.parse(expiry) - now() < EXPIRY_WARNING_MS;
}

/** @param {Status} status */
export function overview(status) {
  const facts = [
    ["State", status.state],
    ["Version", status.version],
    ["Users", number(status.user_count)],
    ["MC server", server(status)],
    ["History", history(status)],
    ["Certificate", certificate(status.certificate_expire_time)],
  ];
  const links =
    status.partners.length > 0
      ? table(["Partner", "Link", "Last heard", "Certificate"], status.partners.map(partnerRow))
      : empty("No partners", "Add one with ", h("code", {}, "mcgw partners add"), ".");
  const terms = facts.map(([name, value]) => [h("dt", {}, name), h("dd", {}, value)]);
  return [
    h("header.heading", {}, h("h1", {}, `System ${status.system}`)),
    status.troubles.length > 0 && h("div.notices", { id: "troubles" }, status.troubles.map(troubleNotice)),
    status.ready && panel("partners", "Partner links", null, h("div.wide", {}, links)),
    panel("gateway", "This gateway", null, h("dl.terms", {}, terms)),
  ];
}

/** @param {Trouble} trouble */
export function troubleNotice({ kind, system, detail, start_time }) {
  const what = h("strong", {}, `${capital(spaced(kind))} (${system}): `);
  return notice("warn", what, `${detail}. Since ${dated(start_time)}.`);
}

/** @param {Status} status */
function history({ history }) {
  if (!history) return "Off";
  if (!history.recording) return signal("bad", "Not recording");
  return signal("good", history.gap_count > 0 ? `Recording, with ${count(history.gap_count, "gap")}` : "Recording");
}

/** @param {Status} status */
function server({ server }) {
  if (!server?.attached) return signal("bad", "Detached");
  return server.complete ? signal("good", "Attached") : signal("warn", "Attached, still sending positions");
}

/** @param {Partner} partner */
function partnerRow(partner) {
  const owed = partner.owed_sessions > 0 && `${count(partner.owed_sessions, "session")} to deliver`;
  const detail = [partner.up ? partner.address : partner.error, owed].filter(Boolean).join(" · ");
  return h(
    "tr",
    { key: partner.system },
    h("th", { scope: "row" }, partner.system, h("small", {}, partner.domains.join(", "))),
    h("td", {}, linkSignal(partner), h("small", {}, detail)),
    h("td", {}, partner.heard_time ? `${age(partner.heard_time)} ago` : "Never"),
    h("td", {}, certificate(partner.certificate_expire_time)),
  );
}

/** @param {Partner} partner */
export function linkSignal({ up, in_sync }) {
  if (!up) return signal("bad", "Down");
  return in_sync ? signal("good", "In sync") : signal("warn", "Catching up");
}

/** @param {string} [expiry] */
function certificate(expiry) {
  if (!expiry) return "Not seen yet";
  const [left, date] = [(Date.parse(expiry) - now()) / 1000, expiry.slice(0, 10)];
  if (left <= 0) return signal("bad", `Expired on ${date}`);
  return signal(expiresSoon(expiry) ? "warn" : "good", `Expires in ${duration(left)}, on ${date}`);
}
