// Key names are bytes, and need not be UTF-8. The page holds them as strings of
// one character a byte, and makes text of them only to show them.

/** @typedef {string} Bytes */

const strict = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
// Characters that cannot be seen, or that move their neighbours.
const unseen = /(?! )[\p{C}\p{Z}]/u;
/** @type {Record<string, string>} */
const escapes = { "\n": "\\n", "\r": "\\r", "\t": "\\t", '"': '\\"', "\\": "\\\\" };

/** @param {Uint8Array} array @returns {Bytes} */
export function fromArray(array) {
  let bytes = "";
  for (let i = 0; i < array.length; i += 8192) bytes += String.fromCharCode(...array.subarray(i, i + 8192));
  return bytes;
}

/** @param {Bytes} bytes */
export const toArray = (bytes) => Uint8Array.from(bytes, (c) => c.charCodeAt(0));

/** @param {string} text @returns {Bytes} */
export const fromText = (text) => fromArray(new TextEncoder().encode(text));

/** For messages, where a replaced byte does no harm. @param {Bytes} bytes */
export const toText = (bytes) => new TextDecoder().decode(toArray(bytes));

/** @param {string} byte */
export const hex = (byte) => byte.charCodeAt(0).toString(16).padStart(2, "0");

/** @param {Bytes} bytes @returns {string | undefined} the text, if all of it can be seen */
function visible(bytes) {
  try {
    const text = strict.decode(toArray(bytes));
    return unseen.test(text) ? undefined : text;
  } catch {
    return undefined;
  }
}

/** @param {Bytes} bytes */
function quoted(bytes) {
  const character = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[^]/g;
  return `"${bytes.replace(character, (c) => escapes[c] ?? visible(c) ?? [...c].map((b) => "\\x" + hex(b)).join(""))}"`;
}

/** A name as people read it: itself, or in redis-cli's quotes if it could be mistaken. @param {Bytes} key */
export function label(key) {
  return /^$|^[" ]| $/.test(key) ? quoted(key) : (visible(key) ?? quoted(key));
}

/** A command as redis-cli's prompt takes it. @param {Bytes[]} words */
export const commandLine = (words) => words.map((word) => (/^[\w:./+=@,-]+$/.test(word) ? word : quoted(word))).join(" ");

/** The pattern that matches only this text. @param {Bytes} bytes */
export const literal = (bytes) => bytes.replace(/[*?[\]\\]/g, "\\$&");
