// Repeated reads, paced so that a large session keeps neither the gateway nor the browser busy.

import { redraw } from "./state.js";

const INTERVAL_MS = 1000;
const MIN_REST_MS = 150;
const MAX_REST_MS = 4000;

/** @param {number} ms */
export function pause(ms) {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

/** Reads at an interval, never twice at a time, and rests longer after a slow read. */
export class Poll {
  #read;
  #intervalMS;
  /** Asks for the next read as soon as the rest is over. */
  soon = () => {};
  /** Asks for the next read without a rest, because the user is waiting. */
  now = () => {};

  /** @param {() => Promise<void>} read */
  constructor(read, intervalMS = INTERVAL_MS) {
    this.#read = read;
    this.#intervalMS = intervalMS;
  }

  async run() {
    for (;;) {
      const [soon, now] = [Promise.withResolvers(), Promise.withResolvers()];
      this.soon = () => soon.resolve(undefined);
      this.now = () => now.resolve(undefined);
      const began = performance.now();
      await this.#read().catch(reportError);
      redraw();
      const rest = Math.min(MAX_REST_MS, Math.max(MIN_REST_MS, 3 * (performance.now() - began)));
      const due = Promise.race([soon.promise, pause(this.#intervalMS)]);
      await Promise.race([now.promise, Promise.all([due, pause(rest)])]);
    }
  }
}
