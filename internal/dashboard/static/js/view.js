// The view, and the query string that holds it. URLSearchParams would replace
// the bytes of a name that is not UTF-8.
import { hex } from "./names.js";

const names = /** @type {const} */ (["match", "range", "from", "to", "step", "tz", "a", "b", "cohort", "periods", "db"]);

/** @typedef {{keys: string[]} & Partial<Record<typeof names[number], string>>} View every value is bytes */

/** @param {string} text */
const unescapeBytes = (text) => text.replace(/\+/g, " ").replace(/%([0-9a-f]{2})/gi, (_, code) => String.fromCharCode(parseInt(code, 16)));

/** @param {string} bytes */
const escapeBytes = (bytes) => bytes.replace(/[^\w.~:/*-]/g, (byte) => "%" + hex(byte).toUpperCase());

/** @returns {View} */
export function readView() {
  /** @type {View} */
  const view = { keys: [] };
  for (const pair of location.search.slice(1).split("&")) {
    const [, name, escaped] = pair.match(/^(\w+)=(.*)$/) ?? [];
    const known = names.find((n) => n === name);
    if (known) view[known] = unescapeBytes(escaped);
    else if (name === "key") view.keys.push(unescapeBytes(escaped));
  }
  return { ...view, keys: [...new Set(view.keys)] };
}

/** Makes the view a new entry of the browser's history. @param {View} view */
export function pushView(view) {
  const pairs = [...view.keys.map((key) => ["key", key]), ...names.map((name) => [name, view[name]])];
  const search = "?" + pairs.flatMap(([name, value]) => (value === undefined ? [] : `${name}=${escapeBytes(value)}`)).join("&");
  if (search !== location.search) history.pushState(null, "", search);
}
