// The retention grid of one stream.
import { DAY, steps } from "./calendar.js";
import { chooseStream } from "./choice.js";
import { byId, html, note, number, percent } from "./dom.js";
import { label } from "./names.js";
import { movedWarning } from "./series.js";

const sizes = ["14", "31", "60"];

/** Makes the cells one tab stop, with arrow keys between them. @param {HTMLTableCellElement[][]} cells @param {HTMLElement} readout */
function explore(cells, readout) {
  let stop = cells[0]?.[0];
  cells.forEach((row, i) => row.forEach((cell, j) => {
    cell.tabIndex = cell === stop ? 0 : -1;
    cell.onpointerenter = () => (readout.textContent = cell.title);
    cell.onfocus = () => {
      stop.tabIndex = -1;
      (stop = cell).tabIndex = 0;
      readout.textContent = cell.title;
    };
    cell.onkeydown = (event) => {
      const next = { ArrowLeft: row[j - 1], ArrowRight: row[j + 1], ArrowUp: cells[i - 1]?.[j], ArrowDown: cells[i + 1]?.[j] }[event.key];
      if (!next || event.altKey || event.metaKey) return;
      event.preventDefault();
      next.focus();
    };
  }));
}

/** @param {import("./panel.js").Scope} scope @param {string[]} keys the largest first */
export async function retention(scope, keys) {
  const { plan, ask } = scope;
  const { calendar, step } = plan;
  const key = chooseStream(scope, "cohort", keys, keys[0]);
  const most = sizes.find((size) => size === plan.view.periods) ?? sizes[0];
  byId("periods").replaceChildren(...sizes.map((size) => new Option(`Latest ${size} cohorts`, size, false, size === most)));
  byId("periods").onchange = () => scope.change({ periods: byId("periods").value });

  const start = Math.max(plan.from, calendar.edge(plan.to - 1, step, 1 - Number(most)));
  /** @type {[number, number, number[]][]} */
  const cohorts = await ask(["PFRETENTION", key, calendar.argument(start), plan.ends[1], "STEP", step, ...plan.zone]);
  const periods = plan.periods(cohorts.map(([from], i) => [from, cohorts[i + 1]?.[0] ?? plan.to]), start);
  // A cohort that is itself incomplete is not the whole period's either.
  const doubt = (/** @type {number} */ i, /** @type {number} */ later) => periods[i + later].incomplete || periods[i].incomplete;
  const peak = Math.max(0.01, ...cohorts.flatMap(([, size, returned], i) => returned.map((n, j) => (size && !doubt(i, j + 1) ? n / size : 0))));

  const cells = cohorts.map(([, size, returned], i) => returned.map((n, j) => {
    const reason = doubt(i, j + 1);
    const title = `${number(n)} of the ${number(size)} seen in ${periods[i].title} came back in ${periods[i + j + 1].title}.` + (reason && ` Incomplete: ${reason}.`);
    const cell = html("td", { class: reason ? "cell incomplete" : "cell", title }, size ? percent(n / size) + (reason && "*") : "–");
    cell.style.setProperty("--share", percent(size ? Math.min(1, n / size / peak) : 0));
    return cell;
  }));
  const [, count, unit] = step.match(/(\d+)(\w+)/) ?? [];
  const heading = (/** @type {number} */ i) => (steps[step].seconds < DAY && !periods[i].moved ? calendar.moment(periods[i].from) : periods[i].title);
  const grid = html("table", { class: "cohorts", role: "grid", "aria-label": "Share of each cohort seen again later" },
    html("thead", {}, html("tr", {}, html("th", { scope: "col" }, "Cohort"), html("th", { scope: "col" }, "Size"),
      ...cohorts.slice(1).map((_, j) => html("th", { scope: "col", class: "later" }, `+${(j + 1) * Number(count)}${unit}`)))),
    html("tbody", {}, ...cohorts.map(([, size], i) =>
      html("tr", {}, html("th", { scope: "row" }, heading(i)), html("td", { title: periods[i].incomplete }, number(size) + (periods[i].incomplete && "*")), ...cells[i]))));
  const readout = html("p", { class: "readout" }, cohorts.length > 1 ? "Point at a cell, or select it, for its counts." : "The range has one step. Choose a shorter step or a longer range.");
  explore(cells, readout);
  return {
    nodes: [
      note(`Of everyone seen in each ${steps[step].name}, the share seen again later.`, periods.some((p) => p.incomplete) && " Figures marked * involve an incomplete period."),
      html("div", { class: "scroller" }, grid), readout, movedWarning(periods),
    ],
    table: [
      ["stream", "cohort", "size", "steps-later", "returned", "incomplete"],
      ...cohorts.flatMap(([from, size, returned], i) => [size, ...returned].map((n, later) => [label(key), calendar.iso(from), size, later, n, doubt(i, later)])),
    ],
  };
}
