// An Express site whose sessions connect-redis keeps. The argument is a server's URL.
import assert from "node:assert/strict";
import { once } from "node:events";
import { promisify } from "node:util";
import { RedisStore } from "connect-redis";
import express from "express";
import session from "express-session";
import { createClient } from "redis";

const client = await createClient({ url: process.argv[2] }).connect();
const store = new RedisStore({ client });
const site = express()
  .use(session({ store, secret: "test", resave: false, saveUninitialized: false }))
  .get("/visit", (req, res) => res.json((req.session.visits = (req.session.visits ?? 0) + 1)))
  .get("/look", (req, res) => res.json(req.session.visits))
  .get("/logout", (req, res) => req.session.destroy((err) => res.json(!err)))
  .listen(0, "127.0.0.1");
await once(site, "listening");

function browser() {
  let cookie = "";
  return async (path) => {
    const response = await fetch(`http://127.0.0.1:${site.address().port}${path}`, { headers: { cookie } });
    cookie = response.headers.get("set-cookie")?.split(";")[0] ?? cookie;
    return response.json();
  };
}

const [first, second] = [browser(), browser()];
assert.equal(await first("/visit"), 1);
assert.equal(await first("/visit"), 2);
assert.equal(await second("/visit"), 1);
assert.equal(await first("/look"), 2);
assert.equal(await first("/logout"), true);
assert.deepEqual((await promisify(store.all).call(store)).map((s) => s.visits), [1]);
const [key] = await client.keys("sess:*");
assert.ok((await client.ttl(key)) > 3600);

site.close();
site.closeAllConnections();
await client.close();
