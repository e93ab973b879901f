// RESP2, as far as the dashboard's commands need it.
import { toText } from "./names.js";

/** @typedef {import("./names.js").Bytes} Bytes */

/** @param {Bytes[]} words @returns {Bytes} */
export const encode = (words) => `*${words.length}\r\n` + words.map((word) => `$${word.length}\r\n${word}\r\n`).join("");

/** Returns numbers, strings and arrays of them, and throws an error reply. @param {Bytes} reply @returns {any} */
export function decode(reply) {
  let at = 0;
  /** @returns {any} */
  function next() {
    const end = reply.indexOf("\r\n", at);
    if (end < 0) throw new Error("The server's reply was cut short.");
    const type = reply[at];
    const line = reply.slice(at + 1, end);
    at = end + 2;
    if (type === "-") throw new Error(toText(line));
    if (type === "+") return line;
    if (type === ":") return Number(line);
    if (line === "-1") return null;
    if (type === "*") return Array.from({ length: Number(line) }, next);
    if (type !== "$") throw new Error("The server's reply is not RESP.");
    at += Number(line) + 2;
    return reply.slice(end + 2, at - 2);
  }
  return next();
}

/** @param {any[]} flat a map's names and values in turn @returns {Record<string, any>} */
export const toMap = (flat) => Object.fromEntries(flat.flatMap((name, i) => (i % 2 ? [] : [[name, flat[i + 1]]])));
