// The page before the gateway has accepted a token or a client certificate.

import { setToken } from "../api.js";
import { h } from "../dom.js";
import { state } from "../state.js";
import { signIn } from "../sync.js";
import { brand } from "./header.js";
import { notice } from "./parts.js";

export function signInPage() {
  const waiting = state.lost
    ? notice("bad", `Cannot sign in: ${state.lost}. Trying again.`)
    : h("p.muted", { role: "status" }, "Connecting to the gateway…");
  return h("main.signin", {}, h("div.panel", {}, h("h1", {}, brand(), "console"), state.signedOut ? form() : waiting));
}

function form() {
  /** @param {SubmitEvent & {target: HTMLFormElement}} event */
  const onsubmit = (event) => {
    event.preventDefault();
    setToken(String(new FormData(event.target).get("token")).trim());
    event.target.reset();
    signIn();
  };
  return h(
    "form",
    { onsubmit },
    h("label", { for: "token" }, "Admin token"),
    h("input", { id: "token", name: "token", type: "password", required: true, autocomplete: "off" }),
    state.signInError && notice("bad", `The token was not accepted: ${state.signInError}.`),
    h("button.primary", { id: "sign-in" }, "Sign in"),
    h(
      "p.muted",
      {},
      "Tokens are in the files that ",
      h("code", {}, "admin.tokens"),
      " names in the gateway's config. This tab keeps yours until it is closed.",
    ),
  );
}
