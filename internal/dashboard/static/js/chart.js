// A line chart in SVG, with a tooltip for pointer, touch and keyboard.
import { countTicks, timeTicks } from "./axes.js";
import { html, interval, number, svg, swatch } from "./dom.js";

/** @typedef {import("./plan.js").Period} Period */
/** @typedef {{name: string, rows: number[][]}} Line rows are PFQUERY's, with or without bounds */
/** @typedef {{x: (index: number) => number, y: (count: number) => number}} Scale */

const margin = { top: 20, right: 14, bottom: 26, left: 42 };

/** @param {number[][]} points */
const path = (points) => "M" + points.map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`).join("L");

/** @param {Line} line @param {number} series @param {Period[]} periods @param {Scale} scale */
function drawLine({ rows }, series, periods, { x, y }) {
  const column = (/** @type {number} */ field) => rows.map((row, i) => [x(i), y(row[field])]);
  const points = column(2);
  const group = svg("g", { class: `series-${series}` });
  if (rows[0]?.length > 3) {
    group.append(svg("path", { class: "area", d: path([[x(0), y(0)], ...points, [x(rows.length - 1), y(0)]]) }));
    group.append(svg("path", { class: "band", d: path([...column(4), ...column(3).reverse()]) }));
  }
  let [solid, dashed] = ["", ""];
  for (let i = 1; i < points.length; i++) {
    if (periods[i - 1].incomplete || periods[i].incomplete) dashed += path(points.slice(i - 1, i + 1));
    else solid += path(points.slice(i - 1, i + 1));
  }
  group.append(svg("path", { class: "line", d: solid }), svg("path", { class: "line incomplete", d: dashed }));
  points.forEach(([cx, cy], i) => {
    if (periods[i].incomplete || points.length <= 16) group.append(svg("circle", { cx, cy, r: 3, class: periods[i].incomplete ? "incomplete" : "" }));
  });
  return group;
}

/** @param {Line[]} lines @param {Period} period @param {number} index */
function describe(lines, period, index) {
  const entries = lines.flatMap(({ name, rows }, series) => {
    if (!rows[index]) return [];
    const [, , count, low, high] = rows[index];
    const entry = html("p", { class: "entry" }, swatch(series), html("bdi", { class: "clipped" }, name), " ", html("b", {}, number(count)));
    return low === undefined ? entry : [entry, interval(low, high)];
  });
  const warning = period.incomplete ? [html("p", { class: "warning" }, `Incomplete: ${period.incomplete}`)] : [];
  return [html("p", {}, html("strong", {}, period.title)), ...entries, ...warning];
}

/** @param {string} title @param {import("./panel.js").Scope} scope @param {Period[]} periods @param {Line[]} lines */
export function lineChart(title, { plan, signal }, periods, lines) {
  const picture = svg("svg", { "aria-hidden": "true" });
  const cursor = svg("g");
  const tooltip = html("div", { class: "tooltip", role: "status" });
  const help = `${title}. The arrow keys read each step.`;
  const chart = html("div", { class: "chart", tabindex: 0, role: "application", "aria-roledescription": "chart", "aria-label": help }, picture, tooltip);
  const last = periods.length - 1;
  const counts = countTicks(lines.flatMap((line) => line.rows).reduce((peak, row) => Math.max(peak, row[4] ?? row[2]), 0));
  let [width, height, current] = [0, 0, -1];
  const pitch = () => (width - margin.left - margin.right) / periods.length;
  /** @type {Scale} */
  const { x, y } = {
    x: (index) => margin.left + (index + 0.5) * pitch(),
    y: (count) => margin.top + (1 - count / counts[counts.length - 1].value) * (height - margin.top - margin.bottom),
  };

  function draw() {
    [width, height] = [chart.clientWidth, chart.clientHeight];
    if (!width) return;
    picture.replaceChildren(
      ...counts.flatMap(({ value, text }) => [
        svg("line", { class: value ? "grid" : "axis", x1: margin.left, x2: width - margin.right, y1: y(value), y2: y(value) }),
        svg("text", { x: margin.left - 8, y: y(value) + 4, "text-anchor": "end" }, text),
      ]),
      ...timeTicks(plan, periods, Math.max(2, Math.floor((width - margin.left) / 72))).flatMap(({ index, text }) => [
        svg("line", { class: "axis", x1: x(index), x2: x(index), y1: y(0), y2: y(0) + 4 }),
        svg("text", { x: Math.min(x(index), width - text.length * 3.4), y: height - 7, "text-anchor": "middle" }, text),
      ]),
      ...lines.map((line, series) => drawLine(line, series, periods, { x, y })).reverse(),
      ...(lines.length === 1 && pitch() > 60 ? lines[0].rows : []).map((row, i) =>
        svg("text", { class: "value", x: x(i), y: y(row[4] ?? row[2]) - 8, "text-anchor": "middle" }, number(row[2]))),
      cursor,
    );
    if (current >= 0) point(current);
  }

  /** @param {number} index */
  function point(index) {
    current = Math.max(0, Math.min(last, index));
    const at = x(current);
    cursor.replaceChildren(
      svg("line", { class: "cursor", x1: at, x2: at, y1: margin.top, y2: y(0) }),
      ...lines.flatMap(({ rows }, series) => (rows[current] ? svg("circle", { class: `series-${series}`, cx: at, cy: y(rows[current][2]), r: 4 }) : [])),
    );
    tooltip.replaceChildren(...describe(lines, periods[current], current));
    const size = tooltip.offsetWidth;
    tooltip.style.left = `${Math.max(0, Math.min(width - size, at > width / 2 ? at - size - 12 : at + 12))}px`;
  }

  function leave() {
    current = -1;
    cursor.replaceChildren();
    tooltip.replaceChildren();
  }

  chart.onpointerdown = chart.onpointermove = (event) => point(Math.floor((event.clientX - chart.getBoundingClientRect().left - margin.left) / pitch()));
  // A finger's tooltip stays after it lifts, until the focus moves.
  chart.onpointerleave = (event) => void (event.pointerType === "touch" || leave());
  chart.onpointercancel = chart.onblur = leave;
  chart.onfocus = () => void (current < 0 && point(last));
  chart.onkeydown = (event) => {
    const from = current < 0 ? last : current;
    const index = { ArrowLeft: from - 1, ArrowRight: from + 1, PageUp: from - 10, PageDown: from + 10, Home: 0, End: last }[event.key];
    if (event.key === "Escape") leave();
    if (index === undefined || event.altKey || event.metaKey) return;
    event.preventDefault();
    point(index);
  };
  const resizes = new ResizeObserver(draw);
  resizes.observe(chart);
  signal.addEventListener("abort", () => resizes.disconnect());
  return chart;
}
