// The panels over time: all the streams together, and each by itself.
import { steps } from "./calendar.js";
import { lineChart } from "./chart.js";
import { html, keyName, note, number, swatch } from "./dom.js";
import { label } from "./names.js";
import { MAX_LINES } from "./streams.js";

/** @typedef {import("./panel.js").Scope} Scope */
/** @typedef {import("./plan.js").Period} Period */
/** @typedef {{key: string, count: number}[]} Ranking the largest first */

/** @param {Period[]} periods */
export const movedWarning = (periods) =>
  periods.some((p) => p.moved) && html("p", { class: "warning" }, "Buckets here do not start on this zone's calendar edges, so each step is moved back to its bucket.");

/** @param {Period[]} periods */
const dashKey = (periods) => periods.some((p) => p.incomplete) && html("span", {}, swatch(7, "dashed"), "Incomplete");

/** @param {Scope} scope */
export async function actives(scope) {
  const { plan, ask } = scope;
  const query = ["PFQUERY", ...plan.ends, ...plan.source];
  /** @type {number[][][]} */
  const [rows, [total]] = await Promise.all([ask([...query, "STEP", plan.step, ...plan.zone, "WITHBOUNDS"]), ask([...query, ...plan.zone])]);
  const periods = plan.periods(rows);
  const lead = html("p", { class: "lead" },
    html("span", {}, html("strong", {}, number(total[2])), " distinct in the whole range"),
    html("span", {}, swatch(0), `Actives per ${steps[plan.step].name}`),
    html("span", {}, swatch(0, "band"), "95% interval"),
    dashKey(periods));
  return {
    nodes: [lead, lineChart("Actives over time", scope, periods, [{ name: "Actives", rows }]), movedWarning(periods)],
    table: [
      ["from", "to", "count", "low", "high", "incomplete"],
      ...rows.map(([from, to, ...counts], i) => [plan.calendar.iso(from), plan.calendar.iso(to), ...counts, periods[i].incomplete]),
    ],
  };
}

/** @param {Scope} scope @returns {Promise<Ranking>} */
export async function rank({ plan, ask }) {
  /** @type {[string, number[][]][]} */
  const totals = await ask(["PFQUERY", ...plan.ends, ...plan.source, "EACH", ...plan.zone]);
  return totals.map(([key, [row]]) => ({ key, count: row[2] })).sort((a, b) => b.count - a.count);
}

/** @param {Scope} scope @param {Ranking} ranking */
export async function sides(scope, ranking) {
  const { plan, ask } = scope;
  const top = ranking.slice(0, MAX_LINES);
  const keys = top.map(({ key }) => key);
  /** @type {Map<string, number[][]>} */
  const rowsOf = new Map(await ask(["PFQUERY", ...plan.ends, "KEYS", String(keys.length), ...keys, "STEP", plan.step, "EACH", ...plan.zone]));
  const lines = keys.map((key) => ({ name: label(key), rows: rowsOf.get(key) ?? [] }));
  const periodsOf = lines.map(({ rows }) => plan.periods(rows));
  const periods = periodsOf.reduce((longest, p) => (p.length > longest.length ? p : longest));
  const legend = html("table", { class: "list" },
    html("thead", {}, html("tr", {}, html("th", { scope: "col" }, "Stream"), html("th", { scope: "col" }, "Distinct in range"))),
    html("tbody", {}, ...top.map(({ key, count }, series) =>
      html("tr", {}, html("th", { scope: "row" }, html("span", { class: "entry" }, swatch(series), keyName(key))), html("td", {}, number(count))))));
  return {
    nodes: [
      lineChart("Streams side by side", scope, periods, lines), movedWarning(periodsOf.flat()), legend,
      ranking.length > top.length && note(`The largest ${top.length} of ${number(ranking.length)} streams.`),
    ],
    table: [
      ["stream", "from", "to", "count", "incomplete"],
      ...lines.flatMap(({ name, rows }, n) =>
        rows.map(([from, to, count], i) => [name, plan.calendar.iso(from), plan.calendar.iso(to), count, periodsOf[n][i].incomplete])),
    ],
  };
}
