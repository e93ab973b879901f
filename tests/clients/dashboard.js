// Drives the dashboard, and checks what it shows against commands sent over RESP.
import { deepEqual, equal, match, notEqual, ok } from "node:assert/strict";
import Redis from "ioredis";
import { browser, choose, csv, faults, newPage, numbers, page, pasted, search, settings, settled, text, texts, visit } from "./dashboard_page.js";

const redis = new Redis(settings.port, "127.0.0.1", { retryStrategy: () => null });
const run = (line) => redis.call(...line.split(" "));
const users = (from, count) => Array.from({ length: count }, (_, i) => `u${from + i}`);
const counts = (rows) => rows.map((row) => row.slice(2, 5));
const shown = (n) => n.toLocaleString("en");
const both = "KEYS 2 app web";

async function emptyState() {
  await page.goto(settings.url);
  await settled();
  ok(await page.isVisible("#empty"));
  ok(!(await page.isVisible("#panels")));
  equal(await text("#how-add code"), `redis-cli -p ${settings.port} PFADDAT visitors now alice`);

  // Ten days, over which New York's clocks go forward. Counts this large are estimates.
  const batch = redis.multi();
  for (let i = 0; i < 40; i++) {
    const at = Date.parse("2015-03-03T03:00Z") / 1000 + i * 6 * 3600;
    batch.call("PFADDAT", "web", at, ...users(i * 300, 2500 + i * 20)).call("PFADDAT", "app", at, ...users(9000 + i * 200, 400));
  }
  await batch.exec();
  await page.waitForSelector("#actives .chart");
  await settled();
}

async function oldDataOpensByDay() {
  equal(await search(), "");
  ok(!(await page.isVisible("#demo")));
  const range = "2015-03-03 2015-03-13";
  const days = await run(`PFQUERY ${range} ${both} STEP 1d WITHBOUNDS`);
  const table = (await csv("#actives")).slice(1);
  deepEqual(counts(table), counts(days));
  deepEqual(table.map((row) => row[5] !== ""), days.map((_, i) => i === 0 || i === 9));
  deepEqual((await pasted("#actives")).map(counts), [counts(days), [await numbers("#actives .lead strong")]]);

  for (const [id, from] of [["dau", "03-12"], ["wau", "03-06"], ["mau", "02-11"]]) {
    const want = await run(`PFCOUNTRANGE web 2015-${from} 2015-03-13 UNION 1 app`);
    deepEqual(await numbers(`#${id} .count`), [want]);
    equal((await pasted(`#${id}`))[0][0][2], want);
    match(await text(`#${id} .note`), /12 Mar 2015$/);
  }

  deepEqual(await numbers("#sides td"), [await run("PFCOUNT web"), await run("PFCOUNT app")]);
  const each = Object.fromEntries(await run(`PFQUERY ${range} ${both} STEP 1d EACH`));
  deepEqual((await csv("#sides")).slice(1).map((row) => [row[0], row[3]]), ["web", "app"].flatMap((key) => each[key].map((row) => [key, row[2]])));

  const overlap = await run("PFCOMPARE web - + app - +");
  deepEqual((await numbers("#overlap td")).slice(0, 4), ["only-a", "only-b", "both", "union"].map((name) => overlap[overlap.indexOf(name) + 1]));

  const cohorts = await run(`PFRETENTION web ${range} STEP 1d`);
  const cells = cohorts.flatMap(([, size, later], i) => later.map((n, j) => ((100 * n) / size).toFixed(1) + (i === 0 || i + j === 8 ? "%*" : "%")));
  deepEqual(await texts("#retention .cell"), cells);
  deepEqual(await pasted("#retention"), [cohorts]);
  return { days, cohorts };
}

