// The switch between light and dark. Until it is used, the page follows the system.
import { byId } from "./dom.js";

const root = document.documentElement;
const system = matchMedia("(prefers-color-scheme: dark)");
const isDark = () => (root.dataset.theme ? root.dataset.theme === "dark" : system.matches);
const relabel = () => (byId("theme").textContent = isDark() ? "Light theme" : "Dark theme");

/** @param {(storage: Storage) => void} use */
function withStorage(use) {
  try {
    use(localStorage);
  } catch {
    // Where storage is blocked, the choice lasts until a reload.
  }
}

export function startTheme() {
  withStorage((storage) => (root.dataset.theme = storage.getItem("sketchdb-theme") ?? ""));
  byId("theme").onclick = () => {
    const theme = (root.dataset.theme = isDark() ? "light" : "dark");
    withStorage((storage) => storage.setItem("sketchdb-theme", theme));
    relabel();
  };
  system.onchange = relabel;
  relabel();
}
