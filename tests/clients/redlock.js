// Redlock on ioredis. The arguments are the URLs of the servers that vote.
import assert from "node:assert/strict";
import Redis from "ioredis";
import Redlock from "redlock";

const clients = process.argv.slice(2).map((url) => new Redis(url));
const redlock = new Redlock(clients);
redlock.on("clientError", assert.ifError);

const lock = await redlock.lock(["a", "b"], 600_000);
await assert.rejects(redlock.lockWithOptions("b", 600_000, { retryCount: 0 }), Redlock.LockError);
await lock.extend(3_600_000);
for (const client of clients) {
  assert.ok((await client.pttl("a")) > 600_000);
}
await lock.unlock();

// Without the lock, these increments would overwrite each other.
async function increment() {
  const held = await redlock.lockWithOptions("b", 600_000, { retryCount: -1, retryDelay: 20, retryJitter: 10 });
  await clients[0].set("n", Number(await clients[0].get("n")) + 1);
  await held.unlock();
}
await Promise.all(Array.from({ length: 5 }, increment));
assert.equal(await clients[0].get("n"), "5");

await Promise.all(clients.map((client) => client.quit()));
