// What the page says outside its panels.
import { steps } from "./calendar.js";
import { byId, copyable, say } from "./dom.js";
import { label } from "./names.js";

/** @param {{version: string, demo: boolean, port: number}} server @param {string} db */
export function showServer({ version, demo, port }, db) {
  byId("demo").hidden = !demo;
  document.title = demo ? "SketchDB demo (generated traffic)" : "SketchDB";
  say("database", db && `Database ${db}`);
  say("version", `SketchDB ${version} · read-only · counts are estimates`);
  const host = location.hostname.replace(/^\[|\]$/g, "");
  const local = ["localhost", "127.0.0.1"].includes(host);
  const address = local && port === 6379 ? "" : ` --addr ${location.hostname}:${port}`;
  const flags = (local ? "" : ` -h ${host}`) + (port === 6379 ? "" : ` -p ${port}`) + (Number(db) ? ` -n ${Number(db)}` : "");
  byId("how-import").replaceChildren(copyable(`sketchdb import access.log --key visitors${address}`));
  byId("how-add").replaceChildren(copyable(`redis-cli${flags} PFADDAT visitors now alice`));
  byId("how-demo").replaceChildren(copyable("sketchdb --demo"));
}

/** Names the streams of a view that do not exist. @param {import("./view.js").View} view @param {import("./streams.js").Stream[]} streams */
export function missing({ keys, match }, streams) {
  if (match !== undefined) return streams.length ? "" : `No stream matches ${label(match)}.`;
  const absent = keys.filter((key) => !streams.some((s) => s.key === key));
  return absent.length ? `There is no stream named ${absent.map(label).join(" or ")}.` : "";
}

/** @param {import("./panel.js").Scope} scope */
export function showSummary({ plan, change }) {
  const { calendar, data, from, to } = plan;
  const widened = plan.range === "custom" && from < plan.asked ? ` · starts early, on the edge of a ${plan.step} step` : "";
  byId("summary").textContent = `${calendar.span(from, to)} · by ${steps[plan.step].name}${widened} · ${calendar.zone} · read at ${calendar.read(plan.now).clock}`;
  if (!data || (data.from < to && data.to > from)) return;
  byId("hint").hidden = false;
  byId("hint").firstElementChild.textContent = `Nothing falls in this range. This selection spans ${calendar.span(data.from, data.to)}.`;
  byId("hint").lastElementChild.onclick = () => change({ range: "all", from: undefined, to: undefined, step: undefined });
}
