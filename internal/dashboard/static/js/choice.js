// A panel's menu of the chosen streams.
import { byId } from "./dom.js";
import { label } from "./names.js";

const MAX_OPTIONS = 200;

/** Fills the menu for a part of the view, and returns the stream that it names.
 * @param {import("./panel.js").Scope} scope @param {"a" | "b" | "cohort"} part
 * @param {string[]} keys the largest first @param {string} fallback @param {Partial<import("./view.js").View>} [pinned] to keep when it changes */
export function chooseStream({ plan, signal, change }, part, keys, fallback, pinned = {}) {
  signal.throwIfAborted();
  const chosen = keys.find((key) => key === plan.view[part]) ?? fallback;
  const options = [...new Set([...keys.slice(0, MAX_OPTIONS), chosen])];
  /** @type {HTMLSelectElement} */
  const menu = byId(part);
  menu.replaceChildren(...options.map((key, i) => new Option(label(key), String(i), false, key === chosen)));
  menu.onchange = () => change({ ...pinned, [part]: options[menu.selectedIndex] });
  return chosen;
}
