// Views describe elements with h, and patch changes only what differs. Elements that stay keep
// their focus, selection, scroll position and typed text. A string is always text, never markup.

/**
 * @typedef {Record<string, string | number | boolean | undefined | ((event: any) => unknown)>} Props
 *   Attributes, `on…` handlers, and a `key` that tells an element from its siblings.
 * @typedef {{tag: string, props: Props, children: (View | string)[]}} View
 * @typedef {View | string | number | false | null | undefined | Children} Child
 * @typedef {Child[]} Children
 */

const SVG = "http://www.w3.org/2000/svg";

/** A browser would break such a word at its hyphen, and an ID anywhere. */
const NAME = /[^\s-][-@]\S/;
/** These can hold nothing but text, or hold a word that is dealt with already. */
const PLAIN = "svg *, option, textarea, .prose, .word";

/** @type {WeakMap<Node, View>} */
const drawn = new WeakMap();

/**
 * Describes an element.
 * @param {string} tag A name, perhaps with classes: `p.note.warn`.
 * @param {Props} [props]
 * @param {Children} children
 * @returns {View}
 */
export function h(tag, props = {}, ...children) {
  return { tag, props, children: flatten(children) };
}

/** @type {(children: Children) => (View | string)[]} */
function flatten(children) {
  return children.flatMap((child) => {
    if (Array.isArray(child)) return flatten(child);
    if (typeof child === "number") return String(child);
    return child || [];
  });
}

/**
 * Makes an element's content as described.
 * @param {Element} parent
 * @param {Children} children
 */
export function patch(parent, ...children) {
  const spare = Map.groupBy(parent.childNodes, (node) => identity(drawn.get(node)));
  const nodes = flatten(children).map((given) => {
    const child = typeof given === "string" && NAME.test(given) && !parent.matches(PLAIN) ? prose(given) : given;
    if (typeof child === "string") {
      const text = spare.get(identity())?.shift() ?? document.createTextNode(child);
      if (text.nodeValue !== child) text.nodeValue = child;
      return text;
    }
    const element = /** @type {Element} */ (spare.get(identity(child))?.shift() ?? create(parent, child.tag));
    update(element, child);
    return element;
  });
  for (const node of [...spare.values()].flat()) node.remove();

  // A node that is moved loses the focus, so its siblings move round it.
  const focused = nodes.find((node) => node.contains(document.activeElement));
  let next = parent.firstChild;
  for (const node of nodes) {
    if (node === next || node === focused) next = node.nextSibling;
    else parent.insertBefore(node, next);
  }
}

/**
 * Text in which each name goes to the next line whole. An ID may part before its host.
 * @param {string} text
 */
function prose(text) {
  const word = (/** @type {string} */ part) => h("span.word", {}, part);
  const words = text.split(/(\s+)/).map((part) => (NAME.test(part) ? part.split(/(?=@)/).map(word) : part));
  return h("span.prose", {}, words);
}

/** @param {View} [view] */
function identity(view) {
  return view ? `${view.tag} ${view.props.key ?? view.props.id ?? ""}` : "";
}

/** @type {(parent: Element, tag: string) => Element} */
function create(parent, tag) {
  const [name] = tag.split(".");
  const isSVG = name === "svg" || parent.namespaceURI === SVG;
  return isSVG ? document.createElementNS(SVG, name) : document.createElement(name);
}

/** @type {(element: Element, view: View) => void} */
function update(element, view) {
  const [before, after] = [attributes(drawn.get(element)), attributes(view)];
  for (const name of Object.keys({ ...before, ...after })) {
    const value = after[name];
    if (value === before[name]) continue;
    if (name.startsWith("on")) Reflect.set(element, name, value);
    else if (name.startsWith("aria-") && value !== undefined) element.setAttribute(name, String(value));
    else if (value === undefined || value === false) element.removeAttribute(name);
    else element.setAttribute(name, value === true ? "" : String(value));
    // The attribute no longer moves a field that has been typed in.
    if (name === "value" && element instanceof HTMLInputElement && !same(element.value, value)) {
      element.value = String(value ?? "");
    }
  }
  drawn.set(element, view);
  patch(element, view.children);
}

/** @type {(typed: string, value: Props[string]) => boolean} */
function same(typed, value) {
  return typeof value === "number" ? typed !== "" && Number(typed) === value : typed.trim() === (value ?? "");
}

/** @type {(view?: View) => Props} */
function attributes(view) {
  if (!view) return {};
  const classes = [...view.tag.split(".").slice(1), view.props.class].filter(Boolean);
  return { ...view.props, key: undefined, class: classes.join(" ") || undefined };
}

/** @param {string} id */
export function byID(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}
