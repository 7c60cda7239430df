// The address: #/ is the overview, #/sessions/ID is one session, and #/users/ID is one user.

import { setToken } from "./api.js";

/** @param {string} id */
export function sessionAddress(id) {
  return `#/sessions/${encodeURIComponent(id)}`;
}

/** @param {string} id */
export function userAddress(id) {
  return `#/users/${encodeURIComponent(id)}`;
}

/** @param {"sessions" | "users"} kind The one of them that the address names, or "". */
export function routed(kind) {
  const [, named, id = ""] = location.hash.match(/^#\/(\w+)\/([^?]+)/) ?? [];
  try {
    return named === kind ? decodeURIComponent(id.replace(/\/$/, "")) : "";
  } catch {
    return id; // The gateway will say that it knows no such thing.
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
