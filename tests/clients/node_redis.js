// node-redis with default settings. The argument is a server's URL.
import assert from "node:assert/strict";
import { createClient, WatchError } from "redis";

const client = await createClient({ url: process.argv[2] }).connect();
const other = await client.duplicate().connect();

assert.equal(await client.set("text", "café", { EX: 3600 }), "OK");
assert.deepEqual(await client.mGet(["text", "missing"]), ["café", null]);
assert.equal(await client.hSet("hash", { a: "1" }), 1);
assert.deepEqual({ ...(await client.hGetAll("hash")) }, { a: "1" });
assert.equal(await client.zAdd("ranks", { score: 1.5, value: "a" }), 1);
assert.deepEqual(await client.zRangeWithScores("ranks", 0, -1), [{ score: 1.5, value: "a" }]);

assert.deepEqual(await Promise.all([client.incr("n"), client.incr("n")]), [1, 2]);
assert.deepEqual(await client.multi().incr("n").get("n").exec(), [3, "3"]);
await client.watch("n");
await other.incr("n");
await assert.rejects(client.multi().incr("n").exec(), WatchError);
assert.equal(await client.eval("return redis.call('INCRBY', KEYS[1], ARGV[1])", { keys: ["n"], arguments: ["6"] }), 10);

let deliver;
const message = new Promise((resolve) => (deliver = resolve));
await other.subscribe("news", deliver);
assert.equal(await client.publish("news", "hello"), 1);
assert.equal(await message, "hello");

assert.equal(await client.sendCommand(["PFADDAT", "visitors", "2024-05-01T12:00", "a", "b", "c"]), 1);
assert.equal(await client.sendCommand(["PFCOUNTRANGE", "visitors", "2024-05-01", "2024-05-02"]), 3);

await Promise.all([client.close(), other.close()]);
