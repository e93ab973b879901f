// A panel's frame: it loads, then shows numbers or an error, and the commands it ran.
import { download } from "./csv.js";
import { byId, copyable, html } from "./dom.js";
import { commandLine } from "./names.js";

/** @typedef {import("./api.js").Ask} Ask */
/** @typedef {{nodes: import("./dom.js").Child[], table?: import("./csv.js").Table}} Content */
/** What the panels of one view share. Its signal is given when the view is left.
 * @typedef {object} Scope
 * @property {import("./plan.js").Plan} plan
 * @property {import("./streams.js").Stream[]} streams
 * @property {Ask} ask
 * @property {AbortSignal} signal
 * @property {(changes: Partial<import("./view.js").View>) => void} change
 */

export class Panel {
  /** @param {string} id @param {boolean} hasTable */
  constructor(id, hasTable) {
    /** @type {HTMLElement} */
    this.section = byId(id);
    const title = this.section.querySelector("h2")?.textContent ?? "";
    this.body = html("div", { class: "body" });
    this.footer = html("footer");
    this.save = html("button", { type: "button", class: "small", "aria-label": `Download CSV: ${title}` }, "CSV");
    this.commands = "";
    this.section.setAttribute("aria-label", title);
    this.section.append(this.body, this.footer);
    if (hasTable) this.section.querySelector("header")?.append(this.save);
  }

  /** Drops the numbers, and keeps their room so that the page does not jump. */
  clear() {
    if (this.body.offsetHeight) this.body.style.minHeight = `${this.body.offsetHeight}px`;
    this.section.ariaBusy = "true";
    this.body.replaceChildren();
    this.footer.style.visibility = "hidden";
    this.save.disabled = true;
  }

  /** @param {Scope} scope @param {(scope: Scope) => Promise<Content>} draw */
  async show(scope, draw) {
    /** @type {string[]} */
    const lines = [];
    /** @type {Ask} */
    const ask = (words) => {
      lines.push(commandLine(words));
      return scope.ask(words);
    };
    /** @type {Content} */
    const { nodes, table } = await draw({ ...scope, ask }).catch((error) => ({ nodes: [html("p", { class: "notice failure" }, error.message)] }));
    if (scope.signal.aborted) return;
    this.body.replaceChildren(...nodes.flatMap((node) => node || []));
    this.body.style.minHeight = this.footer.style.visibility = "";
    this.section.ariaBusy = "false";
    this.save.disabled = !table;
    this.save.onclick = () => table && download(`sketchdb-${this.section.id}.csv`, table);
    if (scope.plan.view.db && lines.length) lines.unshift(commandLine(["SELECT", scope.plan.view.db]));
    // The live figure's command stays put, and so does the focus in it.
    if (this.commands !== lines.join("\n")) this.footer.replaceChildren(...lines.map(copyable));
    this.commands = lines.join("\n");
  }
}
