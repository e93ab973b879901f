// Finds the streams that a view names, or some to open on.
import { literal } from "./names.js";

/** @typedef {{key: string, algorithm: string, bucket: number, from: number, to: number}} Stream */
/** @typedef {import("./api.js").Ask} Ask */

/** As many as have a colour of their own. */
export const MAX_LINES = 8;

/** @param {Ask} ask @param {string} pattern @param {number} [limit] @returns {Promise<Stream[]>} */
export async function findStreams(ask, pattern, limit) {
  /** @type {any[][]} */
  const rows = await ask(["PFKEYS", pattern, ...(limit ? ["LIMIT", String(limit)] : [])]);
  return rows.map(([key, algorithm, bucket, from, to]) => ({ key, algorithm, bucket, from, to }));
}

/** Everything, unless some keys would make the queries fail. @param {Stream[]} all */
function opening(all) {
  const timed = all.filter((s) => s.bucket > 0);
  const fit = timed.length ? timed.filter((s) => s.algorithm === timed[0].algorithm) : all.slice(0, 1);
  if (fit.length > MAX_LINES && fit.length === all.length) return { streams: all, keys: [], match: "*" };
  const streams = fit.sort((a, b) => b.to - a.to).slice(0, MAX_LINES);
  return { streams, keys: streams.map((s) => s.key).sort(), match: undefined };
}

/** @param {Ask} ask @param {import("./view.js").View} view
 * @returns {Promise<{streams: Stream[], keys: string[], match: string | undefined}>} streams are those that exist */
export async function chooseStreams(ask, { keys, match }) {
  if (keys.length) return { streams: (await Promise.all(keys.map((key) => findStreams(ask, literal(key))))).flat(), keys, match: undefined };
  const streams = await findStreams(ask, match ?? "*");
  return match === undefined ? opening(streams) : { streams, keys, match };
}
