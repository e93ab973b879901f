// The overlap of two streams, as a table and as circles drawn to scale.
import { chooseStream } from "./choice.js";
import { byId, html, keyName, note, number, percent, svg, swatch } from "./dom.js";
import { label } from "./names.js";
import { toMap } from "./resp.js";
import { MAX_LINES } from "./streams.js";

/** The area that two circles share, their centres d apart. @param {number} r @param {number} s @param {number} d */
function lens(r, s, d) {
  const segment = (/** @type {number} */ own, /** @type {number} */ other) => {
    const angle = 2 * Math.acos(Math.max(-1, Math.min(1, (d * d + own * own - other * other) / (2 * d * own))));
    return (own * own * (angle - Math.sin(angle))) / 2;
  };
  return segment(r, s) + segment(s, r);
}

/** @param {Record<string, number>} counts @param {number[]} colours */
function venn({ a, b, both }, colours) {
  const perElement = (Math.PI * 80 * 80) / Math.max(a, b, 1);
  const [r, s] = [a, b].map((n) => Math.sqrt((n * perElement) / Math.PI));
  let [near, far] = [Math.abs(r - s), r + s];
  while (both > 0 && far - near > 0.05) {
    const middle = (near + far) / 2;
    if (lens(r, s, middle) > both * perElement) near = middle;
    else far = middle;
  }
  const left = (r - far - s) / 2;
  return svg("svg", { class: "venn", viewBox: "-165 -88 330 176", "aria-hidden": "true" },
    svg("circle", { class: `series-${colours[0]}`, cx: left, r }), svg("circle", { class: `series-${colours[1]}`, cx: left + far, r: s }));
}

/** @param {import("./panel.js").Scope} scope @param {string[]} keys the largest first */
export async function overlap(scope, keys) {
  const { plan, ask } = scope;
  scope.signal.throwIfAborted();
  byId("a").parentElement.hidden = keys.length < 2;
  if (keys.length < 2) return { nodes: [html("p", { class: "note alone" }, "Choose two or more streams to see how many they share.")] };
  const a = chooseStream(scope, "a", keys, keys[keys[0] === plan.view.b ? 1 : 0]);
  const b = chooseStream(scope, "b", keys, keys[keys[0] === a ? 1 : 0], { a });
  const counts = toMap(await ask(["PFCOMPARE", a, ...plan.ends, b, ...plan.ends, ...plan.zone, "WITHBOUNDS"]));
  // The colours of the chart beside it.
  const colours = [a, b].map((key, i) => (keys.indexOf(key) < MAX_LINES ? keys.indexOf(key) : MAX_LINES - 1 - i));
  const only = (/** @type {number} */ i) => html("span", { class: "entry" }, swatch(colours[i]), "Only\u00a0", keyName([a, b][i]));
  /** @type {[import("./dom.js").Child, string][]} */
  const rows = [
    [only(0), number(counts["only-a"])], [only(1), number(counts["only-b"])], ["In both", number(counts.both)],
    ["In either", number(counts.union)], ["Similarity (Jaccard)", percent(Number(counts.jaccard))],
  ];
  return {
    nodes: [
      counts.union > 0 && venn(counts, colours),
      html("table", { class: "list" }, html("tbody", {}, ...rows.map(([name, value]) => html("tr", {}, html("th", { scope: "row" }, name), html("td", {}, value))))),
      note(`95% interval for both: ${number(counts["both-low"])} – ${number(counts["both-high"])}`),
    ],
    table: [["stream-a", "stream-b", ...Object.keys(counts)], [label(a), label(b), ...Object.values(counts).map(Number)]],
  };
}