async function tooltips({ days, cohorts }) {
  const tip = (i) => `Actives ${shown(days[i][2])}95% interval ${shown(days[i][3])} – ${shown(days[i][4])}`;
  await page.focus("#actives .chart");
  await page.keyboard.press("Home");
  await page.keyboard.press("ArrowRight");
  equal(await text("#actives .tooltip"), "Wed 4 Mar 2015" + tip(1));
  await page.hover("#actives .chart", { position: { x: 45, y: 99 } });
  equal(await text("#actives .tooltip"), `Tue 3 Mar 2015${tip(0)}Incomplete: the data starts 3 Mar 2015, 03:00`);
  await page.tap("#sides .chart", { position: { x: 45, y: 99 } });
  match(await text("#sides .tooltip"), /^Tue 3 Mar 2015web [\d,]+app/);
  await page.focus('#retention .cell[tabindex="0"]');
  await page.keyboard.press("ArrowDown");
  equal(await text(".readout"), `${shown(cohorts[1][2][0])} of the ${shown(cohorts[1][1])} seen in Wed 4 Mar 2015 came back in Thu 5 Mar 2015.`);
}

async function calendarAndHistory() {
  await page.fill("#tz", "America/New_York");
  await page.keyboard.press("Enter");
  await settled();
  const byDay = await search();
  equal(byDay, "?key=app&key=web&range=all&tz=America/New_York");
  const days = await csv("#actives");
  deepEqual(counts(days.slice(1)), counts(await run(`PFQUERY 2015-03-02 2015-03-13 ${both} STEP 1d TZ America/New_York WITHBOUNDS`)));
  deepEqual(days[7].slice(0, 2), ["2015-03-08T00:00:00-05:00", "2015-03-09T00:00:00-04:00"]);

  await page.selectOption("#range", "custom");
  await page.fill("#from", "2015-03-04T12:00");
  await page.fill("#to", "2015-03-11T00:00");
  await page.keyboard.press("Enter");
  await choose("#step", "1w");
  equal(await search(), "?key=app&key=web&from=2015-03-04T12:00&to=2015-03-11&step=1w&tz=America/New_York");
  await page.reload();
  await settled();
  deepEqual((await csv("#actives")).slice(1).map((row) => [row[0], row[5]]), [
    ["2015-03-02T00:00:00-05:00", "the data starts 2 Mar 2015, 22:00"],
    ["2015-03-09T00:00:00-04:00", "the range ends 11 Mar 2015, 00:00"],
  ]);
  await page.evaluate(() => history.go(-2));
  await page.waitForSelector('#actives code:has-text("2015-03-12T17:01:00-04:00")');
  equal(await search(), byDay);
  await page.goForward();
  await page.waitForSelector('#actives code:has-text("2015-03-04 2015-03-11")');

  await visit("?key=web&from=2015-03-04T10:10&to=2015-03-05&step=1h&tz=Asia/Kathmandu");
  equal((await pasted("#actives"))[0][0][0], Date.parse("2015-03-04T10:00+05:45") / 1000);
}

async function awkwardNames() {
  const names = new Map([
    ['<img src=x onerror="throw 1">', '<img src=x onerror="throw 1">'],
    ["=1+1,'x'", "=1+1,'x'"],
    ["two\r\nlines", '"two\\r\\nlines"'],
    ["\xff\xfe\x00", '"\\xff\\xfe\\x00"'],
    ["caf\xc3\xa9 &+%41#*[a]\\", "café &+%41#*[a]\\"],
    ["", '""'],
  ]);
  let size = names.size;
  for (const name of names.keys()) await redis.call("PFADDAT", Buffer.from(name, "latin1"), "2015-03-05", ...users(0, size--));
  await visit("?key=web");
  await page.click("#streams");
  await page.click("#pick-none");
  for (const name of names.values()) await page.getByRole("checkbox", { name, exact: true }).check();
  await page.keyboard.press("Enter");
  ok((await search()).includes("key=%FF%FE%00"));
  await page.reload();
  await settled();
  deepEqual(await texts("#sides tbody th"), [...names.values()]);
  deepEqual(await numbers("#sides td"), [6, 5, 4, 3, 2, 1]);
  equal(await page.locator("#panels img, #controls img").count(), 0);
  ok(!(await page.isVisible("#problem")));
  deepEqual((await pasted("#sides"))[0].map(([, [row]]) => row[2]).sort(), [1, 2, 3, 4, 5, 6]);
  deepEqual((await csv("#sides")).slice(1).map((row) => row[0]), [...names.values()].map((name) => name.replace(/^=/, "'=")));
  await choose("#b", { label: '"\\xff\\xfe\\x00"' });
  deepEqual((await numbers("#overlap td")).slice(0, 3), [3, 0, 3]);
}

