// The bar that sets the view.
import { steps } from "./calendar.js";
import { byId, html, keyName, number } from "./dom.js";
import { fromText, label, toText } from "./names.js";
import { openPicker } from "./picker.js";
import { presets } from "./plan.js";

/** @typedef {import("./view.js").View} View */

const MAX_CHIPS = 4;
const [range, step, zone, custom, from, to] = ["range", "step", "tz", "custom", "from", "to"].map(byId);
const capital = (/** @type {string} */ text) => text[0].toUpperCase() + text.slice(1);

range.append(...Object.entries(presets).map(([value, { name }]) => new Option(name, value)), new Option("All data", "all"), new Option("Custom…", "custom"));
step.append(new Option("Auto", ""), ...Object.entries(steps).map(([value, { name }]) => new Option(capital(name), value)));
const zones = new Set(["UTC", Intl.DateTimeFormat().resolvedOptions().timeZone, ...Intl.supportedValuesOf("timeZone")]);
byId("zones").append(...[...zones].map((name) => new Option("", name)));

/** @param {View} view @param {number} found */
function chips({ keys, match }, found) {
  if (match !== undefined) return [html("span", { class: "chip clipped" }, `${match === "*" ? "All streams" : label(match)} (${number(found)})`)];
  const more = keys.length > MAX_CHIPS ? [html("span", {}, `+${keys.length - MAX_CHIPS}`)] : [];
  return [...keys.slice(0, MAX_CHIPS).map((key) => keyName(key, "chip")), ...more];
}

/** @param {View} view @param {number} found how many of its streams exist
 * @param {import("./plan.js").Plan | undefined} plan absent if the view makes no sense @param {(changes: Partial<View>) => void} change */
export function showControls(view, found, plan, change) {
  byId("controls").hidden = false;
  byId("streams").replaceChildren(...chips(view, found));
  byId("streams").onclick = () => openPicker(view, change);

  range.value = plan?.range ?? (view.from || view.to ? "custom" : view.range);
  custom.hidden = range.value !== "custom";
  range.onchange = () => {
    custom.hidden = range.value !== "custom";
    if (custom.hidden) change({ range: range.value, from: undefined, to: undefined });
  };
  const field = (/** @type {string} */ text) => (text.length === 10 ? text + "T00:00" : text);
  from.value = field(view.from ?? plan?.calendar.local(plan.from) ?? "");
  to.value = field(view.to ?? plan?.calendar.local(plan.to) ?? "");
  custom.onsubmit = (/** @type {Event} */ event) => {
    event.preventDefault();
    change({ range: undefined, from: from.value.replace("T00:00", ""), to: to.value.replace("T00:00", "") });
  };

  step.value = view.step ?? "";
  step.options[0].text = plan && !view.step ? `Auto (${steps[plan.step].name})` : "Auto";
  step.onchange = () => change({ step: step.value || undefined });

  // The list offers only what matches the field, so the field empties while it is in use.
  zone.placeholder = toText(view.tz || "UTC");
  zone.value = zone.placeholder;
  zone.onpointerdown = () => void (zone.value === zone.placeholder && (zone.value = ""));
  zone.onblur = () => void (zone.value ||= zone.placeholder);
  zone.onchange = () => void (zone.value.trim() && change({ tz: fromText(zone.value.trim()) }));
}
