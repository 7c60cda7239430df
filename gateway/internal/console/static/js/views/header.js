// The bar that is always in sight: the gateway's health, and whether the page can be believed.

/** @import {Status} from "../types.js" */

import { alarmBanner, soundButton } from "../alarm.js";
import { hasToken } from "../api.js";
import { h } from "../dom.js";
import { connected, now, state } from "../state.js";
import { signOut } from "../sync.js";
import { age, count, dated, HIDDEN } from "../words.js";
import { expiresSoon, troubleNotice } from "./overview.js";
import { button, notice, signal } from "./parts.js";

/** The banners stay in sight, so more than these would hide the session. The overview has them all. */
const MOST_TROUBLES = 2;
/** A token that will not last a long shift is pointed out. */
const TOKEN_WARNING_MS = 12 * 3_600_000;

export function brand() {
  return h("span.brand", {}, h("img", { src: "icon.svg", alt: "", width: 24, height: 24 }), "mcgw");
}

/** @param {Status} status */
export function header(status) {
  return h(
    "header.bar",
    {},
    h("a.home", { href: "#/" }, brand(), h("span.system", {}, status.system)),
    h("a.health", { id: "health", href: "#/" }, health(status)),
    h(
      "div.who",
      {},
      h("time", {}, dated(now())),
      h(
        "span",
        { id: "caller" },
        status.caller,
        h("span.tag", {}, status.operator ? "can act" : "read only"),
        status.positions_hidden && h("span.tag", { title: HIDDEN }, "no positions"),
      ),
      soundButton(),
      hasToken() && button("Sign out", signOut, { id: "sign-out", class: "quiet" }),
    ),
  );
}

/** @param {Status} status */
function health({ partners, server, certificate_expire_time, troubles }) {
  if (!connected()) return signal("bad", "Not live");
  const synced = partners.filter((partner) => partner.in_sync).length;
  const down = partners.filter((partner) => !partner.up).map((partner) => partner.system);
  const expiries = [certificate_expire_time, ...partners.map((partner) => partner.certificate_expire_time)];
  return [
    signal("good", "Live"),
    server?.attached ? signal("good", "MC server attached") : signal("bad", "MC server detached"),
    down.length > 0
      ? signal("bad", `Link down: ${down.join(", ")}`)
      : partners.length > 0 &&
        signal(synced === partners.length ? "good" : "warn", `${synced} of ${partners.length} partners in sync`),
    expiries.some(expiresSoon) && signal("warn", "Check certificates"),
    troubles.length > 0 && signal("warn", count(troubles.length, "trouble")),
  ];
}

/** @param {Status} status */
export function banners(status) {
  return h("div.banners", { id: "banners" }, alarmBanner(), trouble(status));
}

/** @param {Status} status */
function trouble(status) {
  const strong = (/** @type {string} */ text) => h("strong", {}, text);
  if (state.lost) {
    // The age is hidden from screen readers, which would announce it every second.
    const ago = h("span", { "aria-hidden": true }, `, ${age(status.now_time)} ago`);
    const since = ` What you see is from ${dated(status.now_time)}`;
    return notice("bad", strong(`Connection lost: ${state.lost}.`), since, ago, ". Trying again.");
  }
  if (!status.ready) {
    const advice = " Anything shown is out of date. Wait, or open the leader's console.";
    return notice("bad", strong(`This gateway is not serving (${status.state}).`), advice);
  }
  return [
    !status.server?.attached &&
      notice("bad", strong("The MC server is not attached."), ` No user of ${status.system} can be called.`),
    status.certificate_error && notice("bad", strong("The certificate is unfit: "), status.certificate_error),
    status.server?.position_feed_dead &&
      notice("bad", strong("No positions are coming."), " Users are called by where they last were."),
    status.reload_error && notice("warn", strong("The last reload failed: "), status.reload_error),
    status.token_expire_time &&
      Date.parse(status.token_expire_time) - now() < TOKEN_WARNING_MS &&
      notice("warn", strong(`Your token expires at ${dated(status.token_expire_time)}.`), " Get another before then."),
    status.troubles.slice(0, MOST_TROUBLES).map(troubleNotice),
  ];
}
