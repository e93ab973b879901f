// ioredis with default settings. The argument is a server's URL.
import assert from "node:assert/strict";
import { once } from "node:events";
import Redis from "ioredis";

const client = new Redis(process.argv[2]);
const other = client.duplicate();

assert.equal(await client.set("text", "café", "EX", 3600), "OK");
assert.equal(await client.hset("hash", { a: "1" }), 1);
assert.deepEqual(await client.hgetall("hash"), { a: "1" });
assert.equal(await client.rpush("list", "a", "b"), 2);
assert.deepEqual(await client.lrange("list", 0, -1), ["a", "b"]);
assert.deepEqual((await client.scanStream({ count: 1 }).toArray()).flat().sort(), ["hash", "list", "text"]);

assert.deepEqual(await client.pipeline().incr("n").incr("n").exec(), [[null, 1], [null, 2]]);
assert.deepEqual(await client.multi().incr("n").get("n").exec(), [[null, 3], [null, "3"]]);
await client.watch("n");
await other.incr("n");
assert.equal(await client.multi().incr("n").exec(), null);

// The first call sends EVAL, the second EVALSHA.
client.defineCommand("add", { numberOfKeys: 1, lua: "return redis.call('INCRBY', KEYS[1], ARGV[1])" });
assert.equal(await client.add("n", 1), 5);
assert.equal(await client.add("n", 5), 10);

await other.subscribe("news");
const message = once(other, "message");
assert.equal(await client.publish("news", "hello"), 1);
assert.deepEqual(await message, ["news", "hello"]);

assert.equal(await client.call("PFADDAT", "visitors", "2024-05-01T12:00", "a", "b", "c"), 1);
assert.equal(await client.call("PFCOUNTRANGE", "visitors", "2024-05-01", "2024-05-02"), 3);

await Promise.all([client.quit(), other.quit()]);
