// The admin REST API. The token lives in this tab's storage and leaves it only as a header.

/** @import {Message} from "./types.js" */

const TOKEN_KEY = "mcgw.token";
const TIMEOUT_MS = 30_000;

/** The gateway answered, and said no. */
export class Refused extends Error {
  /**
   * @param {number} status
   * @param {string} message
   */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export function hasToken() {
  return sessionStorage.getItem(TOKEN_KEY) !== null;
}

/** @param {string} token Empty to forget it. */
export function setToken(token) {
  if (token) sessionStorage.setItem(TOKEN_KEY, token);
  else sessionStorage.removeItem(TOKEN_KEY);
}

/** @param {string} id */
export function sessionPath(id) {
  return `sessions/${encodeURIComponent(id)}`;
}

/** @type {(path: string, init: RequestInit) => Promise<Response>} */
async function send(path, init) {
  const token = sessionStorage.getItem(TOKEN_KEY);
  if (token && /[^ -~]/.test(token)) throw new Refused(401, "a token has only ASCII characters");
  const headers = new Headers({ "Content-Type": "application/json" });
  if (token) headers.set("Authorization", `Bearer ${token}`);
  const response = await fetch(path, { ...init, headers });
  if (response.ok) return response;
  // What is not a google.rpc.Status comes from a proxy on the way.
  const { message } = await response.json().catch(() => ({}));
  throw message ? new Refused(response.status, message) : new Error(`HTTP ${response.status}`);
}

/** @type {(path: string, query?: Record<string, string>, timeoutMS?: number) => Promise<any>} */
export async function get(path, query = {}, timeoutMS = TIMEOUT_MS) {
  const response = await getFile(`v1/${path}?${new URLSearchParams(query)}`, timeoutMS);
  return response.json();
}

/** @type {(url: string, timeoutMS?: number) => Promise<Response>} */
export function getFile(url, timeoutMS = TIMEOUT_MS) {
  return send(url, { signal: AbortSignal.timeout(timeoutMS) });
}

/** @type {(path: string, body: object) => Promise<any>} */
export async function post(path, body) {
  const init = { method: "POST", body: JSON.stringify(body), signal: AbortSignal.timeout(TIMEOUT_MS) };
  return (await send(`v1/${path}`, init)).json();
}

/**
 * Reads every page of a list.
 * @type {(path: string, field: string, query: Record<string, string>) => Promise<any[]>}
 */
export async function getAll(path, field, query) {
  const pages = [await get(path, query)];
  while (pages.at(-1).next_page_token) {
    pages.push(await get(path, { ...query, page_token: pages.at(-1).next_page_token }));
  }
  return pages.flatMap((page) => page[field]);
}

/**
 * Yields the event stream's messages, from now until it ends.
 * @param {AbortSignal} signal
 * @returns {AsyncGenerator<{events: Message[], missed: boolean}>}
 */
export async function* watchEvents(signal) {
  const { body } = await send("v1/events:watch", { signal });
  if (!body) return;
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  let partial = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const lines = (partial + chunk.value).split("\n");
    partial = lines.pop() ?? "";
    for (const line of lines) {
      const { result } = JSON.parse(line);
      if (!result) return;
      yield result;
    }
  }
}

/**
 * Puts a failed call into words.
 * @param {unknown} error
 */
export function complaint(error) {
  if (!(error instanceof Refused)) return "the gateway did not answer";
  // A refusal begins with the API's name for the field, which no form here shows.
  return error.message
    .replace(/^(user|(add|remove|invitees)\[\d+\]): /, "")
    .replace(/^(?:criteria\.)?(area|attribute)s\[(\d+)\]\S*:/, (_, part, index) => `${part} ${Number(index) + 1}:`);
}
