// Builds elements. Strings become text nodes, never markup.
import { label } from "./names.js";

/** @typedef {Node | string | false | undefined} Child */
/** @typedef {Record<string, string | number>} Attributes */

/** @template {Element} E @param {E} element @param {Attributes} attributes @param {Child[]} children */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  for (const child of children) if (child) element.append(child);
  return element;
}

/** @template {keyof HTMLElementTagNameMap} T @param {T} tag @param {Attributes} [attributes] @param {...Child} children */
export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

/** @param {string} tag @param {Attributes} [attributes] @param {...Child} children */
export const svg = (tag, attributes = {}, ...children) => fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** @param {string} id @returns {any} */
export const byId = (id) => document.getElementById(id);

/** @param {number} n */
export const number = (n) => n.toLocaleString("en");

/** @param {number} share from 0 to 1 */
export const percent = (share) => (share * 100).toFixed(1) + "%";

/** @param {...Child} children */
export const note = (...children) => html("p", { class: "note" }, ...children);

/** @param {number} low @param {number} high */
export const interval = (low, high) => note("95% interval ", html("bdi", {}, `${number(low)} – ${number(high)}`));

/** @param {number} series @param {string} [kind] */
export const swatch = (series, kind = "") => html("span", { class: `swatch series-${series} ${kind}` });

/** @param {string} key @param {string} [kind] */
export const keyName = (key, kind = "") => html("bdi", { class: `clipped ${kind}`, title: label(key) }, label(key));

/** Shows a message in an element, or hides the element. @param {string} id @param {string} message */
export function say(id, message) {
  if (byId(id).textContent !== message) byId(id).textContent = message; // or a screen reader repeats it
  byId(id).hidden = !message;
}

/** A command, with a button that copies it. @param {string} text */
export function copyable(text) {
  const code = html("code", { tabindex: 0, title: text }, text);
  const button = html("button", { type: "button", class: "quiet small", "aria-label": "Copy the command" }, "Copy");
  button.onclick = async () => {
    try {
      await navigator.clipboard.writeText(text);
      button.textContent = "Copied";
    } catch {
      // Plain HTTP has no clipboard, except on loopback.
      code.focus();
      getSelection()?.selectAllChildren(code);
      button.textContent = "Selected";
    }
    setTimeout(() => (button.textContent = "Copy"), 1500);
  };
  return html("div", { class: "command" }, code, button);
}
