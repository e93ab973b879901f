// Saves a table as CSV.
import { html } from "./dom.js";

/** @typedef {(string | number)[][]} Table its first row is the header */

/** An apostrophe keeps a spreadsheet from running text as a formula. @param {string | number} value */
function cell(value) {
  if (typeof value === "number" || value === "") return String(value);
  return `"${value.replace(/^\s*[=+\-@＝＋－＠]|^[\t\r\n]/, "'$&").replaceAll('"', '""')}"`;
}

/** @param {string} name @param {Table} table */
export function download(name, table) {
  // Excel needs the byte-order mark to read UTF-8.
  const text = "\ufeff" + table.map((row) => row.map(cell).join(",") + "\r\n").join("");
  const href = URL.createObjectURL(new Blob([text], { type: "text/csv;charset=utf-8" }));
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
