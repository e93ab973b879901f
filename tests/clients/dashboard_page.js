// Opens the dashboard in Chromium, and reads it as a user would.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { chromium } from "playwright-core";

export const settings = JSON.parse(process.argv[2]);
export const browser = await chromium.launch({ executablePath: settings.chromium, args: ["--disable-gpu", "--disable-quic"] });

/** Exceptions in the page, and breaches of its Content-Security-Policy. */
export const faults = [];

export async function newPage(options) {
  // The browser's own zone must make no difference.
  const context = await browser.newContext({ timezoneId: "Pacific/Auckland", reducedMotion: "reduce", ...options });
  context.setDefaultTimeout(settings.patience / 2);
  const page = await context.newPage();
  page.on("pageerror", (error) => faults.push(error.stack));
  page.on("console", (message) => message.text().includes("Content Security Policy") && faults.push(message.text()));
  return page;
}

export const page = await newPage({ hasTouch: true });
export const settled = (on = page) => on.waitForSelector('main[aria-busy="false"]', { state: "attached" });
export const texts = (selector) => page.locator(selector).allTextContents();
export const text = (selector) => page.textContent(selector);
export const numbers = async (selector) => (await texts(selector)).map((t) => Number(t.replace(/[,*]/g, "")));
export const search = () => page.evaluate(() => location.search);

/** Shows a view as the Back button would, which is quicker than loading the page again. */
export async function visit(query) {
  await page.evaluate((q) => {
    history.pushState(null, "", q || location.pathname);
    dispatchEvent(new PopStateEvent("popstate"));
  }, query);
  await settled();
}

export async function choose(selector, option) {
  await page.selectOption(selector, option);
  await settled();
}

/** Downloads a panel's table. */
export async function csv(panel) {
  const [download] = await Promise.all([page.waitForEvent("download"), page.click(`${panel} button:text-is("CSV")`)]);
  const file = readFileSync(await download.path(), "utf8").replace(/^\ufeff/, "");
  const cell = (t) => (t[0] === '"' ? t.slice(1, -1).replaceAll('""', '"') : t && Number(t));
  return file.trimEnd().split("\r\n").map((line) => [...line.matchAll(/(?:^|,)("(?:[^"]|"")*"|[^,]*)/g)].map((m) => cell(m[1])));
}

/** Pastes a panel's commands into redis-cli, and returns the replies. */
export async function pasted(panel) {
  const input = (await texts(`${panel} footer code`)).join("\n") + "\n";
  const out = execFileSync(settings.cli, ["-p", settings.port, "-2", "--json"], { input, encoding: "utf8" });
  return out.trimEnd().split("\n").map((line) => JSON.parse(line));
}
