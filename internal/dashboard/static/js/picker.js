// The dialog that chooses streams. The server does the searching, so any number of keys will do.
import { connect } from "./api.js";
import { byId, html, keyName, number } from "./dom.js";
import { fromText, literal } from "./names.js";
import { findStreams } from "./streams.js";

/** @typedef {import("./view.js").View} View */

const MAX_FOUND = 100;
let searching = new AbortController();

/** Text with a * is a pattern. Other text is found anywhere in a name, in either case. @param {string} text */
function patternFor(text) {
  if (text.includes("*")) return fromText(text);
  return text ? `*${literal(fromText(text)).replace(/[a-z]/gi, (c) => `[${c.toLowerCase()}${c.toUpperCase()}]`)}*` : "*";
}

/** @param {View} view @param {(changes: Partial<View>) => void} change */
export function openPicker(view, change) {
  const [dialog, search, list, done, all] = ["picker", "search", "choices", "pick-done", "pick-all"].map(byId);
  const chosen = new Set(view.keys);

  function count() {
    done.textContent = chosen.size === 1 ? "Show 1 stream" : `Show ${number(chosen.size)} streams`;
    done.disabled = chosen.size === 0;
  }

  /** @param {string} key @param {string} remark */
  function row(key, remark) {
    const box = html("input", { type: "checkbox" });
    box.checked = chosen.has(key);
    box.onchange = () => {
      if (box.checked) chosen.add(key);
      else chosen.delete(key);
      count();
    };
    return html("li", {}, html("label", {}, box, keyName(key), remark && html("small", {}, remark)));
  }

  async function find() {
    searching.abort();
    const { signal } = (searching = new AbortController());
    all.textContent = search.value ? "Show all matches" : "Show all streams";
    all.disabled = true;
    try {
      const found = await findStreams(connect(view.db ?? "", signal), patternFor(search.value), MAX_FOUND + 1);
      const remarks = new Map(found.slice(0, MAX_FOUND).map((s) => [s.key, s.bucket ? (s.to ? "" : "no data") : "no history"]));
      const keys = new Set([...(search.value ? [] : chosen), ...remarks.keys()]);
      list.replaceChildren(...[...keys].map((key) => row(key, remarks.get(key) ?? "")));
      byId("found").textContent = found.length > MAX_FOUND ? `The first ${MAX_FOUND}. Search to find others.` : `${found.length} found`;
      all.disabled = found.length === 0;
    } catch (error) {
      if (signal.aborted) return;
      list.replaceChildren();
      byId("found").textContent = /** @type {Error} */ (error).message;
    }
  }

  /** @param {string[]} keys @param {string} [match] */
  function finish(keys, match) {
    dialog.close();
    change({ keys, match, a: undefined, b: undefined, cohort: undefined });
  }

  search.value = "";
  search.oninput = find;
  done.onclick = () => finish([...chosen]);
  all.onclick = () => finish([], patternFor(search.value));
  byId("pick-cancel").onclick = () => dialog.close();
  byId("pick-none").onclick = () => {
    chosen.clear();
    for (const box of list.querySelectorAll("input")) box.checked = false;
    count();
  };
  dialog.onkeydown = (/** @type {KeyboardEvent} */ event) => {
    const stops = [search, ...list.querySelectorAll("input")];
    const at = stops.indexOf(event.target);
    if (at < 0 || !["ArrowDown", "ArrowUp", "Enter"].includes(event.key) || event.isComposing) return;
    event.preventDefault();
    if (event.key === "Enter" && at > 0) done.click();
    else stops[at + (event.key === "ArrowUp" ? -1 : 1)]?.focus();
  };
  list.replaceChildren();
  count();
  dialog.showModal();
  find();
}
