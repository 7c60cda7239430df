// Announcing each new emergency: by a banner until somebody opens or dismisses it, and by a sound if that is on.

/** @import {Session} from "./types.js" */

import { h } from "./dom.js";
import { sessionAddress } from "./route.js";
import { redraw, state } from "./state.js";
import { button, notice } from "./views/parts.js";
import { dated, isUrgent, shortName, title } from "./words.js";

const SOUND_KEY = "mcgw.sound";
const REPEAT_MS = 5000;

/** @type {Set<string> | undefined} The urgent sessions of the last list. */
let known;
/** @type {Map<string, Session>} */
const unseen = new Map();
/** @type {AudioContext | undefined} */
let audio;
let rung = -Infinity;

/** @param {Session[] | undefined} live Undefined to start afresh. What is live then is no news. */
export function announce(live) {
  const urgent = live?.filter(isUrgent);
  if (!urgent) unseen.clear();
  for (const session of urgent ?? []) {
    if (known?.has(session.session_id) === false) unseen.set(session.session_id, session);
  }
  known = urgent && new Set(urgent.map((session) => session.session_id));
  if (state.opened) unseen.delete(state.opened.id);
  if (unseen.size > 0 && soundIsOn() && performance.now() - rung >= REPEAT_MS) ring();
}

export function alarmIsUp() {
  return unseen.size > 0;
}

function soundIsOn() {
  return localStorage.getItem(SOUND_KEY) === "on";
}

function ring() {
  rung = performance.now();
  if (audio?.state !== "running") return;
  const [tone, volume] = [new OscillatorNode(audio, { type: "triangle" }), new GainNode(audio, { gain: 0.3 })];
  for (const [i, hertz] of [880, 660, 880, 660].entries()) {
    tone.frequency.setValueAtTime(hertz, audio.currentTime + i / 5);
  }
  tone.connect(volume).connect(audio.destination);
  tone.start();
  tone.stop(audio.currentTime + 0.8);
}

/** A browser lets a page sound only once it has had a click or a key. */
export async function allowSound() {
  if (!soundIsOn() || !navigator.userActivation.hasBeenActive) return;
  audio ??= Object.assign(new AudioContext(), { onstatechange: redraw });
  await audio.resume(); // Without a sound device, Firefox never gets past this.
  redraw();
}

export function soundButton() {
  const on = soundIsOn();
  const [blocked, mute] = [on && !audio, on && audio?.state !== "running"];
  const toggle = () => {
    localStorage.setItem(SOUND_KEY, blocked || !on ? "on" : "off");
    if (soundIsOn()) allowSound().then(ring);
    redraw();
  };
  const label = blocked ? "Click to allow sound" : mute ? "Sound cannot play" : `Sound ${on ? "on" : "off"}`;
  return button(label, toggle, { id: "sound", class: mute ? "risky" : "quiet", "aria-pressed": on });
}

/** A dialog covers the page's banner, so it has one of its own. That has no link, which would lose the form. */
export function alarmBanner(inDialog = false) {
  if (state.opened) unseen.delete(state.opened.id);
  const session = [...unseen.values()].at(-1);
  if (!session) return null;
  const id = session.session_id;
  const by = shortName(session.initiator) || "the MC server";
  const dismiss = () => {
    unseen.delete(id);
    redraw();
  };
  return h(
    "div.alarm",
    { id: inDialog ? "dialog-alarm" : "alarm", key: id },
    notice(
      "bad",
      h("strong", {}, "New: ", h("bdi", {}, title(session))),
      `, by ${by} of ${session.primary} at ${dated(session.start_time)}.`,
      !known?.has(id) && " It has ended.",
      unseen.size > 1 && ` ${unseen.size - 1} more to see.`,
    ),
    !inDialog && h("a", { href: sessionAddress(id) }, "Open"),
    button("Dismiss", dismiss),
  );
}
