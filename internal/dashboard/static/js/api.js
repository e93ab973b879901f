// Requests to the server.
import { fromArray, toArray } from "./names.js";
import { decode, encode } from "./resp.js";

/** @typedef {(words: import("./names.js").Bytes[]) => Promise<any>} Ask */

/** The server did not answer, or would not serve this browser. */
export class Lost extends Error {}

/** @param {string} path @param {RequestInit} init */
async function request(path, init) {
  let response, body;
  try {
    // Not the document's own URL, which fetch refuses if it holds a password.
    response = await fetch(new URL(path, location.origin + location.pathname), init);
    body = new Uint8Array(await response.arrayBuffer());
  } catch {
    throw new Lost("The server does not answer.");
  }
  if (response.ok) return body;
  const message = `HTTP ${response.status}: ${new TextDecoder().decode(body.subarray(0, 300)).trim()}`;
  throw [401, 403, 502, 503, 504].includes(response.status) ? new Lost(message) : new Error(message);
}

/** @param {AbortSignal} signal @returns {Promise<{version: string, demo: boolean, port: number}>} */
export const about = async (signal) => JSON.parse(new TextDecoder().decode(await request("api/about", { signal })));

/** Returns a way to run commands in a database. Once the signal is given, it brings no reply.
 * @param {string} db @param {AbortSignal} signal @returns {Ask} */
export const connect = (db, signal) => async (words) => {
  const path = db ? `api/query?db=${encodeURIComponent(db)}` : "api/query";
  const headers = { "Content-Type": "application/x-resp" };
  const reply = await request(path, { method: "POST", headers, body: toArray(encode(words)), signal });
  signal.throwIfAborted();
  return decode(fromArray(reply));
};
