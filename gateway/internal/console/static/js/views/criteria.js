// Criteria in words.

/** @import {Child} from "../dom.js" */
/** @import {Opened} from "../pages.js" */
/** @import {Area, Criteria, Session} from "../types.js" */

import { h } from "../dom.js";
import { sessionAddress } from "../route.js";
import { count, distance, number, place } from "../words.js";
import { panel } from "./parts.js";

/** How many alternatives of one term are named. */
const NAMED = 12;

/** @type {(opened: Opened, session: Session) => Child} */
export function criteriaPanel({ criteria, criteriaVersion }, { alert_session_id: alert, role }) {
  if (criteria) return panel("criteria", "Criteria", `Version ${criteriaVersion}`, criteriaInWords(criteria));
  const byName = role === "ROLE_PRIMARY" ? "None: users are called by name." : "None were sent to this system.";
  const follows = [
    "The session follows the members of ",
    h("a", { href: sessionAddress(alert) }, `alert ${alert}`),
    ".",
  ];
  return panel("criteria", "Criteria", null, h("p.sentence", {}, alert ? follows : byName));
}

/** @param {Criteria} criteria */
export function criteriaInWords({ areas, attributes, functional_aliases, labels, systems, text }) {
  const circles = areas.flatMap(({ circle }) =>
    circle ? `within ${distance(circle.radius_meters)} of ${place(circle)}` : [],
  );
  const polygons = areas.filter((area) => area.polygon);
  const places = polygons.length > 0 ? [`inside ${polygonsInWords(polygons)}`, ...circles] : circles;
  const read = [
    places.length > 0 && ["is ", anyOf(places)],
    ...attributes.map(({ key, values }) => ["has ", h("bdi", {}, key), " ", anyOf(values)]),
    functional_aliases.length > 0 && ["acts as ", anyOf(functional_aliases)],
    labels.length > 0 && ["fits the label ", anyOf(labels)],
  ];
  const terms = [
    ...(text ? [["fits the text ", anyOf([text])]] : read),
    systems.length > 0 && ["belongs to ", anyOf(systems)],
  ].filter(Boolean);
  const joined = terms.map((term, i) => [i > 0 && ", and ", term]);
  return h("p.sentence", {}, "Everyone who ", joined, ".");
}

/** @param {Area[]} polygons */
export function polygonsInWords(polygons) {
  const rings = polygons.flatMap((area) => area.polygon?.rings ?? []);
  const vertices = number(rings.reduce((sum, ring) => sum + ring.coordinates.length / 2, 0));
  return polygons.length === 1
    ? `a polygon of ${vertices} vertices`
    : `${count(polygons.length, "polygon")} of ${vertices} vertices in all`;
}

/** @param {string[]} values */
function anyOf(values) {
  const named = values.slice(0, NAMED).map((value, i) => [i > 0 && " or ", h("bdi.value", {}, value)]);
  return [named, values.length > NAMED && ` or ${number(values.length - NAMED)} more`];
}
