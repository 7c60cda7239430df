// The address: #/ is the overview and #/sessions/ID is one session.

import { setToken } from "./api.js";

/** @param {string} id */
export function sessionAddress(id) {
  return `#/sessions/${encodeURIComponent(id)}`;
}

/** The session that the address names, or "". */
export function routedSession() {
  const id = location.hash.match(/^#\/sessions\/([^?/]+)/)?.[1] ?? "";
  try {
    return decodeURIComponent(id);
  } catch {
    return id; // The gateway will say that it knows no such session.
  }
}

/** Moves a token out of the address and the tab's history, and reports whether there was one. */
export function takeToken() {
  const [path, query = ""] = location.hash.split("?");
  // A token may hold a plus sign, which a query would read as a space.
  const token = new URLSearchParams(query.replaceAll("+", "%2B")).get("token");
  if (token === null) return false;
  history.replaceState(null, "", path);
  setToken(token);
  return true;
}