async function thousandsOfStreams() {
  await redis.call("EVAL", "for i = 1, 3000 do redis.call('PFADDAT', 'Page:' .. i, '2015-03-05', i) end", 0);
  await visit("");
  equal(await text("#streams"), "All streams (3,008)");
  match(await text("#sides .note"), /largest 8 of 3,008/);
  await page.click("#streams");
  await page.fill("#search", "page:299");
  await page.waitForSelector('#found:text-is("11 found")');
  await page.click("#pick-all");
  await settled();
  deepEqual(await numbers("#actives .lead strong"), [11]);
}

async function errorsReplaceNumbers() {
  await run("PFRESERVE daily BUCKET 1d");
  await run("PFADDAT daily 2015-03-05 a");
  await visit("?key=daily&key=gone&step=1h");
  const refusal = await run("PFQUERY 2015-03-05 2015-03-06 KEYS 1 daily STEP 1h").catch((error) => error.message);
  equal(await text("#actives .body"), refusal);
  ok(await page.isDisabled("#actives header button"));
  equal(await text("#problem"), "There is no stream named gone.");
  await visit("?key=daily&tz=Asia/Tokyo");
  match(await text("#actives .warning"), /calendar edges/);
  for (const [query, message] of [["tz=Mars", /not a time zone/], ["from=2015-02-30", /not a time/], ["step=1m", /more than 3,000 steps/], ["db=99", /DB index/]]) {
    await visit(`?key=web&${query}`);
    match(await text("#problem"), message);
    ok(!(await page.isVisible("#panels")));
  }
}

async function lateRepliesAreDropped() {
  // Holds back the replies to one view after they have arrived, when it is too late to cancel them.
  await page.evaluate(() => {
    const real = window.fetch;
    window.held = [];
    window.fetch = async (url, init) => {
      const response = await real(url, init);
      const body = await response.arrayBuffer();
      if (init.body && new TextDecoder().decode(init.body).includes("Asia/Tokyo")) await new Promise((release) => window.held.push(release));
      return { ok: response.ok, arrayBuffer: async () => body };
    };
  });
  await visit("?key=web");
  const want = await texts("#panels > :not(#live)");
  await page.fill("#tz", "Asia/Tokyo");
  await page.keyboard.press("Enter");
  await page.waitForFunction(() => window.held.length >= 6);
  equal(await text("#dau .body"), "");
  await visit("?key=web");
  await page.evaluate(() => new Promise((done) => setTimeout(done, 0, window.held.forEach((release) => release()))));
  deepEqual(await texts("#panels > :not(#live)"), want);
}

async function liveFigureAndPhone() {
  deepEqual(await numbers("#live .count"), [0]);
  await run("PFADDAT web now x y z");
  await page.setViewportSize({ width: 360, height: 700 });
  equal(await page.evaluate(() => document.documentElement.scrollWidth), 360);
  const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  const light = await background();
  await page.emulateMedia({ colorScheme: "dark" });
  notEqual(await background(), light);
  await page.waitForSelector('#live .count:text-is("3")');
}

async function passwordAndLostServer() {
  await page.goto("about:blank");
  await run("CONFIG SET requirepass sésame");
  const stranger = await newPage({ httpCredentials: { username: "", password: "wrong" } });
  equal((await stranger.goto(settings.url)).status(), 401);
  const owner = await newPage({ httpCredentials: { username: "anyone", password: "sésame" } });
  await owner.goto(settings.url + "?key=web&range=7d");
  await settled(owner);
  equal(await owner.textContent("#wau .count"), "3");

  await run("SHUTDOWN NOSAVE").catch(() => {}); // it hangs up in place of a reply
  await owner.waitForSelector('#lost:has-text("does not answer")');
  ok(!(await owner.isVisible("#panels")));
}

try {
  await emptyState();
  await tooltips(await oldDataOpensByDay());
  await calendarAndHistory();
  await awkwardNames();
  await thousandsOfStreams();
  await errorsReplaceNumbers();
  await lateRepliesAreDropped();
  await liveFigureAndPhone();
  await passwordAndLostServer();
  deepEqual(faults, []);
  console.log("done");
} finally {
  redis.disconnect();
  await browser.close();
}
