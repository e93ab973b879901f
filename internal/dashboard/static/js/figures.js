// The single figures: the last five minutes, DAU, WAU and MAU.
import { html, interval, note, number } from "./dom.js";

/** @typedef {import("./panel.js").Scope} Scope */

/** @param {number[]} row @param {string} caption @param {string | false} warning */
function figure([, , count, low, high], caption, warning) {
  const nodes = [html("p", { class: "count" }, number(count)), note(caption), interval(low, high)];
  return { nodes: [...nodes, warning && html("p", { class: "warning" }, warning)] };
}

/** @param {Scope} scope */
export async function live({ plan, ask }) {
  const [row] = await ask(["PFQUERY", "-5m", "now", ...plan.source, "WITHBOUNDS"]);
  const [from, to] = row;
  const widened = to - from > 360 && `Widened to whole buckets: ${plan.calendar.span(from, to)}`;
  return figure(row, `Since ${plan.calendar.moment(from)}`, widened);
}

/** Counts so many calendar days, up to the range's last. @param {number} days */
export const activesOver = (days) => async (/** @type {Scope} */ { plan, ask }) => {
  const { calendar } = plan;
  const [from, last, to] = [1 - days, 0, 1].map((later) => calendar.edge(plan.to - 1, "1d", later));
  const [row] = await ask(["PFQUERY", calendar.argument(from), calendar.argument(to), ...plan.source, ...plan.zone, "WITHBOUNDS"]);
  const { date, weekday } = calendar.read(last);
  const caption = days === 1 ? `${weekday} ${date}` : `${days} days ending ${date}`;
  if (row[0] < from || row[1] > to) return figure(row, caption, `Widened to whole buckets: ${calendar.span(row[0], row[1])}`);
  if (to > plan.now) return figure(row, `${caption}, so far`, false);
  const shortfall = plan.shortfall(from, to);
  return figure(row, caption, shortfall && `Incomplete: ${shortfall}`);
};
