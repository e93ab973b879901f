// Shows the view that the URL holds, and watches the server.
import { Lost, about, connect } from "./api.js";
import { clearBoard, showBoard, showLive } from "./board.js";
import { showControls } from "./controls.js";
import { byId, say } from "./dom.js";
import { missing, showServer, showSummary } from "./notices.js";
import { Plan } from "./plan.js";
import { chooseStreams, findStreams } from "./streams.js";
import { startTheme } from "./theme.js";
import { pushView, readView } from "./view.js";

/** @typedef {import("./view.js").View} View */

const BEAT_MS = 2000;
const PATIENCE_MS = 10_000;
// While a view loads, its queries may hold every connection that the browser allows.
const LOADING_PATIENCE_MS = 120_000;
const main = /** @type {HTMLElement} */ (document.querySelector("main"));

let showing = new AbortController();
/** The view on show, with the streams and range that it opened on. @type {View} */
let view = { keys: [] };
/** What each beat does for this view. @type {(() => Promise<unknown>) | undefined} */
let update;
let updating = false;
let lost = false;

/** @param {Partial<View>} changes */
function change(changes) {
  pushView({ ...view, ...changes });
  load();
}

/** Takes the numbers away, as nothing vouches for them now. @param {Error} error */
function lose(error) {
  lost = true;
  showing.abort();
  update = undefined;
  for (const id of ["panels", "empty", "hint", "problem"]) byId(id).hidden = true;
  byId("summary").textContent = "";
  main.ariaBusy = "false";
  say("lost", `Connection lost. ${error.message} Trying again…`);
}

/** @param {AbortSignal} signal */
async function show(signal) {
  const db = view.db ?? "";
  const ask = connect(db, signal);
  const [server, [now], { streams, keys, match }] = await Promise.all([about(signal), ask(["TIME"]), chooseStreams(ask, view)]);
  signal.throwIfAborted();
  lost = false;
  say("lost", "");
  showServer(server, db);
  view = { ...view, keys, match };
  const empty = !streams.length && !(await findStreams(ask, "*", 1)).length;
  byId("empty").hidden = !empty;
  if (empty) {
    byId("controls").hidden = byId("panels").hidden = true;
    update = async () => (await findStreams(ask, "*", 1)).length && load();
    return;
  }
  let plan;
  try {
    plan = new Plan(view, streams, Number(now));
    if (plan.range !== "custom") view = { ...view, range: plan.range };
  } finally {
    showControls(view, streams.length, plan, change);
  }
  say("problem", missing(view, streams));
  byId("panels").hidden = !streams.length;
  if (!streams.length) return;
  const scope = { plan, streams, ask, signal, change };
  showSummary(scope);
  update = () => showLive(scope);
  await showBoard(scope);
}

async function load() {
  showing.abort();
  const { signal } = (showing = new AbortController());
  view = readView();
  update = undefined;
  main.ariaBusy = "true";
  byId("hint").hidden = byId("problem").hidden = true;
  byId("summary").textContent = "";
  clearBoard();
  try {
    await show(signal);
  } catch (error) {
    if (signal.aborted) return;
    if (error instanceof Lost) return lose(error);
    byId("panels").hidden = byId("empty").hidden = true;
    say("lost", "");
    say("problem", /** @type {Error} */ (error).message);
  }
  if (!signal.aborted) main.ariaBusy = "false";
}

async function beat() {
  if (!document.hidden) {
    const { signal } = showing;
    try {
      await about(AbortSignal.timeout(main.ariaBusy === "true" ? LOADING_PATIENCE_MS : PATIENCE_MS));
      if (lost) await load();
      else if (update && !updating) {
        updating = true;
        update().catch(() => {}).finally(() => (updating = false)); // the next beat finds a lost server
      }
    } catch (error) {
      if (signal === showing.signal) lose(/** @type {Error} */ (error));
    }
  }
  setTimeout(beat, BEAT_MS);
}

startTheme();
byId("refresh").onclick = load;
addEventListener("popstate", load);
load();
setTimeout(beat, BEAT_MS);
