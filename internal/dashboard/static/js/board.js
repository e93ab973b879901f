// The panels, and what each is drawn by.
import { activesOver, live } from "./figures.js";
import { overlap } from "./overlap.js";
import { Panel } from "./panel.js";
import { retention } from "./retention.js";
import { actives, rank, sides } from "./series.js";

/** @typedef {import("./panel.js").Scope} Scope */

const panels = Object.fromEntries([
  ...["live", "dau", "wau", "mau"].map((id) => /** @type {const} */ ([id, new Panel(id, false)])),
  ...["actives", "sides", "overlap", "retention"].map((id) => /** @type {const} */ ([id, new Panel(id, true)])),
]);

export function clearBoard() {
  for (const panel of Object.values(panels)) panel.clear();
}

/** @param {Scope} scope */
export const showLive = (scope) => panels.live.show(scope, live);

/** @param {Scope} scope */
export function showBoard(scope) {
  /** @type {Promise<import("./series.js").Ranking> | undefined} */
  let ranking;
  const drawn = panels.sides.show(scope, async (own) => sides(own, await (ranking = rank(own))));
  // Two panels open on the largest streams, but need not fail with the ranking.
  const keys = Promise.resolve(ranking).catch(() => undefined).then((ranked) => (ranked ?? scope.streams).map(({ key }) => key));
  return Promise.all([
    drawn,
    showLive(scope),
    panels.actives.show(scope, actives),
    panels.dau.show(scope, activesOver(1)),
    panels.wau.show(scope, activesOver(7)),
    panels.mau.show(scope, activesOver(30)),
    panels.overlap.show(scope, async (own) => overlap(own, await keys)),
    panels.retention.show(scope, async (own) => retention(own, await keys)),
  ]);
}
